"""Tracks the spare units of crews, tools and materials over time, and finds when a demand for them can be met.

A material is held like a tool that is never given back, and what a step produces is a negative demand.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import inline, routine
from ..problem import (
    CONSUMES,
    LEVEL,
    NEED,
    NEVER,
    PRODUCES,
    SETUP,
    WORK,
    Int64Array,
    LevelRecord,
    NeedRecord,
    Problem,
    Records,
)
from .rules.people import Roster, duty_from, most_handovers

FIRST, END, ROOM_END = range(3)
"""The columns of `Spare.bounds`."""


class Spare(NamedTuple):
    """A step function per resource: `levels[bounds[r, FIRST]:bounds[r, END]]`, with room to grow to `ROOM_END`."""

    levels: Records[LevelRecord]
    bounds: Int64Array
    demand: Records[NeedRecord]  # what the task or the batch in hand needs


def new_spare(problem: Problem) -> Spare:
    """Make the step functions, with room for every change that the tasks can make to a supply."""
    resources = problem.resources
    uses = np.bincount(problem.needs["resource"], minlength=len(resources))
    room = resources["end_level"] - resources["first_level"] + 2 * uses + 8
    room[problem.rules.people["resource"]] += most_handovers(problem)
    ends = np.cumsum(room, dtype=np.int64)
    bounds = np.column_stack([ends - room, ends - room, ends])
    return Spare(np.empty(int(room.sum()), LEVEL), bounds, np.empty(4 * len(resources), NEED))


@inline
def reset_spare(problem: Problem, spare: Spare) -> None:
    """Restore the supplies to what they are with no task placed."""
    for resource in range(len(problem.resources)):
        at = spare.bounds[resource, FIRST]
        for level in range(problem.resources[resource].first_level, problem.resources[resource].end_level):
            spare.levels[at] = problem.levels[level]
            at += 1
        spare.bounds[resource, END] = at


@inline
def add_demand(problem: Problem, spare: Spare, task: int, count: int) -> int:
    """Add the task's needs to the first `count` entries of the demand.

    A batch needs of each crew the most that any member needs, and of each material the sum.
    """
    known = count
    for index in range(problem.tasks[task].first_need, problem.tasks[task].end_need):
        need, at = problem.needs[index], 0
        while at < known and (spare.demand[at].resource != need.resource or spare.demand[at].kind != need.kind):
            at += 1
        if at == known:
            spare.demand[count] = need
            count += 1
        elif need.kind >= CONSUMES:
            spare.demand[at].units += need.units
        else:
            spare.demand[at].units = max(spare.demand[at].units, need.units)
    return count


@inline
def _level_at(spare: Spare, resource: int, instant: int) -> int:
    """Find the level in force at the instant, by a bisection without branches."""
    level = spare.bounds[resource, FIRST]
    size = spare.bounds[resource, END] - level
    while size > 1:
        half = size >> 1
        level += half * (spare.levels[level + half].begin <= instant)
        size -= half
    return level


@inline
def _shortage_end(spare: Spare, resource: int, units: int, begin: int, end: int, length: int) -> int:
    """Return `begin` if the units are spare until `end`, else the next time from which they are for that length."""
    levels, level, last = spare.levels, _level_at(spare, resource, begin), spare.bounds[resource, END]
    while levels[level].units >= units:
        level += 1
        if level == last or levels[level].begin >= end:
            return begin
    since = NEVER
    for later in range(level + 1, last):
        if levels[later].begin - since >= length:
            break
        since = min(since, levels[later].begin) if levels[later].units >= units else NEVER
    return since


@routine
def supplied_from(spare: Spare, count: int, in_setup: bool, start: int, end: int, work: int) -> int:
    """Return `start` if the demand is met over that span, else the next time worth trying, or NEVER.

    `work` is the least length that the span could have at another time.
    """
    for index in range(count):
        need = spare.demand[index]
        lasting = need.kind == CONSUMES and not in_setup
        if lasting or (need.kind == (SETUP if in_setup else WORK) and start < end):
            until, length = (NEVER, NEVER) if lasting else (end, work)
            later = _shortage_end(spare, need.resource, need.units, start, until, length)
            if later > start:
                return later
    return start


@inline
def spare_from(spare: Spare, resource: int, instant: int) -> int:
    """Return the first time from the instant on at which the resource has a unit to spare, or NEVER."""
    return _shortage_end(spare, resource, 1, instant, instant + 1, 0)


@inline
def spare_span(spare: Spare, resource: int, units: int, instant: int, horizon: int) -> tuple[int, int]:
    """Return the stretch in which those units are next to spare. Its end is looked for only up to the horizon."""
    levels, level, last = spare.levels, _level_at(spare, resource, instant), spare.bounds[resource, END]
    while level < last and levels[level].units < units:
        level += 1
    since = levels[level].begin if level < last else NEVER
    while level < last and levels[level].units >= units and levels[level].begin < horizon:
        level += 1
    return since, levels[level].begin if level < last else NEVER


@inline
def makes_material(problem: Problem, task: int) -> bool:
    """Tell whether the task produces something that other tasks may wait for."""
    found = False
    for need in range(problem.tasks[task].first_need, problem.tasks[task].end_need):
        found |= problem.needs[need].kind == PRODUCES
    return found


@inline
def person_free_from(problem: Problem, roster: Roster, spare: Spare, role: int, instant: int) -> int:
    """Return a time from the instant on before which nobody can fill the role."""
    spec, soonest = problem.rules.roles[role], NEVER
    for person in problem.rules.members[spec.first_person : spec.end_person]:
        on_duty = duty_from(problem, roster, person, instant)[0]
        since = spare_span(spare, problem.rules.people[person].resource, spec.units, on_duty, on_duty)[0]
        soonest = min(soonest, max(since, on_duty))
    return soonest


@inline
def least_spare(spare: Spare, resource: int) -> int:
    """Return the fewest units that the resource has to spare at any time."""
    least = NEVER
    for level in range(spare.bounds[resource, FIRST], spare.bounds[resource, END]):
        least = min(least, spare.levels[level].units)
    return least


@inline
def merge_levels(spare: Spare, resource: int) -> None:
    """Merge neighbouring levels that are equal. `take` leaves them apart, since the next demand often begins there."""
    kept = spare.bounds[resource, FIRST]
    for level in range(kept + 1, spare.bounds[resource, END]):
        if spare.levels[level].units != spare.levels[kept].units:
            kept += 1
            spare.levels[kept] = spare.levels[level]
    spare.bounds[resource, END] = kept + 1


@inline
def _split(spare: Spare, resource: int, level: int, instant: int) -> int:
    """Return the level that begins at the instant, splitting the one in force there if need be."""
    if spare.levels[level].begin == instant:
        return level
    for later in range(spare.bounds[resource, END], level, -1):
        spare.levels[later] = spare.levels[later - 1]
    spare.bounds[resource, END] += 1
    spare.levels[level + 1].begin = instant
    return level + 1


@inline
def take_units(spare: Spare, resource: int, units: int, begin: int, end: int) -> None:
    """Take units of one resource for a stretch, or for good if it ends past NEVER. Negative units are given."""
    if spare.bounds[resource, END] + 2 > spare.bounds[resource, ROOM_END]:
        merge_levels(spare, resource)
    levels, level = spare.levels, _split(spare, resource, _level_at(spare, resource, begin), begin)
    last = spare.bounds[resource, END]
    while level < last and levels[level].begin < end:
        levels[level].units -= units
        level += 1
    if end < 2 * NEVER and (level == last or levels[level].begin > end):
        levels[_split(spare, resource, level - 1, end)].units += units


@routine
def take(spare: Spare, count: int, in_setup: bool, start: int, end: int, sign: int) -> None:
    """Take the units that the demand asks for during that span of work or setup. A sign of -1 gives them back."""
    for index in range(count):
        need = spare.demand[index]
        if (need.kind == SETUP) == in_setup and (need.kind >= CONSUMES or start < end):
            units, begin = (-need.units, end) if need.kind == PRODUCES else (need.units, start)
            take_units(spare, need.resource, sign * units, begin, end if need.kind < CONSUMES else 2 * NEVER)
