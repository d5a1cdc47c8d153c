"""Searches for the steps of a termination proof, one technique a file."""
