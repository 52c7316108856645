"""Resolves a material deadlock: the materials are enough in all, but orders wait for each other's output."""

import numpy as np

from ..plan.arrays import Encoded, TaskKey
from ..plan.remaining import Lessons
from ..plan.shortage import lacking, supply, urgency
from ..problem import CONSUMES, NO_TIME, PRODUCES, Solution
from ..timing.stock import in_stock_order
from .arranging import arrange, frozen_first
from .stock_order import stocked_sequence


def without_deadlock(encoded: Encoded) -> Solution:
    """Search for a solution in which every task gets its materials. If it finds none, some task starts at NEVER."""
    solution = in_stock_order(encoded.problem, frozen_first(encoded, _makers_first(encoded)))
    return solution._replace(sequence=stocked_sequence(encoded.problem, solution.sequence, len(encoded.frozen_tasks)))


def _makers_first(encoded: Encoded) -> Solution:
    """Order after order, those that give more than they take first, and of those the ones that take least."""
    problem = encoded.problem
    needs, order = (
        problem.needs,
        np.repeat(problem.tasks["order"], problem.tasks["end_need"] - problem.tasks["first_need"]),
    )
    takes, gives = (
        np.bincount(order, needs["units"] * (needs["kind"] == kind), len(problem.orders))
        for kind in (CONSUMES, PRODUCES)
    )
    turn = np.argsort(np.lexsort((np.where(gives >= takes, takes, -gives), gives < takes)))
    known = arrange(problem, problem.tasks["kept_start"], encoded.kept_machine).sequence
    start = np.full(len(problem.tasks), NO_TIME)
    start[known] = turn[problem.tasks["order"][known]] * len(problem.tasks)
    return arrange(problem, start, encoded.kept_machine)


def learn_from_deadlock(encoded: Encoded, solution: Solution, first_starved: int, lessons: Lessons) -> None:
    """Give something up for the next attempt: the freeze on work that takes materials, else a route, else an order."""
    frozen = encoded.remaining.frozen
    if (
        taken := {name for operation, step in frozen if operation.state != "setup" for name in step.consumes}
        - lessons.thawed
    ):
        lessons.thawed |= taken
        return
    lessons.thawed.clear()
    (name, route, _), reason = _starved_task(encoded, solution, first_starved)
    routes = [candidate.route.id for candidate in encoded.remaining.to_plan[name].choices.candidates]
    if others := tuple(other for other in routes if other != route):
        lessons.routes[name] = others
    else:
        lessons.unscheduled[name] = reason


def _starved_task(encoded: Encoded, solution: Solution, first_starved: int) -> tuple[TaskKey, str]:
    """Return the task of the least urgent order in a material deadlock, and what it lacks."""
    remaining, tasks = encoded.remaining, encoded.problem.tasks
    works = [work.lot for order in encoded.orders for each in order.choices.candidates for work in each.work]
    stock, sequence = supply(remaining.state, remaining.running), solution.sequence.tolist()
    cut = sequence.index(first_starved)
    for work in (works[task] for task in sequence[:cut]):
        for name in {*work.consumes, *work.produces}:
            stock[name] += work.produces.get(name, 0) - work.consumes.get(name, 0)
    stuck = [
        task for task in sequence[cut:] if any(amount > stock[name] for name, amount in works[task].consumes.items())
    ]
    task = min(reversed(stuck), key=lambda task: urgency(encoded.orders[tasks["order"][task]]), default=first_starved)
    missing = {name: amount - stock[name] for name, amount in works[task].consumes.items() if amount > stock[name]}
    return encoded.keys([task])[0], lacking(missing or dict.fromkeys(works[task].consumes, 0))
