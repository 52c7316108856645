"""Ruin and recreate: a few related tasks or orders are taken off a timetable and booked again in its gaps.

All other tasks keep their times, so a move costs the same in a large plant as in a small one, under every rule.

bookings  the timetable with gaps, and the journal that takes a move back
slots     where one task fits
removal   which tasks a move takes off
loop      booking them again, and accepting or rejecting the result
method    the search that Python runs
"""
