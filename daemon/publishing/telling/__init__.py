"""Sends notices and dates to people and other systems, in ways that never delay a repair."""
