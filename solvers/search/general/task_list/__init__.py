"""Annealing of an activity list: machines, crews and materials serve the tasks in the order of one list.

A move changes a stretch of the list. All work behind it then closes up or makes room, which keeps a bottleneck busy.

state      the list, its times, and the saved states from which timing starts again
decoding   the times of one task, given those before it in the list
flows      where a delay costs, which lets a bad move be given up early
edits      moving tasks in the list without passing the steps that they wait for
moves      the neighbourhoods
loop       timing a move, and accepting or rejecting it
method     the search that Python runs
"""
