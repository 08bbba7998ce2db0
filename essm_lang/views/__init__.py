"""Text, JSON and pictures."""
