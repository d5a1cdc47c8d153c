"""What SWI-Prolog's built-in predicates mean: one record for each."""
