"""The planner's console and its JSON API."""
