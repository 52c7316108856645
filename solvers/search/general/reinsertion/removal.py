"""Chooses the tasks that a move takes off the timetable, and the priorities by which they are booked again."""

import numpy as np

from ....kernels.compiler import inline
from ....kernels.random import random_below, random_share
from ....problem import CONSUMES, NEVER, NONE, PRODUCES, Array, Float64, Int64, Problem, Record
from ....timing.supplies import END
from .bookings import Bookings, first_run_from
from .requests import request

COMPETING_ORDERS, NEARBY_RUNS, TIME_WINDOW = range(3)
BY_START, BY_DUE_DATE, AT_RANDOM = range(3)
FIRST = -(2.0**50)
"""A priority that comes before every start."""
SEED_TRIES = 4
REROUTING_SHARE = 0.5
MOST_REROUTED = 4


class NeighbourhoodRecord(Record):
    """One way of choosing the tasks to remove, with its recent effort and gain."""

    removal: Int64  # COMPETING_ORDERS, NEARBY_RUNS or TIME_WINDOW
    size: Int64  # the most orders, or runs, that it takes
    ordering: Int64  # the order in which competing orders are booked again
    until: Float64  # its cumulative probability of being drawn
    effort: Float64
    gain: Float64


NEIGHBOURHOOD = NeighbourhoodRecord.dtype()


@inline
def _first_task(problem: Problem, plan: Bookings, order: int) -> int:
    return problem.routes[plan.routes[order]].first_task


@inline
def _last_task(problem: Problem, plan: Bookings, order: int) -> int:
    return problem.routes[plan.routes[order]].end_task - 1


@inline
def _any_task(problem: Problem, plan: Bookings, order: int, generator: Array) -> int:
    route = problem.routes[plan.routes[order]]
    return route.first_task + random_below(generator, route.end_task - route.first_task)


@inline
def _seed_order(problem: Problem, plan: Bookings, generator: Array) -> int:
    """Draw an order, and more often one that costs something or breaks a limit."""
    order = 0
    for _ in range(1 + random_below(generator, 2 * SEED_TRIES)):
        order = random_below(generator, len(problem.orders))
        route, is_costly = problem.routes[plan.routes[order]], False
        for booking in plan.tasks[route.first_task : route.end_task]:
            is_costly |= (booking.cost > 0) | (booking.overrun + booking.pin_delay > 0) | booking.forbidden
        if is_costly:
            break
    return order


@inline
def _competing_machine(problem: Problem, task: int, generator: Array) -> int:
    """Draw a machine whose work may be in the task's way: one of its own, or any if it shares supplies."""
    spec = problem.tasks[task]
    if spec.first_need < spec.end_need and random_below(generator, 2):
        return problem.modes[random_below(generator, len(problem.modes))].machine
    return problem.modes[spec.first_mode + random_below(generator, spec.end_mode - spec.first_mode)].machine


@inline
def _run_at(plan: Bookings, machine: int, instant: int) -> int:
    """Find the machine's first run that ends after the instant."""
    index = first_run_from(plan, machine, instant)
    return index - (plan.runs[index - 1].end > instant and plan.runs[index - 1].head != NONE)


@inline
def _request_run(plan: Bookings, head: int, delay: float) -> None:
    """Request a run's members. The last to be ready comes first, so that a batch can form again."""
    member = head
    while member != NONE:
        booking = plan.tasks[member]
        request(plan, member, booking.start + delay + (booking.start - booking.ready) / (booking.start + 1.0))
        member = booking.next_member


@inline
def _request_rest_of_route(problem: Problem, plan: Bookings, task: int, priority: float) -> None:
    """Request the task and the steps after it: all with that priority, or by their starts if it is infinite."""
    for step in range(task, problem.routes[problem.tasks[task].route].end_task):
        request(plan, step, priority if priority < np.inf else plan.tasks[step].start)


@inline
def _take_competing_orders(
    problem: Problem, plan: Bookings, kind: NeighbourhoodRecord, order: int, mean: int, generator: Array
) -> None:
    """Request orders that run where and when the steps of the seed order could have run."""
    first, last = _first_task(problem, plan, order), _last_task(problem, plan, order)
    span, whole = plan.tasks[last].end - plan.tasks[first].ready, random_below(generator, 2)
    for _ in range(random_below(generator, kind.size) + (kind.size >> 1)):
        task = _any_task(problem, plan, order, generator)
        low = max(plan.tasks[first].ready, plan.tasks[task].ready - int(span * random_share(generator) ** 2)) - mean
        time = low + int((plan.tasks[task].end + mean - low) * random_share(generator))
        competitor = plan.runs[_run_at(plan, _competing_machine(problem, task, generator), time)].head
        while competitor != NONE and plan.tasks[competitor].next_member != NONE and random_below(generator, 2):
            competitor = plan.tasks[competitor].next_member
        if competitor == NONE:
            continue
        spec, priority = problem.orders[problem.tasks[competitor].order], np.inf
        if kind.ordering == BY_DUE_DATE:
            due = spec.due if spec.tardiness + spec.late > 0 else plan.tasks[competitor].start + span
            priority = min(due, spec.deadline) + span * (random_share(generator) - 0.5)
        elif kind.ordering == AT_RANDOM:
            priority = random_share(generator)
        if whole:
            competitor = _first_task(problem, plan, problem.tasks[competitor].order)
        _request_rest_of_route(problem, plan, competitor, priority)


@inline
def _take_nearby_runs(problem: Problem, plan: Bookings, size: int, task: int, mean: int, generator: Array) -> None:
    """Request consecutive runs from about the task's time, on its own machine and on competing ones."""
    booking, left = plan.tasks[task], 2 + random_below(generator, size)
    machine, noise = problem.modes[booking.mode].machine, 4 * mean * random_share(generator) ** 3
    while left > 0:
        length = 1 + random_below(generator, left)
        time = booking.start - int(mean * length * random_share(generator))
        if random_below(generator, 4) == 0:
            time = booking.ready + int((booking.start - booking.ready) * random_share(generator))
        first = _run_at(plan, machine, time)
        for index in range(first, min(first + length, plan.queues[machine].last)):
            _request_run(plan, plan.runs[index].head, noise * (random_share(generator) - 0.5))
        machine, left = _competing_machine(problem, task, generator), left - length


@inline
def _take_time_window(problem: Problem, plan: Bookings, begin: int, end: int) -> None:
    """Request all that starts between those times, to be booked again in the same order."""
    for machine in range(len(problem.machines)):
        index = first_run_from(plan, machine, begin)
        while plan.runs[index].start <= min(end, NEVER):
            _request_run(plan, plan.runs[index].head, 0.0)
            index += 1


@inline
def _net_use(problem: Problem, route: int, material: int) -> int:
    """Return how much of the material the route takes, less what it gives."""
    spec, units = problem.routes[route], 0
    for need in problem.needs[problem.tasks[spec.first_task].first_need : problem.tasks[spec.end_task - 1].end_need]:
        if need.resource == material:
            units += need.units * (int(need.kind == CONSUMES) - int(need.kind == PRODUCES))
    return units


@inline
def _other_route(problem: Problem, plan: Bookings, order: int, generator: Array) -> int:
    spec = problem.orders[order]
    route = spec.first_route + random_below(generator, spec.end_route - spec.first_route - 1)
    return min(route + (route >= plan.routes[order]), spec.end_route - 1)


@inline
def _choose_routes(problem: Problem, plan: Bookings, order: int, changes: Array, generator: Array) -> int:
    """Draw another route for the order, and for as many others as it takes to keep the materials covered.

    The new routes are written to `changes`. Returns their number, which is 0 if no cover was found.
    """
    changes[0], count = _other_route(problem, plan, order, generator), 1
    for _ in range(8 * MOST_REROUTED):
        lacking = NONE
        for material in range(len(problem.resources)):
            left, used = plan.spare.levels[plan.spare.bounds[material, END] - 1].units, 0
            for route in changes[:count]:
                old_route = plan.routes[problem.routes[route].order]
                used += _net_use(problem, route, material) - _net_use(problem, old_route, material)
            if used > max(left, 0):
                lacking = material
        if lacking == NONE:
            return count
        other = random_below(generator, len(problem.orders))
        route, is_new = _other_route(problem, plan, other, generator), count < MOST_REROUTED
        for known in changes[:count]:
            is_new &= problem.routes[known].order != other
        if is_new and _net_use(problem, route, lacking) < _net_use(problem, plan.routes[other], lacking):
            changes[count], count = route, count + 1
    return 0


@inline
def change_route(problem: Problem, plan: Bookings, route: int) -> None:
    """Request the tasks of a route in place of those of its order's old one, which must be requested already."""
    order = problem.routes[route].order
    first, last = _first_task(problem, plan, order), _last_task(problem, plan, order)
    new_first, new_end = problem.routes[route].first_task, problem.routes[route].end_task
    for task in range(new_first, new_end):
        # Each takes the place of the step that stood as far along the old route.
        request(
            plan, task, plan.requests[first + (task - new_first) * (last + 1 - first) // (new_end - new_first)].priority
        )
    plan.tasks[new_end - 1].end, plan.routes[order] = plan.tasks[last].end, route
    for task in range(first, last + 1):
        plan.requests[task].pending = False
    plan.counts[0].pending -= last + 1 - first


@inline
def choose_removal(
    problem: Problem,
    plan: Bookings,
    kind: NeighbourhoodRecord,
    mean: int,
    pace: float,
    changes: Array,
    generator: Array,
) -> tuple[int, int]:
    """Request the tasks of one move. Returns its seed order, and how many new routes it has written to `changes`.

    `pace` is the usual time from one start in the shop to the next.
    """
    order = _seed_order(problem, plan, generator)
    first, task, rerouted = _first_task(problem, plan, order), _any_task(problem, plan, order, generator), 0
    booking, spec = plan.tasks[task], problem.orders[order]
    if spec.end_route - spec.first_route > 1 and random_share(generator) < REROUTING_SHARE:
        rerouted = _choose_routes(problem, plan, order, changes, generator)
    if kind.removal == COMPETING_ORDERS:
        _request_rest_of_route(problem, plan, first if random_below(generator, 2) else task, FIRST)
        _take_competing_orders(problem, plan, kind, order, mean, generator)
    elif kind.removal == NEARBY_RUNS:
        if random_below(generator, 2):
            request(plan, task, FIRST)
        _take_nearby_runs(problem, plan, kind.size, task, mean, generator)
    else:
        width = int(kind.size * pace)
        shift = min(width / 2, 6 * mean) * (2 * random_share(generator) - 1)
        for step in range(first if shift < 0 else task, task + 1):
            request(plan, step, plan.tasks[step].start + shift)
        begin = booking.start + int(min(shift, 0))
        for route in changes[:rerouted]:
            begin = min(begin, plan.tasks[_first_task(problem, plan, problem.routes[route].order)].start)
        _take_time_window(problem, plan, begin, begin + width)
    for route in changes[:rerouted]:
        _request_rest_of_route(problem, plan, _first_task(problem, plan, problem.routes[route].order), np.inf)
    return order, rerouted
