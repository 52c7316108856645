"""What the floor state says about people, blocking, mounted tools, services and yield, one rule to a file."""
