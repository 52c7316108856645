"""Taking an event back, by living through the recent past again without it."""
