"""Simulates one machine: which work it takes next, and how that work is done."""
