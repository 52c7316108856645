"""Knows what sheets, columns and values may be called. The words themselves are in `data/`."""
