"""Runs experiments that compare solvers over shops and seeds, and reports on them."""
