"""Reads the sheets that describe the plant into parts of a shop document."""
