"""Telling people and other systems of troubles and dates, in ways that never hold up a repair."""
