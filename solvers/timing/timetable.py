"""From a solution to its times and its cost, under every rule. This is the engine's last word on both.

`advance` places the next task of the sequence, or the next batch, and `retract` takes placements back, so a
search can re-time from any position on.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import inline, kernel
from ..problem import NEVER, NO_TIME, NONE, SETUP, Array, Problem, Solution, record
from .costs import overrun, pin_delay, reorder_cost, task_cost
from .placement import changeover, first_parts, latest_start, place, span_in, start_for_parts
from .supplies import Spare, add_demand, new_spare, reset_spare, supplied_from, take

QUEUE = record(free=np.int64, family=np.int32, last=np.int32)
TOTAL = record(cost=np.float64, overrun=np.int64, pin_delay=np.int64, changeovers=np.int64, makespan=np.int64)
TRAIL = record(
    first_parts=np.int64,  # when the next step may start
    before=np.int32,  # on its machine, or NONE
    first=np.int32,  # in the sequence: the position of its batch's first member, or its own
)
ROOM_TOLERANCE = 1e-9


class Timetable(NamedTuple):
    """The times of the tasks placed so far, and what the next placement needs to know."""

    start: Array  # by task
    end: Array
    setup: Array  # the working time it takes
    setup_start: Array  # NO_TIME where nothing ties the setup down, until `place_setups`
    batch: Array  # the first member of its batch, or itself
    trail: Array
    queues: Array  # by machine, after the tasks placed so far
    last_task: Array  # by order: the latest of its tasks to be placed
    totals: Array  # by position in the sequence: of all before it. The cost leaves the makespan out
    spare: Spare


def new_timetable(problem: Problem) -> Timetable:
    """With no task placed."""
    count = len(problem.tasks)
    start, end, setup, setup_start, batch = np.zeros((5, count), np.int64)
    queues, last_task = np.zeros(len(problem.machines), QUEUE), np.zeros(len(problem.orders), np.int32)
    trail, totals = np.zeros(count, TRAIL), np.zeros(count + 1, TOTAL)
    return Timetable(start, end, setup, setup_start, batch, trail, queues, last_task, totals, new_spare(problem))


@inline
def clear(problem: Problem, timetable: Timetable) -> None:
    """Take every task out."""
    for machine in range(len(problem.machines)):
        queue = timetable.queues[machine]
        queue.free, queue.family, queue.last = problem.machines[machine].free, problem.machines[machine].family, NONE
    total = timetable.totals[0]
    total.cost, total.makespan = problem.header[0].fixed_cost, problem.header[0].fixed_end
    reset_spare(problem, timetable.spare)


@inline
def parts_times(problem: Problem, timetable: Timetable, task: int) -> tuple[int, int]:
    """When the task's order is ready for it, and when its last units are. All that it waits for must be placed."""
    spec = problem.tasks[task]
    if spec.previous != NONE:
        last_parts = timetable.end[spec.previous] + problem.tasks[spec.previous].lag
        return timetable.trail[spec.previous].first_parts, last_parts
    ready = spec.earliest
    for link in range(problem.orders[spec.order].first_before, problem.orders[spec.order].end_before):
        ready = max(ready, timetable.end[timetable.last_task[problem.links[link]]])
    return ready, spec.last_parts


@inline
def soonest_span(problem: Problem, timetable: Timetable, task: int, mode: int) -> tuple[int, int, int, bool]:
    """Its start, end and setup if it came next on that machine, supplies aside, and whether that is forbidden."""
    queue = timetable.queues[problem.modes[mode].machine]
    ready, last_parts = parts_times(problem, timetable, task)
    setup, forbidden = changeover(problem, task, problem.modes[mode].machine, queue.family)
    start, end = place(problem, task, mode, queue.free, setup, ready, start_for_parts(problem, mode, ready, last_parts))
    return start, end, setup, forbidden


@inline
def soonest_mode(problem: Problem, timetable: Timetable, task: int) -> int:
    """The mode in which the task would end first if it came next, supplies aside."""
    best, best_end = NONE, 4 * NEVER
    for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
        _, end, _, forbidden = soonest_span(problem, timetable, task, mode)
        if end + NEVER * forbidden < best_end:
            best, best_end = mode, end + NEVER * forbidden
    return best


@inline
def _record(
    problem: Problem,
    timetable: Timetable,
    task: int,
    mode: int,
    first: int,
    setup: int,
    work: int,
    start: int,
    end: int,
) -> tuple[float, int]:
    """Write the placement down, and return its cost and its time over the limits."""
    spec, machine = problem.tasks[task], problem.modes[mode].machine
    queue, trail = timetable.queues[machine], timetable.trail[task]
    timetable.start[task], timetable.end[task], timetable.last_task[spec.order] = start, end, task
    trail.first_parts, trail.before, trail.first = first_parts(problem, task, mode, start, end), queue.last, first
    cost = task_cost(problem, task, machine, setup, work, start, end)
    cost += reorder_cost(problem, task, machine, queue.last)
    if not problem.machines[machine].unlimited:
        queue.free, queue.family, queue.last = end, spec.family, task
    return cost, overrun(problem, task, timetable.end[max(spec.previous, 0)], start, end)


@inline
def _may_join(problem: Problem, timetable: Timetable, solution: Solution, first: int, at: int, room: float) -> bool:
    """Whether the task at that position can be in the batch that begins at `first`, which has that much room left."""
    head, task = solution.sequence[first], solution.sequence[at]
    if not solution.joins[task] or solution.mode[task] == NONE:
        return False
    spec, mode, other = problem.tasks[task], problem.modes[solution.mode[task]], problem.modes[solution.mode[head]]
    if mode.machine != other.machine or spec.family != problem.tasks[head].family or spec.size > room:
        return False
    order = problem.orders[spec.order]
    for position in range(first, at):
        member = problem.tasks[solution.sequence[position]].order
        if member == spec.order:
            return False
        for link in range(order.first_before, order.end_before):
            if problem.links[link] == member:
                return False
    return mode.calendar == other.calendar and mode.setup_calendar == other.setup_calendar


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
def _advance_shared(problem: Problem, timetable: Timetable, solution: Solution, first: int, length: int) -> int:
    """A batch, or a task that needs supplies."""
    head = solution.sequence[first]
    mode = solution.mode[head]
    machine, queue = problem.machines[problem.modes[mode].machine], timetable.queues[problem.modes[mode].machine]
    at, room, count = first, machine.batch * (1 + ROOM_TOLERANCE), 0
    ready, hold, setup, work, interruptible, forbidden = 0, 0, 0, 0, True, False
    while at == first or (
        machine.batch > 0 and at < length and _may_join(problem, timetable, solution, first, at, room)
    ):
        task = solution.sequence[at]
        spec, (own_ready, last_parts) = problem.tasks[task], parts_times(problem, timetable, task)
        if machine.batch > 0:
            own_ready = max(own_ready, last_parts)
        own_setup, forbidden = changeover(problem, task, problem.modes[mode].machine, queue.family)
        hold = max(hold, solution.hold[task], spec.pin, start_for_parts(problem, mode, own_ready, last_parts))
        ready, setup = max(ready, own_ready), max(setup, own_setup)
        work, interruptible = max(work, problem.modes[solution.mode[task]].duration), interruptible & spec.interruptible
        at, room, count = at + 1, room - spec.size, add_demand(problem, timetable.spare, task, count)

    free, setup_start = queue.free, NO_TIME
    if setup > 0:
        if not machine.anticipatory:
            free = max(free, ready)
        free = max(free, min(solution.setup_hold[head], solution.hold[head] - setup))
        begin, free = supplied_span(problem, timetable.spare, count, mode, True, free, setup, True)
        if begin < NEVER:
            take(timetable.spare, count, True, begin, free, 1)
        for index in range(count):
            if timetable.spare.demand[index].kind == SETUP:
                setup_start = begin
    earliest = max(free, ready, hold)
    start, end = supplied_span(problem, timetable.spare, count, mode, False, earliest, work, interruptible)
    if start < NEVER:
        take(timetable.spare, count, False, start, end, 1)

    total = timetable.totals[at]
    timetable.totals[at] = timetable.totals[first]
    for position in range(first, at):
        task = solution.sequence[position]
        timetable.setup[task], timetable.setup_start[task], timetable.batch[task] = setup, setup_start, head
        pays = position == first
        cost, over = _record(
            problem, timetable, task, solution.mode[task], first, setup * pays, work * pays, start, end
        )
        total.cost += cost
        total.overrun += over * (end < NEVER)
        total.pin_delay += pin_delay(problem, task, start) * (end < NEVER)
    total.changeovers, total.makespan = total.changeovers + forbidden * (at - first), max(total.makespan, end)
    return at


@inline
def advance(problem: Problem, timetable: Timetable, solution: Solution, position: int, length: int) -> int:
    """Place the task at that position, with its batch, as early as it can go. Returns the next position.

    Only the first `length` tasks of the sequence count. One whose supplies never come starts at NEVER.
    """
    task = solution.sequence[position]
    spec, mode = problem.tasks[task], solution.mode[task]
    machine = problem.modes[mode].machine
    if spec.first_need != spec.end_need or problem.machines[machine].batch > 0:
        return _advance_shared(problem, timetable, solution, position, length)
    queue, (ready, last_parts) = timetable.queues[machine], parts_times(problem, timetable, task)
    setup, forbidden = changeover(problem, task, machine, queue.family)
    hold = max(solution.hold[task], start_for_parts(problem, mode, ready, last_parts))
    start, end = place(problem, task, mode, queue.free, setup, ready, hold)
    timetable.setup[task], timetable.setup_start[task], timetable.batch[task] = setup, NO_TIME, task
    cost, over = _record(problem, timetable, task, mode, position, setup, problem.modes[mode].duration, start, end)
    before, after = timetable.totals[position], timetable.totals[position + 1]
    after.cost, after.overrun = before.cost + cost, before.overrun + over
    after.pin_delay = before.pin_delay + pin_delay(problem, task, start)
    after.changeovers, after.makespan = before.changeovers + forbidden, max(before.makespan, end)
    return position + 1


@inline
def retract(problem: Problem, timetable: Timetable, solution: Solution, position: int, target: int) -> None:
    """Take back all that is placed from `target`, where a batch may begin, up to `position`."""
    count = 0
    for at in range(position - 1, target - 1, -1):
        task = solution.sequence[at]
        mode, before = problem.modes[solution.mode[task]], timetable.trail[task].before
        queue = timetable.queues[mode.machine]
        if before == NONE:
            queue.free, queue.family = problem.machines[mode.machine].free, problem.machines[mode.machine].family
        else:
            queue.free, queue.family = timetable.end[before], problem.tasks[before].family
        queue.last, count = before, add_demand(problem, timetable.spare, task, count)
        if count and timetable.trail[task].first == at:
            begin = timetable.setup_start[task]
            if begin != NO_TIME:
                end = span_in(problem, mode.machine, mode.setup_calendar, begin, timetable.setup[task], True)[1]
                take(timetable.spare, count, True, begin, end, -1)
            if timetable.start[task] < NEVER:
                take(timetable.spare, count, False, timetable.start[task], timetable.end[task], -1)
            count = 0


@inline
def cost_at(problem: Problem, timetable: Timetable, position: int) -> float:
    """The cost of all that is placed before the position, with its makespan's."""
    return timetable.totals[position].cost + problem.header[0].makespan * timetable.totals[position].makespan


@kernel
def time_solution(problem: Problem, solution: Solution, timetable: Timetable) -> tuple[float, int]:
    """Fill the timetable, and return the cost and the makespan. A task with no mode gets its soonest."""
    clear(problem, timetable)
    position, length = 0, len(solution.sequence)
    while position < length:
        task = solution.sequence[position]
        if solution.mode[task] == NONE:
            solution.mode[task] = soonest_mode(problem, timetable, task)
        position = advance(problem, timetable, solution, position, length)
    return cost_at(problem, timetable, length), timetable.totals[length].makespan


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
