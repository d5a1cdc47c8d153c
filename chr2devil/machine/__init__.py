"""Exactly what SWI-Prolog does with a query: the ground that loop proofs stand on."""
