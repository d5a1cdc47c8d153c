"""The command line."""

from chr2devil.cli.commands import main

__all__ = ["main"]
