"""The language server, and highlighting."""
