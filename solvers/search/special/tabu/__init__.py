"""Tabu search, for the makespan over several steps."""
