"""The instant answer: the plan in force, re-timed, with only hit and new operations placed anew."""

from collections.abc import Iterator

import numpy as np

from retakt.shop.model.schedule import Schedule, by_order
from retakt.shop.model.state import State

from ..plan.arrays import encode
from ..plan.builder import Backlog
from ..plan.live import LivePlan
from ..plan.remaining import LONGEST_PLAN, Lessons, find_remaining, horizon_for, room_beyond
from ..problem import NEVER, NO_TIME, Problem, Score, Scored, Solution
from ..timing.evaluation import score_of, timetable_of
from ..timing.retiming import best_timing
from ..timing.stock import in_stock_order
from ..timing.timetable import new_timetable
from .arranging import arrange
from .construction import Constructor
from .frozen import with_frozen_work
from .starving import starved_task, without_deadlock

MOST_TASKS_TIMED_IN_FULL = 500
"""In a larger problem the best idle time is sought for one plan only."""


def repair(
    state: State, live: LivePlan | None = None, *, hold: int = 0, following: Schedule | None = None, choose: bool = True
) -> tuple[Backlog, Scored]:
    """Without `choose` it only shifts right: no choice is made again unless it has become impossible.

    `hold` widens the freeze window, and `following` stands in for the plan in force beyond it.
    """
    live, lessons = live or LivePlan(), Lessons()
    plan = None if following is None else by_order(following.operations)
    while True:
        remaining = with_frozen_work(find_remaining(state, live, lessons), max(hold, state.shop.freeze))
        backlog = Backlog(remaining, encode(remaining, plan))
        scored = _repaired(backlog, choose)
        if _stands(backlog, scored, lessons):
            return backlog, scored


def has_plan(backlog: Backlog) -> bool:
    """Whether any task has been planned before."""
    return bool((backlog.problem.tasks["kept_start"] != NO_TIME).any())


def _repaired(backlog: Backlog, choose: bool) -> Scored:
    problem = backlog.problem
    distinct = {plan.sequence.tobytes() + plan.mode.tobytes(): plan for plan in _plans(backlog, choose)}
    plans = list(distinct.values())
    if len(plans) > 1 and len(problem.tasks) > MOST_TASKS_TIMED_IN_FULL:
        plans = [min(plans, key=lambda plan: _rough_score(problem, plan))]
    best = min((best_timing(problem, plan) for plan in plans), key=lambda scored: scored.score)
    if best.score.makespan >= NEVER:
        best = min(best_timing(problem, without_deadlock(backlog)), best, key=lambda scored: scored.score)
    return best


def _rough_score(problem: Problem, plan: Solution) -> Score:
    """By one timing, in which nothing starts before it was to."""
    waiting = plan._replace(mode=plan.mode.copy(), hold=np.maximum(problem.tasks["kept_start"], 0))
    return score_of(problem, in_stock_order(problem, waiting), new_timetable(problem))


def _plans(backlog: Backlog, choose: bool) -> Iterator[Solution]:
    problem, machine = backlog.problem, backlog.encoded.kept_machine
    start = problem.tasks["kept_start"]
    yield arrange(problem, start, machine)
    if choose:
        yield arrange(problem, start, machine, give_way=True)
    planned = np.zeros(len(problem.orders), np.bool_)
    planned[problem.routes["order"][start[problem.routes["first_task"]] != NO_TIME]] = True
    if choose and not planned.all():
        yield arrange(problem, start, machine, give_way=True, rush=True)
    if len(problem.tasks) and not has_plan(backlog):
        yield Constructor(problem).build()[1]
    if backlog.state.shop.calendars and any(hurried := [order.choices.in_overtime for order in backlog.encoded.orders]):
        first = np.array(hurried)[problem.tasks["order"]] & ~planned[problem.tasks["order"]]
        yield arrange(problem, np.where(first, 0, start), machine, give_way=True)


def _stands(backlog: Backlog, scored: Scored, lessons: Lessons) -> bool:
    """If not, `lessons` has been told what to do otherwise."""
    horizon, makespan = backlog.remaining.horizon, scored.score.makespan
    if makespan <= min(LONGEST_PLAN, horizon - room_beyond(makespan)):
        return True
    problem, solution, orders = backlog.problem, scored.solution, backlog.encoded.orders
    ends = timetable_of(problem, solution).end[solution.sequence]

    def first_beyond(time: int) -> Iterator[int]:
        return iter(solution.sequence[ends > time].tolist())

    hurried = (orders[problem.tasks["order"][task]] for task in first_beyond(horizon))
    if (starved := next(first_beyond(NEVER // 2), None)) is not None:
        (name, route, _), reason = starved_task(backlog, solution, starved)
        routes = [candidate.route.id for candidate in backlog.remaining.to_plan[name].choices.candidates]
        if others := tuple(other for other in routes if other != route):
            lessons.routes[name] = others
        else:
            lessons.unscheduled[name] = reason
    elif late := next((order for order in hurried if order.choices.in_overtime), None):
        lessons.miss_overtime.add(late.entry.order.id)
    elif (endless := next(first_beyond(LONGEST_PLAN), None)) is not None:
        # Others may end late only because they queue behind this one.
        lessons.unscheduled[backlog.encoded.keys[endless][0]] = "it would end more than 200 years from now"
    elif horizon < 2 * LONGEST_PLAN:
        lessons.horizon = min(2 * LONGEST_PLAN, max(2 * horizon, horizon_for(makespan)))
    else:
        return True
    return False
