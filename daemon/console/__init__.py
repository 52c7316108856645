"""Serves the planner's console and its JSON API."""
