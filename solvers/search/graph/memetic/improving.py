"""Makes children on the network, and improves each by a short annealing on the arcs that cost something.

A move lets a critical task pass the one that it waits for, or transfers a task to another place, machine or crew.
"""

import math

import numpy as np

from ....kernels.compiler import inline, kernel, wide
from ....kernels.random import random_below, random_share
from ....problem import NONE, Array, Problem
from ....timing.placement import changeover
from .crossover import ANY_MODE, FREED_SHARE, Plans, cross_plans
from .network import (
    Network,
    dequeue,
    earliest_start,
    enqueue,
    is_task,
    keep_times,
    link_in_crew,
    link_on_machine,
    retime,
)

EXCHANGE, TRANSFER = range(2)
ANY_TASK, TASK_AHEAD = 0.3, 0.3
"""The shares of transfers that move a random task, and that move the task which a critical task waits for."""
EARLIEST_START_WEIGHT = 2.0
"""In ordering a child's tasks, the weight of the earliest possible start beside that of the inherited start."""


@inline
def _delay_cost(network: Network, task: int, moved: int, other: int) -> float:
    """Guess what the task's new start costs, by its flow and its slack. The moved tasks themselves cost nothing."""
    if not is_task(network, task) or task in (wide(moved), wide(other)):
        return 0.0
    vertex, flow, start = network.vertices[task], network.flows[task], earliest_start(network, task)
    unpriced = max(0.0, network.state[0].slack_price - flow)
    return flow * (start + vertex.duration - vertex.end) + unpriced * max(0, start - vertex.latest)


@inline
def _guess_behind(network: Network, task: int, other: int) -> float:
    """Guess what a moved task's new end costs its own order, and the tasks that follow it in its queues."""
    vertex, end = network.vertices[task], network.ends[task]
    cost = vertex.weight * (max(0, end - vertex.due) - max(0, vertex.end - vertex.due))
    cost += _delay_cost(network, vertex.successor, task, other) + _delay_cost(network, vertex.after, task, other)
    if vertex.crew_after != vertex.after:
        cost += _delay_cost(network, vertex.crew_after, task, other)
    return cost


@inline
def _last_before(network: Network, ring: int, time: int, in_crew: bool) -> int:
    """Find the last vertex of a queue that is half done by that time."""
    vertices, before = network.vertices, ring
    while ring < len(vertices) - 1:
        after = vertices[before].crew_after if in_crew else vertices[before].after
        if not is_task(network, after) or vertices[after].end - (vertices[after].duration >> 1) >= time:
            break
        before = after
    return before


@inline
def _time_near(network: Network, task: int, generator: Array) -> int:
    """Draw a time between the steps before and after the task."""
    vertices, vertex = network.vertices, network.vertices[task]
    low = max(vertices[vertex.route].end + vertex.route_gap, vertex.end - 6 * vertex.duration) - vertex.duration // 2
    high = vertex.end
    if is_task(network, vertex.successor):
        high = min(vertices[vertex.successor].end - vertices[vertex.successor].duration, high + 4 * vertex.duration)
    return low + int((high - low) * random_share(generator))


@inline
def _put_marked_last(network: Network, low: int, high: int, one: int, other: int) -> bool:
    """Between those ranks, put the marked vertices and all that wait for them last.

    Return False if `one` or `other` is among them, which means that there is a cycle.
    """
    vertices, order, marked, stack = network.vertices, network.order, network.marked, network.scratch
    waiting, free = 0, low
    for rank in range(low, high + 1):
        task = order[rank]
        vertex = vertices[task]
        # Both stores are made and one is kept, since the processor could not predict a branch here.
        waits = marked[task] | marked[vertex.queue] | marked[vertex.route] | marked[vertex.crew]
        marked[task], stack[waiting], order[free], vertex.rank = waits, task, task, free
        waiting, free = waiting + waits, free + 1 - waits
    acyclic = not (marked[one] or marked[other])
    for index in range(waiting):
        task = order[free + index] = stack[index]
        vertices[task].rank, marked[task] = free + index, False
    return acyclic


@inline
def _restore_order(network: Network, task: int) -> tuple[int, int, bool]:
    """Make the order topological again after the task has moved. Returns the ranks changed, and False for a cycle."""
    vertices, vertex = network.vertices, network.vertices[task]
    first = last = vertex.rank
    for side in range(2):
        low = high = vertex.rank
        if side == 0:
            high = max(high, vertices[vertex.queue].rank, vertices[vertex.crew].rank)
            network.marked[task] = low < high
        for follower in (vertex.after, vertex.crew_after):
            if side == 1 and 0 <= vertices[follower].rank < high:
                network.marked[follower], low = True, min(low, vertices[follower].rank)
        first, last = min(first, low), max(last, high)
        one, other = (vertex.queue, vertex.crew) if side == 0 else (task, task)
        if low < high and not _put_marked_last(network, low, high, one, other):
            return first, last, False
    return first, last, True


@inline
def _try_move(problem: Problem, network: Network, temperature: float, generator: Array) -> bool:
    """Try one move, and return whether it was kept."""
    state, vertices, ends = network.state[0], network.vertices, network.ends
    passing = task = network.critical[random_below(generator, state.critical)]
    kind, draw = int(random_share(generator) < state.transfers), random_share(generator)
    if kind == EXCHANGE or draw < TASK_AHEAD:
        task = vertices[task].cause
    elif draw < TASK_AHEAD + ANY_TASK:
        task = network.order[random_below(generator, state.size)]
    if not is_task(network, task):
        return False
    vertex = vertices[task]
    mode, before, crew_before, old_duration = vertex.mode, vertex.queue, vertex.crew, vertex.duration
    old_mode, old_before, old_crew_before, old_after, old_crew_after = (
        mode,
        before,
        crew_before,
        vertex.after,
        vertex.crew_after,
    )
    dequeue(problem, network, task)
    if kind == EXCHANGE:
        before = passing if old_after == passing else before
        crew_before = passing if old_crew_after == passing else crew_before
        ends[passing] = earliest_start(network, passing) + vertices[passing].duration
    else:
        mode, passing = vertex.first_mode + random_below(generator, vertex.end_mode - vertex.first_mode), task
        time = _time_near(network, task, generator)
        before = _last_before(network, network.options[mode].machine, time, False)
        crew_before = _last_before(network, network.options[mode].crew, time, True)
    enqueue(problem, network, task, mode, before, crew_before)
    ends[task] = earliest_start(network, task) + vertex.duration
    limit = -temperature * math.log(draw if kind == EXCHANGE else random_share(generator))
    limit -= state.work_price * (vertex.duration - old_duration)
    guess = _guess_behind(network, task, passing)
    if kind == EXCHANGE:
        guess += _guess_behind(network, passing, task)
    else:
        guess += _delay_cost(network, old_after, task, vertex.after)
        if old_crew_after != old_after:
            guess += _delay_cost(network, old_crew_after, task, vertex.crew_after)
    network.kinds[kind].effort += 1
    if guess <= limit and (mode != old_mode or before != old_before or crew_before != old_crew_before):
        first, last, acyclic = _restore_order(network, task)
        if acyclic:
            cost, makespan = retime(problem, network, first)
            network.kinds[kind].effort += state.size / 20
            if cost - state.cost <= limit:
                network.kinds[kind].gain += max(
                    0.0, state.cost - cost + state.work_price * (old_duration - vertex.duration)
                )
                state.work += vertex.duration - old_duration
                keep_times(problem, network, cost, makespan)
                return True
        for rank in range(first, last + 1):
            network.order[rank] = network.old_order[rank]
            vertices[network.order[rank]].rank = rank
        for rank in range(first, state.size if acyclic else 0):
            ends[network.order[rank]] = vertices[network.order[rank]].end
    dequeue(problem, network, task)
    enqueue(problem, network, task, old_mode, old_before, old_crew_before)
    ends[task], ends[passing] = vertex.end, vertices[passing].end
    return False


@inline
def _soonest(problem: Problem, network: Network, task: int, mode: int) -> tuple[int, int]:
    """Return the task's start at the end of that mode's queues, and its setup there."""
    vertices, ends, option, setup = network.vertices, network.ends, network.options[mode], 0
    last = vertices[option.machine].queue
    if network.state[0].has_setups:
        setup = changeover(problem, option.task, problem.modes[mode].machine, vertices[last].family)[0]
    start = max(ends[vertices[task].route] + vertices[task].lead, ends[last] + setup)
    return max(start, ends[vertices[option.crew].crew]), setup


@inline
def _build(
    problem: Problem, network: Network, start: Array, modes: Array, start_weight: float, generator: Array
) -> None:
    """Queue the tasks in the order of their inherited time plus `start_weight` times their earliest start."""
    vertices, fronts, state, count = network.vertices, network.scratch, network.state[0], 0
    state.size = state.work = 0
    for ring in range(len(network.order), len(vertices)):
        link_on_machine(problem, network, ring, ring)
        link_in_crew(network, ring, ring)
    for route in problem.routes:
        if modes[route.first_task] != NONE:
            fronts[count], network.last_tasks[route.order] = route.first_task, route.end_task - 1
            count += not is_task(network, vertices[route.first_task].route)
    while count:
        best, best_turn = 0, np.inf
        for index in range(count):
            task = fronts[index]
            mode = modes[task] if modes[task] >= 0 else vertices[task].first_mode
            turn = float(start[task] + (problem.modes[mode].duration >> 1))
            if turn < best_turn:
                turn += start_weight * _soonest(problem, network, task, mode)[0]
                if turn < best_turn:
                    best, best_turn = index, turn
        task = fronts[best]
        vertex, mode, lowest = vertices[task], modes[task], np.inf
        if mode == ANY_MODE or (start_weight > 0 and random_share(generator) < FREED_SHARE):
            for option in range(vertex.first_mode, vertex.end_mode):
                soonest, setup = _soonest(problem, network, task, option)
                end = soonest + 1.5 * problem.modes[option].duration + 0.5 * setup
                if end < lowest:
                    mode, lowest = option, end
        rings = network.options[mode]
        enqueue(problem, network, task, mode, vertices[rings.machine].queue, vertices[rings.crew].crew)
        network.ends[task] = earliest_start(network, task) + vertex.duration
        network.order[state.size], vertex.rank = task, state.size
        state.size, state.work, count = (
            state.size + 1,
            state.work + vertex.duration,
            count - (not is_task(network, vertex.successor)),
        )
        fronts[best] = vertex.successor if is_task(network, vertex.successor) else fronts[count]


@kernel
def make_offspring(
    problem: Problem,
    network: Network,
    parents: Plans,
    children: Plans,
    count: int,
    mean: int,
    moves: int,
    hot: float,
    cold: float,
    generator: Array,
) -> None:
    """Make that many children, each annealed for that many moves. A single parent is only annealed."""
    state, cooling = network.state[0], (cold / hot) ** (1 / moves)
    for child in range(count):
        cross_plans(problem, parents, children, child, mean, network.reroutable, generator)
        _build(
            problem,
            network,
            children.start[child],
            children.mode[child],
            EARLIEST_START_WEIGHT * (len(parents.cost) > 1),
            generator,
        )
        cost, makespan = retime(problem, network, 0)
        keep_times(problem, network, cost, makespan)
        children.cost[child], temperature = np.inf, hot
        for move in range(moves):
            kept = move == 0 or (state.critical > 0 and _try_move(problem, network, temperature, generator))
            # Of two plans that cost the same, the one with less work is likelier to improve.
            if kept and state.cost + 0.01 * state.work_price * state.work < children.cost[child]:
                children.cost[child] = state.cost + 0.01 * state.work_price * state.work
                for task in network.order[: state.size]:
                    vertex = network.vertices[task]
                    children.start[child, task], children.mode[child, task] = vertex.end - vertex.duration, vertex.mode
            temperature *= cooling
