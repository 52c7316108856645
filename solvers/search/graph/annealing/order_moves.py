"""Moves of whole orders: to another time or route, and in exchange for each other."""

import numpy as np

from ....kernels.compiler import inline
from ....kernels.random import random_below, random_share
from ....problem import NONE, Array, Problem
from ....timing.placement import changeover, mode_on
from .edits import add_edit
from .graph import Graph, in_window, is_task, node_before, rank_at

PLACES_PER_MACHINE = 2
FURTHEST_SHIFT = 13
"""The furthest that an order is shifted, in mean durations."""
PUSH_FLOOR = 0.3
"""Delaying a task that seems to have slack costs this share of delaying an order."""


@inline
def _cheapest_place(
    problem: Problem, graph: Graph, task: int, time: int, ready: int, generator: Array
) -> tuple[int, int, int]:
    """Return the task's best mode, rank and end near that time, judged by how far it would delay the next task."""
    nodes, spec, control = graph.nodes, problem.tasks[task], graph.control[0]
    near = rank_at(graph, max(time, ready) - control.mean_duration // 2)
    best_mode, best_before, best_after, best_start, best_cost = NONE, NONE, NONE, 0, np.inf
    for mode in range(spec.first_mode, spec.end_mode):
        machine, duration = problem.modes[mode].machine, problem.modes[mode].duration
        before = node_before(graph, machine, near)
        before = nodes[before].queue if before == task else before
        for _ in range(PLACES_PER_MACHINE):
            after = nodes[before].after if nodes[before].after != task else nodes[task].after
            setup = changeover(problem, task, machine, nodes[before].family)[0]
            start = max(ready, nodes[before].end + setup)
            cost, load = control.urgency * (max(start, time) + duration), setup + duration
            if is_task(graph, after):
                next_setup = changeover(problem, after, machine, spec.family)[0]
                push = max(0, start + duration + next_setup - nodes[after].start)
                cost += push * (nodes[after].flow + PUSH_FLOOR * control.urgency)
                load += next_setup - nodes[after].setup
            cost += control.urgency * (load + duration * random_share(generator))
            cost += spec.reassign * (spec.old_machine != NONE and spec.old_machine != machine)
            if cost < best_cost:
                best_mode, best_before, best_after, best_start, best_cost = mode, before, after, start, cost
            if not in_window(graph, after):
                break
            before = after
    high = nodes[best_after].rank if in_window(graph, best_after) else control.length
    rank = max(nodes[best_before].rank + 1, min(rank_at(graph, best_start), high))
    return best_mode, rank, best_start + problem.modes[best_mode].duration


@inline
def place_order(problem: Problem, graph: Graph, task: int, whole: bool, generator: Array) -> None:
    """Place the task's order anew, or its steps up to or from this one: earlier or later, on any of its routes."""
    nodes, spec, control = graph.nodes, problem.tasks[task], graph.control[0]
    order, route = problem.orders[spec.order], problem.routes[spec.route]
    first, end = route.first_task, route.end_task
    shift = int(FURTHEST_SHIFT * control.mean_duration * random_share(generator) ** 2)
    shift *= 2 * random_below(generator, 2) - 1
    other = order.first_route + random_below(generator, order.end_route - order.first_route)
    reroutes = whole and other != spec.route and in_window(graph, first) and in_window(graph, end - 1)
    if not whole:
        first, end = (first, task + 1) if shift < 0 and random_below(generator, 2) else (task, end)
    while not in_window(graph, first):
        first += 1
    while not in_window(graph, end - 1):
        end -= 1
    time, keeps_pace = nodes[first].start + shift, not reroutes and random_below(generator, 2) == 1
    ready, least_rank = max(nodes[nodes[first].route].end + nodes[first].route_gap, problem.tasks[first].earliest), 0
    if reroutes:
        for old in range(first, end):
            add_edit(graph, old, NONE, 0)
        first, end = problem.routes[other].first_task, problem.routes[other].end_task
    for moved in range(first, end):
        wanted = nodes[moved].start + shift if keeps_pace else time
        mode, rank, ready = _cheapest_place(problem, graph, moved, wanted, ready, generator)
        ready, least_rank = ready + problem.tasks[moved].lag, max(least_rank, rank)
        if reroutes:
            least_rank = _past_own_order(problem, graph, spec.order, least_rank)
        add_edit(graph, moved, mode, least_rank)


@inline
def _past_own_order(problem: Problem, graph: Graph, order: int, rank: int) -> int:
    """Return the first rank from this one on that holds another order's task. A task that leaves is no anchor."""
    while rank < graph.control[0].length and problem.tasks[graph.order[rank]].order == order:
        rank += 1
    return rank


@inline
def _could_trade(problem: Problem, graph: Graph, one: int, two: int) -> bool:
    if not (in_window(graph, one) and in_window(graph, two)):
        return False
    return mode_on(problem, one, graph.nodes[two].machine) != NONE


@inline
def trade_orders(problem: Problem, graph: Graph, one: int, two: int, generator: Array) -> None:
    """Swap the places of two orders step for step, around these two tasks, as far as they share machines."""
    nodes, part, spacing = graph.nodes, random_below(generator, 4), len(problem.machines)
    while part != 0 and _could_trade(problem, graph, nodes[one].route, nodes[two].route):
        one, two = nodes[one].route, nodes[two].route
    if nodes[one].rank > nodes[two].rank:
        one, two = two, one
    # The later order's first steps and the earlier order's last ones must make room.
    first, rank = two, nodes[one].rank
    while problem.tasks[first].previous != NONE and nodes[first - 1].rank >= max(0, rank):
        first, rank = first - 1, rank - spacing
    for task in range(first, two):
        add_edit(graph, task, nodes[task].mode, rank + (task - first) * spacing)
    while True:
        for turn in range(2):
            task, other = (two, one) if turn == 0 else (one, two)
            mode = mode_on(problem, task, nodes[other].machine)
            add_edit(graph, task, nodes[task].mode if mode == NONE else mode, nodes[other].rank)
        rank, one, two = nodes[two].rank, nodes[one].successor, nodes[two].successor
        if part == 1 or not _could_trade(problem, graph, one, two):
            break
    while in_window(graph, one) and nodes[one].rank < rank + spacing:
        rank += spacing
        add_edit(graph, one, nodes[one].mode, rank)
        one = nodes[one].successor
