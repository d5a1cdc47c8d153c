"""Linear arithmetic: formulas, projection, Horn clauses and z3."""
