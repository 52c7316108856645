"""Implements the methods of the five papers as solvers that can be run by name."""
