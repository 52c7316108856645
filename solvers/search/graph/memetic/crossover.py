"""Makes a child of two plans: each order keeps the route, the machines and the times that it has in one of them."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline, kernel
from ....kernels.random import random_below, random_share
from ....problem import NONE, Array, Problem

ANY_MODE = -2
MUTANT_SHARE, FURTHEST_SHIFT = 0.5, 8
"""This share of the children has one order shifted, by up to FURTHEST_SHIFT mean durations."""
FREED_SHARE = 0.1
"""The share of a child's tasks that choose their machine anew."""


class Plans(NamedTuple):
    """Several plans. Each array is indexed by plan, and all but `cost` then by task."""

    cost: Array
    start: Array
    mode: Array  # NONE off its routes
    hold: Array


def blank_plans(count: int, tasks: int) -> Plans:
    """Make room for so many plans of so many tasks."""
    shape = count, tasks
    return Plans(np.zeros(count), np.zeros(shape, np.int64), np.zeros(shape, np.int32), np.zeros(shape, np.int64))


@inline
def cross_plans(
    problem: Problem, parents: Plans, children: Plans, child: int, mean: int, reroutable: Array, generator: Array
) -> None:
    """Write a child of two of the parents. `reroutable` tells, by order, whether it may be given another route."""
    count = len(parents.cost)
    one = random_below(generator, count)
    other = (one + 1 + random_below(generator, count - 1)) % count
    mutant = (
        random_below(generator, len(problem.orders)) if count > 1 and random_share(generator) < MUTANT_SHARE else NONE
    )
    for index in range(len(problem.orders)):
        parent, order = one if random_below(generator, 2) else other, problem.orders[index]
        shift, began = int((2 * random_share(generator) - 1) * FURTHEST_SHIFT * mean) * (index == mutant), 0
        for task in range(problem.routes[order.first_route].first_task, problem.routes[order.end_route - 1].end_task):
            children.start[child, task], children.hold[child, task] = (
                parents.start[parent, task] + shift,
                parents.hold[parent, task],
            )
            children.mode[child, task] = parents.mode[parent, task]
            if parents.mode[parent, task] != NONE and problem.tasks[task].previous == NONE:
                began = children.start[child, task]
        if count > 1 and reroutable[index] and random_share(generator) * len(problem.orders) < 1:
            chosen = order.first_route + random_below(generator, order.end_route - order.first_route)
            if children.mode[child, problem.routes[chosen].first_task] == NONE:
                _reroute(problem, children, child, chosen, began)


@inline
def _reroute(problem: Problem, children: Plans, child: int, route: int, time: int) -> None:
    order = problem.orders[problem.routes[route].order]
    for task in range(problem.routes[order.first_route].first_task, problem.routes[order.end_route - 1].end_task):
        spec = problem.tasks[task]
        children.mode[child, task], children.start[child, task] = ANY_MODE if spec.route == route else NONE, time
        children.hold[child, task] = 0
        time += problem.modes[spec.first_mode].duration * (spec.route == route)


@kernel
def cross(problem: Problem, parents: Plans, children: Plans, mean: int, reroutable: Array, generator: Array) -> None:
    """Write a child of two of the parents as the first of `children`. A task on a new route has ANY_MODE."""
    cross_plans(problem, parents, children, 0, mean, reroutable, generator)
