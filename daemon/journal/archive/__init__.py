"""Stores the records of what happened on the floor. They are kept longer than the events that they are made from."""
