"""Searches for looping queries, for the devil's plans, and for their lassos."""
