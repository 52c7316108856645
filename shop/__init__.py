"""The factory as data: model, file formats, calendars, events, floor state, schedule and rule check."""
