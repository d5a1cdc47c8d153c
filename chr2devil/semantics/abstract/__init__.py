"""Abstract interpretation: all that a class of queries might do. Proofs of termination rest on it."""
