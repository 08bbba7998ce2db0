"""Schedules, stop rules, stores and limits. Nothing here knows of `.essm` files."""
