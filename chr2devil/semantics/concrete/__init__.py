"""The concrete machine: exactly what SWI-Prolog does with a query. Proofs of loops rest on it."""
