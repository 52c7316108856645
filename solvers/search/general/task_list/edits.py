"""Moves entries in the list, and with them any earlier or later steps of their orders that would get out of order."""

from ....kernels.compiler import inline
from ....problem import NONE, Problem
from .state import MOST_MOVED, TaskList, no_entry


@inline
def position_at(plan: TaskList, time: int) -> int:
    """Return roughly the first position in the list whose entry starts at that time or later."""
    low, size = 0, len(plan.sequence)
    while size > 1:
        half = size >> 1
        low += half * (plan.present[plan.sequence[low + half]].start < time)
        size -= half
    return low + (plan.present[plan.sequence[low]].start < time)


@inline
def send(plan: TaskList, entry: int, target: int, time: int) -> None:
    """Request that the entry move to just before the `target` position, and start at about that time.

    `apply_moves` carries the requests out.
    """
    control, place = plan.control[0], plan.places[entry]
    if control.moved < len(plan.moved):
        place.target, place.time, plan.moved[control.moved] = target, time, entry
        control.moved += 1


@inline
def _standing(plan: TaskList, entry: int) -> int:
    """Return a sort key for the entry's position after the requested moves. A moved entry goes before its target."""
    place = plan.places[entry]
    return 2 * place.position + 1 if place.target == NONE else 2 * place.target


@inline
def _take_along(problem: Problem, plan: TaskList, entry: int, later: bool) -> None:
    """Also move the steps that would get out of order: the entry's successors if `later`, else its predecessors."""
    place, own = plan.places[entry], plan.entries[entry]
    order, neighbour = problem.orders[place.order], place.next if later else place.previous
    first, end = (order.first_after, order.end_after) if later else (order.first_before, order.end_before)
    for link in range(first, end if neighbour == no_entry(plan) else first + 1):
        other = neighbour
        if neighbour == no_entry(plan):
            linked = problem.links[link]
            other = (plan.last_entries[linked - 1] + 1) if later else plan.last_entries[linked]
        if (_standing(plan, other) - 2 * place.target) * (-1 if later else 1) > 0:
            time = place.time + own.duration if later else place.time - plan.entries[other].duration
            target = position_at(plan, time)
            send(plan, other, max(target, place.target) if later else min(target, place.target), time)


@inline
def apply_moves(problem: Problem, plan: TaskList) -> tuple[int, int]:
    """Carry out the requested moves.

    Return the positions that may have changed, or none if too many entries would move.
    """
    control, places, moved = plan.control[0], plan.places, plan.moved
    for later in range(2):
        index = 0
        while index < control.moved < MOST_MOVED:
            _take_along(problem, plan, moved[index], later == 1)
            index += 1
    count, first, end = 0, len(plan.sequence), 0
    for index in range(control.moved):
        entry, at = moved[index], count
        place = places[entry]
        first, end = min(first, place.position, place.target), max(end, place.position + 1, place.target)
        while at > 0 and (places[moved[at - 1]].target, places[moved[at - 1]].position) > (
            place.target,
            place.position,
        ):
            moved[at], at = moved[at - 1], at - 1
        moved[at], count = entry, count + 1
    if control.moved < MOST_MOVED:
        written, index = first, 0
        for position in range(first, end + 1):
            while index < count and places[moved[index]].target == position:
                if index == 0 or moved[index] != moved[index - 1]:
                    plan.sequence[written], written = moved[index], written + 1
                index += 1
            if position < end and places[plan.old_sequence[position]].target == NONE:
                plan.sequence[written], written = plan.old_sequence[position], written + 1
    for entry in moved[:count]:
        places[entry].target = NONE
        if control.moved >= MOST_MOVED:
            plan.entries[entry] = plan.present[entry]
    end, control.moved = end * (control.moved < MOST_MOVED), 0
    return first, end


@inline
def _turn(plan: TaskList, entry: int) -> tuple[int, bool, int]:
    own = plan.entries[entry]
    return own.start, own.end > own.start, plan.places[own.head].position


@inline
def sort_by_start(plan: TaskList, first: int, end: int) -> tuple[int, int]:
    """Sort the positions `first` to `end` by start, keeping each batch together. Return the range that has changed."""
    low, high = end, 0
    for position in range(first, end):
        entry, at = plan.sequence[position], position
        while at > first and _turn(plan, plan.sequence[at - 1]) > _turn(plan, entry):
            plan.sequence[at], at = plan.sequence[at - 1], at - 1
        plan.sequence[at], own = entry, plan.entries[entry]
        if at < position or own.joins != (own.head != entry):
            own.joins, low, high = own.head != entry, min(low, at), position + 1
    return low, high
