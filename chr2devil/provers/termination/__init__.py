"""Provers of termination. Each offers steps; only `proofs` decides whether a step holds."""
