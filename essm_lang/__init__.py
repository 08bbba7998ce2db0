"""A small language for state-space problems, with fast search and proofs."""
