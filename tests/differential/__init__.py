"""Holds the provers against real SWI-Prolog on random programs. `make differential` runs the long form."""
