"""The processors of a termination proof, and the argument why each is sound."""
