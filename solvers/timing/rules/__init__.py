"""The timing of a plant's rules, one file each. The timetable and the search's task list both call these.

equipment  the condition of machines and tools, which `blocking`, `services` and `tools` change
"""
