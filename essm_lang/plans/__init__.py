"""Plans: reading, writing and replaying them."""
