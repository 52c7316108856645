"""Retracts an event by replaying the recent past without it."""
