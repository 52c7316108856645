"""Converts the floor's state to the arrays that the engine reads, and solutions back to schedules.

live                  keeps each order's `rows` from one state to the next, and makes anew what an event touched
remaining, shortage   which orders can be planned; `covering` searches for routes that scarce materials cover
freezing              which planned operations are frozen
arrays, prices        join the rows into a `Problem`
decoding, figures     a solution's times as columns, and the schedule that is made of them
unfrozen, builder     the problem behind the frozen work, which is what a search is given
"""
