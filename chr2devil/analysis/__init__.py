"""Poses the claims, asks the searches for certificates, and has the kernel check them. Results are data."""
