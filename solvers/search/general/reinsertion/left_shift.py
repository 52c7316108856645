"""Ends needless waiting: moves each task into an earlier idle stretch of its machine, if nothing gets worse."""

import numpy as np

from ....kernels.compiler import kernel
from ....kernels.random import new_generator
from ....problem import NEVER, NONE, Array, Problem, Scored
from ....timing.costs import wished_start
from ....timing.evaluation import score_of
from ....timing.placement import start_to_outlast
from ....timing.timetable import new_timetable
from ...scales import scales_of
from .bookings import Bookings, new_bookings, roll_back, touch
from .loading import load, reprice_all, solution_of
from .loop import book_best_slot
from .method import new_progress
from .pricing import PRESENT, TRIAL, Progress, price_move, ranks_before
from .requests import cancel_requested, end_move, request
from .slots import parts_times


def shifted_left(problem: Problem, scored: Scored) -> Scored:
    """Return the plan once no task can start sooner on its machine, with all others left where they are."""
    timetable, solution = new_timetable(problem), scored.solution
    if not len(solution.sequence) or (score := score_of(problem, solution, timetable)).overrun == NEVER:
        return scored
    plan, progress, generator = new_bookings(problem), new_progress(problem, scales_of(problem)), new_generator(0)
    load(problem, plan, progress, solution, timetable)
    reprice_all(problem, plan, progress)
    tasks, moved = solution.sequence, False
    while _shift_each(problem, plan, progress, tasks[np.argsort(plan.tasks["start"][tasks], kind="stable")], generator):
        moved = True
    if moved and (shifted := score_of(problem, earlier := solution_of(plan.tasks), timetable)) <= score:
        return Scored(shifted, earlier)
    return Scored(score, solution)


@kernel
def _shift_each(problem: Problem, plan: Bookings, progress: Progress, tasks: Array, generator: Array) -> bool:
    """Try each task in turn, and return whether one has moved."""
    slot, moved = progress.slot[0], False
    for task in tasks:
        booking, spec = plan.tasks[task], problem.tasks[task]
        # First no sooner than its dates and its `max_wait` ask for, and with setups weighed; then as soon as can be.
        for attempt in range(2):
            slot.ready, slot.last_parts = parts_times(problem, plan, task)
            slot.hold, slot.too_late, slot.seconds_per_cost = max(spec.pin, 0), booking.start, 1e6 * (1 - attempt)
            if attempt == 0:
                slot.hold = max(slot.hold, wished_start(problem, task, booking.mode))
            if attempt == 0 and spec.next != NONE and spec.max_wait < NEVER:
                wanted = plan.tasks[spec.next].start - spec.max_wait
                slot.hold = max(slot.hold, start_to_outlast(problem, booking.mode, max(wanted, 1), 0))
            if max(slot.ready, slot.hold) >= booking.start:
                continue
            request(plan, task, 0.0)
            cancel_requested(problem, plan)
            kept = plan.counts[0].pending == 1 and book_best_slot(problem, plan, slot, task, True, generator)
            if kept:
                touch(plan, task if spec.next == NONE else spec.next)
                price_move(problem, plan, progress)
                kept = not ranks_before(problem, progress.totals[PRESENT], progress.totals[TRIAL])
            if kept:
                progress.totals[PRESENT], moved = progress.totals[TRIAL], True
            else:
                roll_back(problem, plan)
            end_move(plan)
    return moved
