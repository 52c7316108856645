"""Prepares what the daemon publishes: the schedule, the smaller topics that are made from it, and notices."""
