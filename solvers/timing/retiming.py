"""Chooses the idle time for a solution whose sequence is already fixed."""

import numpy as np

from ..problem import NEVER, NONE, Problem, Scored, Solution
from .evaluation import evaluate, timetable_of
from .holds import hold_for_waits, hold_until_due
from .kept_people import AS_PLANNED
from .stock import in_stock_order
from .timetable import new_timetable


def best_timing(problem: Problem, solution: Solution) -> Scored:
    """Return the best of three timings: as early as possible, waiting for due dates, and at the planned times."""
    prompt = in_stock_order(problem, solution.copy()._replace(hold=np.zeros_like(solution.hold)))
    if (prompt.mode[prompt.sequence] == NONE).any():
        timetable_of(problem, prompt)  # gives a machine to each task that has none
    timings = [prompt]
    if problem.orders["earliness"].any():
        timings.append(_waiting_until_due(problem, prompt.copy()))
    planned = np.maximum(problem.tasks["kept_start"], 0)
    if planned.any() and (
        problem.header[0]["may_idle"] or len(timings) > 1 or len(problem.needs) or len(problem.rules.roles)
    ):
        timings.append(_waiting_until_due(problem, prompt._replace(hold=planned)))
    return min((keeping_waits(problem, timing) for timing in timings), key=lambda scored: scored.score)


def staffed_afresh(problem: Problem, solution: Solution) -> Solution:
    """Return the solution with the planned people asked first, but no longer tied to their planned hours."""
    people = np.where(solution.people == AS_PLANNED, problem.tasks["kept_people"], solution.people)
    return solution.copy()._replace(people=people)


def keeping_waits(problem: Problem, solution: Solution) -> Scored:
    """Evaluate the solution, with steps delayed where that keeps a `max_wait`."""
    plain = evaluate(problem, solution)
    if not 0 < plain.score.overrun < NEVER or (problem.tasks["max_wait"] == NEVER).all():
        return plain
    held = solution.copy()
    hold_for_waits(problem, held, new_timetable(problem), np.zeros(len(problem.tasks), np.int8))
    return min(plain, evaluate(problem, held), key=lambda scored: scored.score)


def _waiting_until_due(problem: Problem, solution: Solution) -> Solution:
    hold_until_due(problem, solution)
    return solution
