"""Proofs as data, and the checkers that confirm them. Nothing here searches or imports a prover."""
