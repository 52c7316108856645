"""The scheduling engine, which turns the state of the floor into a schedule. Nothing here does I/O."""
