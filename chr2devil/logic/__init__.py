"""What built-ins mean: unification, arithmetic and the solver."""
