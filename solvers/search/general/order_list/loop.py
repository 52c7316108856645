"""The moves on a list of orders, and the annealing loop."""

import math

import numpy as np

from ....kernels.compiler import inline, kernel
from ....kernels.random import random_below, random_share
from ....problem import NEVER, NONE, Array, Problem
from .placing import PRESENT, TRIAL, OrderList, place_order, prepend_order, tail_behind

SWAP_SHARE, BLOCK_SHARE, REROUTING_SHARE = 0.35, 0.15, 0.5
LONGEST_BLOCK = 6


@inline
def _copy(target: Array, source: Array, first: int, end: int) -> None:
    for index in range(first, end):
        target[index] = source[index]


@inline
def _width(problem: Problem, plan: OrderList) -> int:
    """Return how many entries of a row of machines are in use. The families count only if there are setups."""
    return len(problem.machines) * (1 + plan.control[0].has_setups)


@inline
def _energy(plan: OrderList, side: int, position: int) -> float:
    prefix = plan.prefixes[side, position]
    return prefix.cost + plan.control[0].makespan_weight * prefix.makespan


@inline
def _time_trial(problem: Problem, plan: OrderList, first: int, end: int, length: int, limit: float) -> bool:
    """Time the trial list from `first` on. Returns False once it looks sure to cost more than the limit.

    From `end` on it holds the same orders as the present list, so their delay can be judged by that of the machines.
    """
    control, width, count = plan.control[0], _width(problem, plan), len(problem.machines)
    _copy(plan.heads[TRIAL, first], plan.heads[PRESENT, first], 0, width)
    plan.prefixes[TRIAL, first] = plan.prefixes[PRESENT, first]
    for position in range(first, length):
        row, before, route = (
            plan.heads[TRIAL, position + 1],
            plan.prefixes[TRIAL, position],
            plan.lists[TRIAL, position],
        )
        _copy(row, plan.heads[TRIAL, position], 0, width)
        finish, cost = place_order(problem, plan, row, route)
        after, way = plan.prefixes[TRIAL, position + 1], plan.ways[route]
        after.cost, after.makespan = before.cost + cost, max(before.makespan, finish)
        after.late_weight = before.late_weight + way.weight * (finish > way.due) + way.flow
        if position >= end:
            old, least, total = plan.prefixes[PRESENT, position + 1], NEVER, 0
            for machine in range(count):
                delay = row[machine] - plan.heads[PRESENT, position + 1, machine]
                least, total = min(least, delay), total + delay
            weight = plan.prefixes[PRESENT, length].late_weight - old.late_weight + control.makespan_weight
            if after.cost - old.cost + weight * max(least, total / count - control.delay_tolerance) > limit:
                return False
    return limit == np.inf or _energy(plan, TRIAL, length) - _energy(plan, PRESENT, length) <= limit


@inline
def _keep(problem: Problem, plan: OrderList, first: int, length: int) -> None:
    for position in range(first, length):
        plan.lists[PRESENT, position] = plan.lists[TRIAL, position]
        plan.prefixes[PRESENT, position + 1] = plan.prefixes[TRIAL, position + 1]
        _copy(plan.heads[PRESENT, position + 1], plan.heads[TRIAL, position + 1], 0, _width(problem, plan))


@inline
def _rotate(routes: Array, source: Array, first: int, middle: int, end: int) -> None:
    """Copy `source[first:end]` to `routes`, with the parts before and from `middle` swapped."""
    for index in range(end - middle):
        routes[first + index] = source[middle + index]
    for index in range(middle - first):
        routes[end - middle + first + index] = source[first + index]


@inline
def _same_way(problem: Problem, route: int, other: int) -> int:
    """Return the route of the same order whose number within that order is that of `other`, or else `route` itself."""
    order, others = problem.orders[problem.routes[route].order], problem.orders[problem.routes[other].order]
    same = order.first_route + other - others.first_route
    return same if same < order.end_route else route


@inline
def _move_at_random(problem: Problem, plan: OrderList, generator: Array) -> tuple[int, int]:
    """Swap two orders of the trial list, or shift one or a few. Returns the stretch that has changed."""
    present, trial, length = plan.lists[PRESENT], plan.lists[TRIAL], plan.lists.shape[1]
    span = min(length - 1, 1 + int(plan.control[0].reach * random_share(generator) ** 2))
    first = random_below(generator, length - span)
    last, draw, reroutes = first + span, random_share(generator), random_share(generator) < REROUTING_SHARE
    if draw < SWAP_SHARE:
        one, other = present[first], present[last]
        if reroutes:
            one, other = _same_way(problem, one, other), _same_way(problem, other, one)
        trial[first], trial[last] = other, one
        return first, last + 1
    size = 1 + random_below(generator, min(span, LONGEST_BLOCK)) * (draw > 1 - BLOCK_SHARE)
    later = random_below(generator, 2)
    _rotate(trial, present, first, first + size if later else last + 1 - size, last + 1)
    if reroutes:
        order = problem.orders[problem.routes[trial[last if later else first]].order]
        trial[last if later else first] = order.first_route + random_below(
            generator, order.end_route - order.first_route
        )
    return first, last + 1


@inline
def _best_place(problem: Problem, plan: OrderList, order: int, generator: Array) -> tuple[int, int]:
    """Find the position and route at which the longest path through an order that is off the list is shortest.

    All positions are judged from the other orders' heads and tails (Taillard 1990), with noise by the temperature.
    """
    control, length, width = plan.control[0], plan.lists.shape[1] - 1, _width(problem, plan)
    for left in range(control.tails_known, length):
        _copy(plan.tails[left + 1], plan.tails[left], 0, width)
        prepend_order(problem, plan, plan.tails[left + 1], plan.lists[PRESENT, length - 1 - left])
    blur, best_position, best_route, least = control.temperature / control.makespan_weight, 0, NONE, np.inf
    for position in range(length + 1):
        _copy(plan.row, plan.heads[PRESENT, position], 0, width)
        for route in range(problem.orders[order].first_route, problem.orders[order].end_route):
            through, way = place_order(problem, plan, plan.row, route)[0], plan.ways[route]
            for task in range(way.first_task, way.end_task):
                machine = plan.steps[task].machine
                through = max(
                    through, plan.row[machine] + tail_behind(problem, plan, plan.tails[length - position], task)
                )
            if route + 1 < problem.orders[order].end_route:
                _copy(plan.row, plan.heads[PRESENT, position], 0, width)
            if through < least + 6 * blur:
                score = through + blur * math.log(1e-12 - math.log(random_share(generator)))
                if score < least:
                    best_position, best_route, least = position, route, score
    return best_position, best_route


@kernel
def anneal(problem: Problem, plan: OrderList, moves: int, generator: Array) -> int:
    """Try that many moves, and return how many were tried. With 0 moves, only time the whole trial list."""
    control, length, trial = plan.control[0], plan.lists.shape[1], plan.lists[TRIAL]
    removed, turn = NONE, 0
    while turn < max(moves, 1) or removed != NONE:
        first, end, limit, count = 0, length, np.inf, length
        if removed != NONE:
            first, route = _best_place(problem, plan, removed, generator)
            _copy(trial[1:], plan.lists[PRESENT], first, length - 1)
            trial[first], removed, control.tails_known = route, NONE, length - 1 - first
        elif moves and random_share(generator) < control.reinserting:
            first, count = random_below(generator, length), length - 1
            removed, control.tails_known = problem.routes[trial[first]].order, min(control.tails_known, count - first)
            _copy(trial, plan.lists[PRESENT, 1:], first, count)
        elif moves:
            first, end = _move_at_random(problem, plan, generator)
            limit = -control.temperature * math.log(random_share(generator)) + 1e-7
        turn += 1
        if not _time_trial(problem, plan, first, end, count, limit):
            _copy(trial, plan.lists[PRESENT], first, end)
            continue
        _keep(problem, plan, first, count)
        if limit < np.inf or not moves:
            control.tails_known = min(control.tails_known, length - end)
        if count == length and _energy(plan, PRESENT, length) < control.best_energy:
            control.best_energy = _energy(plan, PRESENT, length)
            _copy(plan.best, trial, 0, length)
    return turn


@kernel
def place_best(problem: Problem, plan: OrderList) -> None:
    """Write the modes and starts of the best list to `plan.steps`."""
    _copy(plan.row, plan.heads[PRESENT, 0], 0, len(plan.row))
    for route in plan.best:
        place_order(problem, plan, plan.row, route)
