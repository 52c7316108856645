"""Generates shop documents from a seed, by the papers' recipes and by our own."""
