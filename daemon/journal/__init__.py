"""Stores events, schedules and snapshots in the journal, and recovers the daemon's state from it."""
