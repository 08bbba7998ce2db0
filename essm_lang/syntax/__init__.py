"""Bytes to a tree with spans."""
