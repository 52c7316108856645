"""Plays the plan in force forward, so that work is assumed to begin when no report says otherwise."""
