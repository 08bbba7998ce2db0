"""A small language over integer cells, which every back end reads."""
