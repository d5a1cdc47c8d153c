"""Holds the record of a built-in against real SWI-Prolog. No file here knows which records there are."""
