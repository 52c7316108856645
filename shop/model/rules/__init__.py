"""Says what the floor state means for pauses, people, blocking, tools, services and yield, one rule to a file."""
