"""Prepares the data that the pages show, in the form that their scripts read."""
