"""The annealing loop: change a stretch of the list, time it again from there on, and keep or take back the result."""

import math

import numpy as np

from ....kernels.compiler import inline, kernel
from ....kernels.random import random_below, random_share
from ....problem import NEVER, NO_TIME, Array, Problem
from .decoding import time_entry
from .edits import apply_moves, sort_by_start
from .equipment import clear_the_way
from .flows import trace_flows
from .moves import SORT, propose
from .state import ENTRY_MASK, LATEST_END, TaskList, no_entry

PRESENT, TRIAL = range(2)
SORTED_AT_ONCE = 64
MOVE_EFFORT = 10
"""The effort of drawing a move, as a number of entries timed."""


@inline
def _save_state(problem: Problem, plan: TaskList, block: int) -> bool:
    """Save when the machines and crews are free before that block of the list.

    Tell whether the move has left that unchanged.
    """
    differences = 0
    for word in range(len(plan.free)):
        plan.states[TRIAL, block, word] = plan.free[word]
        differences |= plan.free[word] ^ plan.states[PRESENT, block, word]
    for machine in range(len(problem.machines) if differences == 0 else 0):
        own, old = plan.entries[plan.free[machine] & ENTRY_MASK], plan.present[plan.free[machine] & ENTRY_MASK]
        differences |= (own.task != old.task) | (own.head != old.head) | (own.room != old.room) | (own.work != old.work)
    return differences == 0


@inline
def _last_follower(problem: Problem, plan: TaskList, entry: int) -> int:
    """Return the last position of an entry that waits for this one by its route."""
    place = plan.places[entry]
    last = plan.places[place.next].position
    if place.next == no_entry(plan):
        order = problem.orders[place.order]
        for link in range(order.first_after, order.end_after):
            last = max(last, plan.places[plan.last_entries[problem.links[link] - 1] + 1].position)
    return last


@inline
def _time_from(problem: Problem, plan: TaskList, first: int, end: int, limit: float) -> tuple[float, int, int]:
    """Time the list from the block that holds `first`, until the times are the same as before the move.

    Returns the change in cost, how far it has timed, and the end of the changed stretch, which blocking may extend.
    Once that stretch is passed, the flows estimate the rest; the change is infinite if that passes the limit.
    """
    control, places, bits = plan.control[0], plan.places, plan.control[0].block_bits
    change, owed, reach = 0.0, 0.0, end
    for word in range(len(plan.free)):
        plan.free[word] = plan.states[PRESENT, first >> bits, word]
    for position in range(first >> bits << bits, len(plan.sequence)):
        if position & ((1 << bits) - 1) == 0:
            if _save_state(problem, plan, position >> bits) and position >= reach:
                return change, position, end
            plan.block_ends[TRIAL, position >> bits] = 0
        swap = NO_TIME
        if len(problem.rules.equipment):
            changed, swap = clear_the_way(problem, plan, position)
            if changed > position + 1:
                end, reach = max(end, changed), max(reach, changed)
        time_entry(problem, plan, position, swap)
        entry = plan.sequence[position]
        own, old, place = plan.entries[entry], plan.present[entry], places[entry]
        plan.block_ends[TRIAL, position >> bits] = max(plan.block_ends[TRIAL, position >> bits], own.end)
        change += own.cost - old.cost
        if own.end != old.end or own.first_parts != old.first_parts or own.machine != old.machine:
            reach = max(reach, _last_follower(problem, plan, entry) + 1)
        shift = min(max(own.end - old.end, -control.longest_shift), control.longest_shift)
        if own.mode != old.mode and position < end:
            shift = min(shift, -old.duration)
        place.shift = shift * (control.delay_felt if shift > 0 else control.gain_felt)
        owed += place.shift * place.passed_on - places[old.cause].shift * place.flow
        if own.end >= LATEST_END:
            return np.inf, position + 1, end
        if position >= end:
            overdue = control.slack_price * min(own.end - place.latest, control.longest_shift)
            # The makespan rises by the longest delay, and tardiness by all of them.
            rest = owed if overdue <= 0 else max(owed, overdue) if control.makespan_weight else owed + overdue
            if change + rest > limit:
                return np.inf, position + 1, end
    return change, len(plan.sequence), end


@inline
def _makespan(problem: Problem, plan: TaskList, first_block: int, end_block: int) -> int:
    """Return the last end, by the trial's times in those blocks and the present ones elsewhere."""
    makespan = problem.header[0].fixed_end
    for block in range(plan.block_ends.shape[1]):
        makespan = max(makespan, plan.block_ends[TRIAL if first_block <= block < end_block else PRESENT, block])
    return makespan


@inline
def _keep(plan: TaskList, first: int, end: int) -> None:
    """Make the trial the present solution between those positions."""
    bits = plan.control[0].block_bits
    for position in range(first, end):
        entry = plan.old_sequence[position] = plan.sequence[position]
        plan.present[entry], plan.places[entry].shift = plan.entries[entry], 0.0
    for block in range(first >> bits, ((end - 1) >> bits) + 1):
        plan.block_ends[PRESENT, block] = plan.block_ends[TRIAL, block]
        for word in range(len(plan.free)):
            plan.states[PRESENT, block, word] = plan.states[TRIAL, block, word]


@inline
def _take_back(plan: TaskList, first: int, end: int) -> None:
    for position in range(first, end):
        entry = plan.sequence[position] = plan.old_sequence[position]
        plan.entries[entry], plan.places[entry].position, plan.places[entry].shift = plan.present[entry], position, 0.0


@inline
def _note_best(plan: TaskList) -> None:
    for position in range(len(plan.sequence)):
        plan.best_sequence[position], plan.best[position] = plan.old_sequence[position], plan.present[position]


@kernel
def anneal(problem: Problem, plan: TaskList, effort: int, wheel: Array, generator: Array) -> int:
    """Try moves of kinds drawn from the wheel until about that many entries are timed, and return how many were.

    With no effort the whole list is timed afresh.
    """
    control, length, bits, spent = plan.control[0], len(plan.sequence), plan.control[0].block_bits, 0
    at_best = False
    while spent <= effort:
        kind, first, end, limit = SORT, 0, length, np.inf
        if effort:
            kind = wheel[random_below(generator, len(wheel))]
            limit = -control.temperature * math.log(random_share(generator)) + 1e-7
            if kind == SORT:
                first = max(0, random_below(generator, length + SORTED_AT_ONCE // 2) - SORTED_AT_ONCE)
                first, end = sort_by_start(plan, first, min(length, first + SORTED_AT_ONCE))
            else:
                propose(problem, plan, kind, generator)
                first, end = apply_moves(problem, plan)
        work = MOVE_EFFORT
        if first < end:
            for position in range(first, end):
                plan.places[plan.sequence[position]].position = position
            # A batch looks ahead for its members, so timing starts before the batch that they may have followed.
            while first > 0 and plan.entries[plan.sequence[first - 1]].joins:
                first -= 1
            first = max(0, first - 1) >> bits << bits
            change, reached, end = _time_from(problem, plan, first, end, limit)
            work, makespan = work + reached - first, NEVER
            if change < np.inf:
                makespan = _makespan(problem, plan, first >> bits, ((reached - 1) >> bits) + 1)
            rise = change + control.makespan_weight * (makespan - control.makespan)
            if change < np.inf and rise <= limit:
                if at_best and rise > 0:
                    _note_best(plan)
                    at_best = False
                _keep(plan, first, reached)
                control.cost, control.makespan = control.cost + change, makespan
                plan.neighbourhoods[kind].gain += max(0.0, -rise) * (effort > 0)
                energy = control.cost + control.makespan_weight * makespan
                if energy < control.best_energy - 1e-7:
                    control.best_energy, at_best = energy, True
                control.untraced += kind != SORT
                if control.untraced >= control.trace_after or not effort:
                    trace_flows(problem, plan)
                    work += length // 4
            else:
                _take_back(plan, first, max(end, reached))
        spent, plan.neighbourhoods[kind].effort = spent + work, plan.neighbourhoods[kind].effort + work
    if at_best:
        _note_best(plan)
    return spent
