"""Schedules, the stop rule, state stores and limits. Nothing here knows of `.essm`."""
