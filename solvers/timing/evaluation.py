"""The exact worth of a solution."""

import numpy as np

from ..problem import INFEASIBLE, NEVER, Problem, Score, Scored, Solution
from .advancing import time_solution
from .holds import hold_where_free
from .timetable import Timetable, new_timetable


def timetable_of(problem: Problem, solution: Solution) -> Timetable:
    """A new timetable with the solution placed in it."""
    timetable = new_timetable(problem)
    time_solution(problem, solution, timetable)
    return timetable


def score_of(problem: Problem, solution: Solution, timetable: Timetable) -> Score:
    """Fills the timetable on the way. A plan that runs past the calendars keeps its makespan, and is infeasible."""
    cost, makespan = time_solution(problem, solution, timetable)
    if makespan > problem.header[0]["horizon"]:
        return INFEASIBLE._replace(makespan=makespan)
    total = timetable.totals[len(solution.sequence)]
    # Rounded, so that the order of a sum cannot beat the tie-break.
    return Score(int(total["changeovers"]), int(total["overrun"]), int(total["pin_delay"]), round(cost, 4), makespan)


def evaluate(problem: Problem, solution: Solution, until_due: bool = False) -> Scored:
    """A copy of the solution and its score, with idle time added where that lowers `shift` for free.

    With `until_due`, also where it lowers earliness for free.
    """
    timetable, solution, header = new_timetable(problem), solution.copy(), problem.header[0]
    plain = Scored(score_of(problem, solution, timetable), solution)
    if not (until_due or (header["shift"] and header["may_idle"])) or plain.score.overrun == NEVER:
        return plain
    waiting, end = solution.copy(), header["horizon"] if until_due and not header["makespan"] else plain.score.makespan
    hold_where_free(problem, waiting, timetable, np.empty(len(problem.orders), np.int64), int(end), until_due)
    if np.array_equal(waiting.hold, solution.hold):
        return plain
    return min(plain, Scored(score_of(problem, waiting, timetable), waiting), key=lambda scored: scored.score)
