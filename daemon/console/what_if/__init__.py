"""Tries changes on a copy of the floor before they are made."""
