"""Turns a solution into bookings, and bookings into a solution."""

import numpy as np

from ....kernels.compiler import kernel
from ....problem import NO_TIME, NONE, Array, Problem, Solution
from ....timing.placement import changeover, span_in
from ....timing.supplies import least_spare, reset_spare
from ....timing.timetable import Timetable, parts_times
from .bookings import Bookings, empty_queues, enter
from .pricing import BEST, PRESENT, Progress, breaks_changeover, reprice


@kernel
def load(problem: Problem, plan: Bookings, progress: Progress, solution: Solution, timetable: Timetable) -> None:
    """Book the solution's tasks at the times that the timetable holds for them."""
    empty_queues(problem, plan)
    reset_spare(problem, plan.spare)
    for resource in range(len(problem.resources)):
        progress.floors[resource] = min(0, least_spare(plan.spare, resource))
    for task in range(len(problem.tasks)):
        plan.tasks[task].mode = NONE
    for task in solution.sequence:
        booking, head, mode = plan.tasks[task], timetable.batch[task], problem.modes[solution.mode[task]]
        booking.mode, booking.head, booking.next_member = solution.mode[task], head, NONE
        booking.start, booking.end, booking.work = timetable.start[task], timetable.end[task], mode.duration
        booking.ready = parts_times(problem, timetable, task)[0]
        booking.first_parts, before = timetable.trail[task].first_parts, timetable.trail[task].before
        booking.before = NONE if before == NONE else timetable.batch[before]
        family = problem.machines[mode.machine].family if before == NONE else problem.tasks[before].family
        booking.forbidden = changeover(problem, task, mode.machine, family)[1]
        booking.setup, booking.setup_start = timetable.setup[task], timetable.setup_start[task]
        if booking.setup_start != NO_TIME:
            begin = booking.setup_start
            booking.setup_end = span_in(problem, mode.machine, mode.setup_calendar, begin, booking.setup, True)[1]
        if head != task:
            booking.next_member, plan.tasks[head].next_member = plan.tasks[head].next_member, task
            plan.tasks[head].work = max(plan.tasks[head].work, mode.duration)
    for task in solution.sequence:
        enter(problem, plan, task)


@kernel
def reprice_all(problem: Problem, plan: Bookings, progress: Progress) -> None:
    """Work out the totals afresh, and take the present timetable for the best."""
    control, totals = progress.control[0], progress.totals[PRESENT]
    totals.changeovers, totals.overrun, totals.pin_delay, totals.guidance = 0, 0, 0, 0.0
    totals.cost, totals.makespan = problem.header[0].fixed_cost, problem.header[0].fixed_end
    for task in range(len(problem.tasks)):
        booking = plan.tasks[task]
        booking.cost, booking.guidance, booking.overrun, booking.pin_delay = 0.0, 0.0, 0, 0
        reprice(problem, plan, control, totals, task)
        totals.changeovers += breaks_changeover(booking, task)
        progress.best[task], plan.requests[task].differs_from_best = booking, False
    progress.totals[BEST] = totals
    control.changed = 0


def solution_of(bookings: Array) -> Solution:
    """Return the solution that puts every task where it is booked."""
    mode, start = bookings["mode"].copy(), bookings["start"].copy()
    tasks = np.flatnonzero(mode != NONE)
    # Tasks are numbered along their routes, so this also orders steps of no length that start together.
    heads = np.where(bookings["end"] > start, bookings["head"], 0)
    sequence = tasks[np.lexsort((heads[tasks], bookings["end"][tasks], start[tasks]))].astype(np.int32)
    joins = np.zeros(len(mode), np.bool_)
    joins[sequence[1:]] = np.diff(bookings["head"][sequence]) == 0
    setup_hold = np.maximum(bookings["setup_start"][bookings["head"]], 0)
    return Solution.prompt(sequence, mode)._replace(hold=start, joins=joins, setup_hold=setup_hold)
