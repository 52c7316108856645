"""Decides what each column means, from its header and its cells together."""
