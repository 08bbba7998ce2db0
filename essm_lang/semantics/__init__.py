"""Names, types and integer bounds; lowering to the core."""
