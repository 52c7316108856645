"""Computes what a schedule costs, and how it differs from the one before."""
