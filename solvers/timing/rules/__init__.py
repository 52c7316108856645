"""Times a plant's rules, one to a file. Both the timetable and the search's activity list call these functions.

`equipment` holds the condition of the machines and tools, which `blocking`, `services` and `tools` change.
"""
