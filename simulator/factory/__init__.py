"""Simulates a factory's floor through days with disruptions."""
