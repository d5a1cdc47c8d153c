"""The command line."""

from chr2devil.cli.commands import console, main

__all__ = ["console", "main"]
