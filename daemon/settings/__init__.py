"""Defines the daemon's settings, and reads them from a file, the environment and flags."""
