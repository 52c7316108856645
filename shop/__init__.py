"""Describes the factory as data: its model, file formats, calendars, events, floor state, schedules and rule check."""
