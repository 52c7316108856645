"""Adds idle time where it helps: to keep a `max_wait`, to meet a due date, or to stay at an old start.

A hold is an instant before which a task may not start.
"""

from ..kernels.compiler import inline, kernel
from ..problem import NEVER, NO_TIME, NONE, Array, Problem, Solution
from .advancing import advance, retract
from .costs import just_in_time
from .placement import latest_start, place, start_to_outlast
from .timetable import Timetable, clear

MOST_TRIES = 4
"""How often a task may put off the one before it. Waits that form a cycle can never be kept."""
MOST_RETRACTED = 5_000
"""At most this many placements, plus half the plan's length, are taken back. The rest is left to the search."""


@inline
def put_off_for_waits(
    problem: Problem, timetable: Timetable, solution: Solution, tries: Array, floor: int, first: int, end: int
) -> int:
    """Delay the steps that would wait too long for those just placed. Return the position to place again from.

    `tries` counts by task, from 0. What stands before the position `floor` stays.
    """
    back = end
    for position in range(first, end):
        task = solution.sequence[position]
        previous = problem.tasks[task].previous
        if previous == NONE or tries[task] >= MOST_TRIES or problem.tasks[previous].pin != NO_TIME:
            continue
        wanted = timetable.start[task] - problem.tasks[previous].max_wait
        if (
            timetable.end[previous] < wanted
            and timetable.start[task] < NEVER
            and timetable.trail[previous].first >= floor
        ):
            tries[task] += 1
            if problem.machines[problem.modes[solution.mode[previous]].machine].batch > 0:
                solution.hold[previous] = timetable.start[previous] + wanted - timetable.end[previous]
            else:
                solution.hold[previous] = start_to_outlast(problem, solution.mode[previous], wanted, 0)
            back = min(back, timetable.trail[previous].first)
    return back


@kernel
def hold_for_waits(problem: Problem, solution: Solution, timetable: Timetable, tries: Array) -> None:
    """Hold back the steps that would otherwise end too long before their next step starts."""
    clear(problem, timetable)
    position, length = 0, len(solution.sequence)
    patience = MOST_RETRACTED + length // 2
    while position < length and patience > 0:
        end = advance(problem, timetable, solution, position, length)
        position = put_off_for_waits(problem, timetable, solution, tries, 0, position, end)
        retract(problem, timetable, solution, end, position)
        patience -= end - position


@kernel
def hold_where_free(
    problem: Problem, solution: Solution, timetable: Timetable, needed: Array, end: int, until_due: bool
) -> None:
    """Let tasks wait for their old start, and with `until_due` for their due date, as far as nothing gets worse.

    `needed` is a scratch array by order. The timetable is overwritten, and is not valid afterwards.
    """
    for machine in range(len(problem.machines)):
        timetable.queues[machine].free = end
    for index in range(len(problem.orders)):
        needed[index] = end
    for position in range(len(solution.sequence) - 1, -1, -1):
        task = solution.sequence[position]
        spec, mode = problem.tasks[task], problem.modes[solution.mode[task]]
        order, machine, queue = (
            problem.orders[spec.order],
            problem.machines[mode.machine],
            timetable.queues[mode.machine],
        )
        if spec.next != NONE:
            deadline = needed[spec.order] - spec.lag
        elif order.flow > max(spec.shift, order.earliness):
            deadline = timetable.end[task]
        else:
            deadline = min(needed[spec.order], order.due if order.tardiness + order.late > 0 else end, order.deadline)
        start = timetable.start[task]
        wish = spec.old_start if problem.header[0].may_idle and spec.shift > 0 else 0
        if until_due and spec.next == NONE and order.earliness > 0:
            wish = just_in_time(problem, task, solution.mode[task])
        if wish > start and spec.pin == NO_TIME and machine.batch == 0:
            latest = latest_start(problem, mode.machine, mode.calendar, min(deadline, queue.free), mode.duration)
            wanted = min(latest, wish, spec.latest)
            if spec.previous != NONE:
                wanted = min(wanted, timetable.end[spec.previous] + problem.tasks[spec.previous].max_wait)
            if wanted > start and place(problem, task, solution.mode[task], 0, 0, wanted, 0)[0] == wanted:
                solution.hold[task] = start = wanted
        setup_start = latest_start(problem, mode.machine, mode.setup_calendar, start, timetable.setup[task])
        if not machine.unlimited:
            queue.free = setup_start
        needed[spec.order] = start if machine.anticipatory else setup_start
        for link in range(order.first_before, order.end_before if spec.previous == NONE else order.first_before):
            needed[problem.links[link]] = min(needed[problem.links[link]], needed[spec.order])


@kernel
def hold_until_due(problem: Problem, solution: Solution) -> None:
    """Let every order that has no hold yet, and that pays for earliness, wait for its due date."""
    for task in solution.sequence:
        if solution.hold[task] == 0:
            solution.hold[task] = just_in_time(problem, task, solution.mode[task])
