"""Defines the data of a factory: the shop, its calendars, its events, the floor state and the schedule."""
