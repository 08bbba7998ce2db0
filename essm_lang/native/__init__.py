"""Stores and search loops in machine code."""
