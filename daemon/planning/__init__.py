"""Takes an event from its arrival to a published schedule."""
