"""Formats what the commands print, and the files that they write."""
