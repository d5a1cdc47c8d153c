"""Provers of endless runs. Each offers a certificate; only `proofs` decides whether it holds."""
