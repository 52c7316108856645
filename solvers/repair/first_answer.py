"""Repairs a plan at once: the plan in force is timed again, and only affected and new operations are placed anew."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from retakt.shop.model.options import routes_left
from retakt.shop.model.schedule import OperationTable, Schedule
from retakt.shop.model.state import State

from ..plan.arrays import Encoded, encode
from ..plan.builder import Backlog, backlog_of
from ..plan.decoding import Plan
from ..plan.freezing import unfreeze, with_frozen_work
from ..plan.live import LivePlan
from ..plan.remaining import LONGEST_PLAN, Lessons, Remaining, find_remaining, horizon_for, room_beyond
from ..problem import NEVER, NO_TIME, NONE, Problem, Score, Scored, Solution
from ..timing.evaluation import evaluate, score_of, timetable_of
from ..timing.retiming import best_timing
from ..timing.stock import in_stock_order
from ..timing.timetable import new_timetable
from .arranging import arrange, frozen_first
from .blocking import cautious_plans, learn_from_blocking, orders_to_unfreeze, with_releasers_frozen
from .construction import Constructor
from .material_deadlock import learn_from_deadlock, without_deadlock

MOST_TASKS_TIMED_IN_FULL = 500
"""In a larger problem, idle time is optimised for only one of the candidate plans."""


def repaired_plan(
    state: State, live: LivePlan, following: Schedule | None = None, *, choose: bool = True, keep_times: bool = False
) -> Plan:
    """Return the plan in force made feasible. `following` stands in for it behind the frozen work.

    Without `choose` it only shifts right: no choice is made again unless it has become impossible. With
    `keep_times` nothing starts sooner than in `following`, provided that its times can still be kept.
    """
    lessons, followed = Lessons(), None if following is None else OperationTable.of(following.operations)
    while True:
        remaining = _remaining_despite_pins(state, live, lessons)
        remaining = with_frozen_work(remaining, lessons) if lessons.freezing else remaining
        encoded = encode(remaining, followed)
        scored = _repaired(encoded, choose)
        if keep_times and following:
            scored = _at_kept_times(encoded, state.now - following.now, scored)
        if routes := _frozen_routes_left(encoded, scored.solution):
            lessons.routes |= routes
        elif (kept := with_releasers_frozen(encoded, scored.solution)) is None:
            culprits = orders_to_unfreeze(encoded, scored.solution, timetable_of(encoded.problem, scored.solution))
            unfreeze(remaining, culprits, lessons)
        elif _is_usable(kept, scored, lessons):
            return Plan(kept, scored.solution)


def repair(state: State, live: LivePlan | None = None) -> tuple[Backlog, Scored]:
    """Repair the plan. Return the work that a search may still change, and the repair as its first solution."""
    return backlog_of(repaired_plan(state, live or LivePlan()))


def has_plan(problem: Problem) -> bool:
    """Tell whether any task has been planned before."""
    return bool((problem.tasks["kept_start"] != NO_TIME).any())


def _remaining_despite_pins(state: State, live: LivePlan, lessons: Lessons) -> Remaining:
    """Return the remaining work. An order that lacks material on the routes of its pins may take another."""
    remaining = find_remaining(state, live, lessons)
    for name in list(remaining.unscheduled) if state.shop.materials else ():
        order = remaining.orders[name]
        if not (order.entry.pins and order.choices.flows) or name in lessons.routes:
            continue
        pinned = {way.route.id for way in order.choices.candidates}
        if others := tuple(route.id for route in routes_left(order.entry) if route.id not in pinned):
            trial = find_remaining(state, live, replace(lessons, routes=lessons.routes | {name: others}))
            if len(trial.unscheduled) < len(remaining.unscheduled):
                remaining, lessons.routes[name] = trial, others
    return remaining


def _frozen_routes_left(encoded: Encoded, solution: Solution) -> dict[str, tuple[str, ...]]:
    """Return the route of each order with frozen work that a lack of material has put on another route as well."""
    if not encoded.remaining.frozen:
        return {}
    tasks = encoded.problem.tasks
    routes_begun = np.bincount(tasks["order"][solution.sequence[tasks["previous"][solution.sequence] == NONE]])
    operations = (work.operation for work in encoded.remaining.frozen)
    return {each.order: (each.route,) for each in operations if routes_begun[encoded.numbers[each.order]] > 1}


def _repaired(encoded: Encoded, choose: bool) -> Scored:
    problem, candidates = encoded.problem, (frozen_first(encoded, plan) for plan in _plans(encoded, choose))
    distinct = {plan.sequence.tobytes() + plan.mode.tobytes(): plan for plan in candidates}
    plans = list(distinct.values())
    if len(plans) > 1 and len(problem.tasks) > MOST_TASKS_TIMED_IN_FULL:
        plans = [min(plans, key=lambda plan: _rough_score(problem, plan))]
    best = min((best_timing(problem, plan) for plan in plans), key=lambda scored: scored.score)
    best = _or_cautious(encoded, best, plans[0])
    if best.score.makespan >= NEVER and len(problem.needs):
        supplied = without_deadlock(encoded)
        supplied_best = _or_cautious(encoded, best_timing(problem, supplied), supplied)
        best = min(supplied_best, best, key=lambda scored: scored.score)
    return best


def _or_cautious(encoded: Encoded, best: Scored, plan: Solution) -> Scored:
    """Return `best` if it has no deadlock, else the first safer order of the plan that has none, or else the safest."""
    for cautious in cautious_plans(encoded, plan) if best.score.makespan >= NEVER else ():
        if (best := best_timing(encoded.problem, cautious)).score.makespan < NEVER:
            break
    return best


def _at_kept_times(encoded: Encoded, passed: int, repaired: Scored) -> Scored:
    """Return the plan at its old times, or `repaired` if those cannot be kept.

    They cannot if work is new, would slide by more than the time that has `passed`, or would break more limits.
    """
    problem, start = encoded.problem, encoded.problem.tasks["kept_start"]
    plan = frozen_first(encoded, arrange(problem, start, encoded.kept_machine))
    waiting = in_stock_order(problem, plan._replace(mode=plan.mode.copy(), hold=np.maximum(start, 0)))
    tasks, timed = waiting.sequence, timetable_of(problem, waiting).start
    if (start[tasks] == NO_TIME).any() or (timed[tasks] > start[tasks] + passed).any():
        return repaired
    kept = evaluate(problem, waiting)
    breaks_more = kept.score._replace(cost=0, makespan=0) > repaired.score._replace(cost=0, makespan=0)
    return repaired if breaks_more else kept


def _rough_score(problem: Problem, plan: Solution) -> Score:
    """Return the plan's score from a single timing, in which no task starts before its old start."""
    waiting = plan._replace(mode=plan.mode.copy(), hold=np.maximum(problem.tasks["kept_start"], 0))
    return score_of(problem, in_stock_order(problem, waiting), new_timetable(problem))


def _plans(encoded: Encoded, choose: bool) -> Iterator[Solution]:
    problem, machine = encoded.problem, encoded.kept_machine
    start = problem.tasks["kept_start"]
    yield (as_planned := arrange(problem, start, machine))
    frozen = frozen_first(encoded, as_planned._replace(sequence=encoded.frozen_tasks))
    if choose:
        yield arrange(problem, start, machine, frozen=frozen, give_way=True)
    planned = np.zeros(len(problem.orders), np.bool_)
    planned[problem.routes["order"][start[problem.routes["first_task"]] != NO_TIME]] = True
    if choose and not planned.all():
        yield arrange(problem, start, machine, frozen=frozen, give_way=True, rush=True)
    if len(problem.tasks) and not has_plan(problem):
        yield Constructor(problem).build()[1]
    if any(in_overtime := [order.choices.in_overtime for order in encoded.orders]):
        first = np.array(in_overtime)[problem.tasks["order"]] & ~planned[problem.tasks["order"]]
        yield arrange(problem, np.where(first, 0, start), machine, frozen=frozen, give_way=True)


def _is_usable(encoded: Encoded, scored: Scored, lessons: Lessons) -> bool:
    """Tell whether the repaired plan can be used. If not, write to `lessons` what the next attempt must change."""
    horizon, makespan = encoded.remaining.horizon, scored.score.makespan
    if makespan <= min(LONGEST_PLAN, horizon - room_beyond(makespan)):
        return True
    problem, solution, orders = encoded.problem, scored.solution, encoded.orders
    ends = timetable_of(problem, solution).end[solution.sequence]

    def first_beyond(time: int) -> Iterator[int]:
        return iter(solution.sequence[ends > time].tolist())

    in_overtime = (orders[problem.tasks["order"][task]] for task in first_beyond(horizon))
    if (unsupplied := next(first_beyond(NEVER // 2), None)) is not None:
        if not learn_from_blocking(encoded, solution, lessons):
            learn_from_deadlock(encoded, solution, unsupplied, lessons)
    elif late := next((order for order in in_overtime if order.choices.in_overtime), None):
        lessons.miss_overtime.add(late.entry.order.id)
    elif (endless := next(first_beyond(LONGEST_PLAN), None)) is not None:
        # Others may end late only because they queue behind this one.
        lessons.unscheduled[encoded.keys([endless])[0][0]] = "it would end more than 200 years from now"
    elif horizon < 2 * LONGEST_PLAN:
        lessons.horizon = min(2 * LONGEST_PLAN, max(2 * horizon, horizon_for(makespan)))
    else:
        return True
    return False
