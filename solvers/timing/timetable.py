"""Holds the times of the tasks that are placed so far, and when machines and supplies are free.

`advancing` fills it.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import inline, kernel
from ..problem import (
    NEVER,
    NO_TIME,
    NONE,
    PREPARED,
    Float64,
    Int32,
    Int32Array,
    Int64,
    Int64Array,
    Problem,
    Record,
    Records,
    Solution,
)
from .placement import changeover, latest_start, place, span_in, start_for_parts
from .rules.blocking import is_blocked
from .rules.equipment import Equipment, new_equipment, reset_equipment
from .rules.feeds import may_follow
from .rules.people import Roster, new_roster
from .rules.tools import mounting_time, tools_free
from .supplies import Spare, new_spare, reset_spare, supplied_from


class QueueRecord(Record):
    """When a machine is free, what it is set up for, and the last task placed on it."""

    free: Int64
    family: Int32
    last: Int32


QUEUE = QueueRecord.dtype()


class TotalRecord(Record):
    """The cost, the broken limits and the makespan of all tasks before one position of the sequence."""

    cost: Float64
    overrun: Int64
    pin_delay: Int64
    changeovers: Int64
    makespan: Int64


TOTAL = TotalRecord.dtype()


class TrailRecord(Record):
    """Holds what later placements need to know of a placed task, and what `retract` needs to undo it."""

    first_parts: Int64  # when the next step may start
    setup_end: Int64  # of a setup that is tied to its time
    people: Int64  # those who work on it, as in `Solution.people`
    attendances: Int32  # these two count what the roster and the equipment's log held before it was placed
    changes: Int32
    machine: Int32  # kept only in a problem with equipment, where it is NONE until the task is placed
    before: Int32  # on its machine, or NONE
    first: Int32  # in the sequence: the position of its batch's first member, or its own


TRAIL = TrailRecord.dtype()
ROOM_TOLERANCE = 1e-9


class Timetable(NamedTuple):
    """The times of the tasks placed so far, and what the next placement needs to know."""

    start: Int64Array  # by task
    end: Int64Array
    setup: Int64Array  # the working time it takes
    setup_start: Int64Array  # NO_TIME where nothing ties the setup down, until `place_setups`
    batch: Int64Array  # the first member of its batch, or itself
    trail: Records[TrailRecord]
    queues: Records[QueueRecord]  # by machine, after the tasks placed so far
    last_task: Int32Array  # by order: the latest of its tasks to be placed
    totals: Records[TotalRecord]  # by position in the sequence: of all before it. The cost leaves the makespan out
    spare: Spare
    roster: Roster
    equipment: Equipment


def new_timetable(problem: Problem) -> Timetable:
    """Make a timetable with no task placed."""
    count = len(problem.tasks)
    start, end, setup, setup_start, batch = np.zeros((5, count), np.int64)
    queues, last_task = np.zeros(len(problem.machines), QUEUE), np.zeros(len(problem.orders), np.int32)
    trail, totals = np.zeros(count, TRAIL), np.zeros(count + 1, TOTAL)
    supplies = new_spare(problem), new_roster(problem), new_equipment(problem)
    return Timetable(start, end, setup, setup_start, batch, trail, queues, last_task, totals, *supplies)


@inline
def clear(problem: Problem, timetable: Timetable) -> None:
    """Empty the timetable."""
    for machine in range(len(problem.machines)):
        queue = timetable.queues[machine]
        queue.free, queue.family, queue.last = problem.machines[machine].free, problem.machines[machine].family, NONE
    total = timetable.totals[0]
    total.cost, total.makespan = problem.header[0].fixed_cost, problem.header[0].fixed_end
    reset_spare(problem, timetable.spare)
    reset_equipment(problem, timetable.equipment)
    timetable.roster.staffing[0].count = 0
    for task in range(len(problem.tasks) if len(problem.rules.equipment) else 0):
        timetable.trail[task].machine = NONE


@inline
def parts_times(problem: Problem, timetable: Timetable, task: int) -> tuple[int, int]:
    """Return when the order is ready for the task, and when its last units arrive. All it waits for must be placed."""
    spec = problem.tasks[task]
    if spec.previous != NONE:
        last_parts = timetable.end[spec.previous] + problem.tasks[spec.previous].lag
        return timetable.trail[spec.previous].first_parts, last_parts
    ready = spec.earliest
    for link in range(problem.orders[spec.order].first_before, problem.orders[spec.order].end_before):
        ready = max(ready, timetable.end[timetable.last_task[problem.links[link]]])
    return ready, spec.last_parts


@inline
def machine_before(problem: Problem, timetable: Timetable, task: int) -> int:
    """Return the machine of the step before the task; NONE if there is none, or if it is not yet placed."""
    spec = problem.tasks[task]
    return spec.previous_machine if spec.previous == NONE else timetable.trail[spec.previous].machine


@inline
def setup_if_next(problem: Problem, timetable: Timetable, task: int, machine: int) -> tuple[int, bool]:
    """Return the task's setup if it came next on that machine, with its tools, and whether that is forbidden."""
    family = timetable.queues[machine].family
    setup, forbidden = changeover(problem, task, machine, family)
    if len(problem.rules.equipment) and family != PREPARED:
        setup = max(setup, mounting_time(problem, timetable.equipment, task, machine))
    return setup, forbidden


@inline
def soonest_span(problem: Problem, timetable: Timetable, task: int, mode: int) -> tuple[int, int, int, int]:
    """Return the task's start, end and setup if it came next in that mode, ignoring supplies and services.

    The last value ranks the objection to the machine. From 0 for none, it rises for a blocked machine, a forbidden
    changeover, a setup for which the order would have to leave, and a machine that the task may not use at all.
    """
    machine = problem.modes[mode].machine
    free, (ready, last_parts) = timetable.queues[machine].free, parts_times(problem, timetable, task)
    setup, forbidden = setup_if_next(problem, timetable, task, machine)
    objection = 2 * forbidden
    if len(problem.rules.equipment):
        free, before = (
            max(free, tools_free(problem, timetable.equipment, task)[0]),
            machine_before(problem, timetable, task),
        )
        if not may_follow(problem, task, before, machine):
            objection = 5
        elif is_blocked(timetable.equipment, machine):
            stays = machine == before and problem.tasks[task].previous_blocks > 0
            objection = 4 if stays and setup else objection + (not stays)
    start, end = place(problem, task, mode, free, setup, ready, start_for_parts(problem, mode, ready, last_parts))
    return start, end, setup, objection


@inline
def soonest_mode(problem: Problem, timetable: Timetable, task: int) -> int:
    """Return the mode in which the task would end first if it came next, among those with the least objection."""
    best, least = NONE, (NEVER, NEVER)
    for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
        _, end, _, objection = soonest_span(problem, timetable, task, mode)
        if (objection, end) < least:
            best, least = mode, (objection, end)
    return best


@inline
def supplied_span(
    problem: Problem, spare: Spare, count: int, mode: int, in_setup: bool, earliest: int, work: int, pauses: bool
) -> tuple[int, int]:
    """Find the first span of work or of setup in which the demand is met. It is at NEVER if there is none."""
    spec = problem.modes[mode]
    calendar = spec.setup_calendar if in_setup else spec.calendar
    while earliest < NEVER:
        start, end = span_in(problem, spec.machine, calendar, earliest, work, pauses)
        earliest = supplied_from(spare, count, in_setup, start, end, work) if count else start
        if earliest == start:
            return start, end
    return NEVER, NEVER


@inline
def cost_at(problem: Problem, timetable: Timetable, position: int) -> float:
    """Return the cost of all that is placed before the position, including the makespan's."""
    return timetable.totals[position].cost + problem.header[0].makespan * timetable.totals[position].makespan


@kernel
def place_setups(problem: Problem, solution: Solution, timetable: Timetable) -> None:
    """Begin each setup as late as it can, which leaves the machine uncommitted for longest."""
    for task in solution.sequence:
        start, setup = timetable.start[task], timetable.setup[task]
        if setup == 0:
            timetable.setup_start[task] = start
        elif timetable.setup_start[task] == NO_TIME:
            timetable.setup_start[task] = latest_start(
                problem, problem.modes[solution.mode[task]].machine, NONE, start, setup
            )
