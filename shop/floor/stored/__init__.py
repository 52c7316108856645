"""Writes and reads the floor as snapshots, and rebuilds it from the schedule files that a replan starts from."""
