"""Turns grids into rows of values, by finding what each sheet holds and what each column means."""
