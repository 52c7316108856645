"""Defines the `[[signals]]` tables of the settings, and the patterns, paths and values in them."""
