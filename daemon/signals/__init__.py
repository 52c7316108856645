"""Turns the messages that machines already send into events."""
