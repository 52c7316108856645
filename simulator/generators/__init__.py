"""Seeded shops in the form of the shop file, by the papers' recipes and by two of our own."""
