"""Asks the provers in turn, and puts what they prove into words."""
