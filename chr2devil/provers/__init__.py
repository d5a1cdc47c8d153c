"""The searches for proofs, one technique a file."""
