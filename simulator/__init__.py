"""Simulates a factory, generates shops, and runs studies."""
