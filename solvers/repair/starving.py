"""Resolves a material deadlock: the materials are enough in all, but orders wait for each other's output."""

import numpy as np

from retakt.shop.model.options import work_to_plan

from ..plan.arrays import TaskKey
from ..plan.builder import Backlog
from ..plan.shortage import lacking, supply, urgency
from ..problem import CONSUMES, NO_TIME, PRODUCES, Solution
from ..timing.stock import in_stock_order
from .arranging import arrange
from .stock_order import stocked_sequence


def without_deadlock(backlog: Backlog) -> Solution:
    """Search for a solution in which every task gets its materials. If it finds none, some task starts at NEVER."""
    solution = _makers_first(backlog)
    sequence = stocked_sequence(backlog.problem, in_stock_order(backlog.problem, solution).sequence)
    return Solution.prompt(sequence, solution.mode)


def _makers_first(backlog: Backlog) -> Solution:
    """Order after order, those that give more than they take first, and of those the ones that take least."""
    problem = backlog.problem
    needs, order = (
        problem.needs,
        np.repeat(problem.tasks["order"], problem.tasks["end_need"] - problem.tasks["first_need"]),
    )
    takes, gives = (
        np.bincount(order, needs["units"] * (needs["kind"] == kind), len(problem.orders))
        for kind in (CONSUMES, PRODUCES)
    )
    turn = np.argsort(np.lexsort((np.where(gives >= takes, takes, -gives), gives < takes)))
    known = arrange(problem, problem.tasks["kept_start"], backlog.encoded.kept_machine).sequence
    start = np.full(len(problem.tasks), NO_TIME)
    start[known] = turn[problem.tasks["order"][known]] * len(problem.tasks)
    return arrange(problem, start, backlog.encoded.kept_machine)


def starved_task(backlog: Backlog, solution: Solution, first_starved: int) -> tuple[TaskKey, str]:
    """Return the task of the least urgent order in a material deadlock, and what it lacks."""
    state, remaining, encoded, tasks = backlog.state, backlog.remaining, backlog.encoded, backlog.problem.tasks
    works = [
        next(iter(work.values())) for order in encoded.orders for each in order.choices.candidates for work in each.work
    ]
    stock, sequence = supply(state, remaining.running), solution.sequence.tolist()
    cut = sequence.index(first_starved)
    frozen = (work_to_plan(state, state.orders[op.order], step, op.machine) for op, step in remaining.frozen)
    for work in (*frozen, *(works[task] for task in sequence[:cut])):
        for name in {*work.consumes, *work.produces}:
            stock[name] += work.produces.get(name, 0) - work.consumes.get(name, 0)
    stuck = [
        task for task in sequence[cut:] if any(amount > stock[name] for name, amount in works[task].consumes.items())
    ]
    task = min(reversed(stuck), key=lambda task: urgency(encoded.orders[tasks["order"][task]]), default=first_starved)
    missing = {name: amount - stock[name] for name, amount in works[task].consumes.items() if amount > stock[name]}
    return encoded.keys[task], lacking(missing or dict.fromkeys(works[task].consumes, 0))
