"""The language server: `check` and `fix` on the text in an editor."""
