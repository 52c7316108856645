"""Fits what is known of an older plan to the present problem: routes, machines and a rank for every task."""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import inline, kernel
from ..problem import NEVER, NO_TIME, NONE, Array, Int32Array, Int64Array, Problem, shortest_durations
from ..timing.placement import work_span

FAR = 2**40
"""A time beyond any plan, yet small enough to sort quickly."""


class Outline(NamedTuple):
    """An older plan by task, and what it becomes in the present problem."""

    route: Array  # by order: the one to follow
    start: Int64Array  # in the older plan, or NO_TIME
    machine: Int32Array  # likewise, or NONE
    free: Int64Array  # by machine: when its frozen work ends
    passed_on: Int64Array  # when a frozen task lets its next step start; NO_TIME for the others
    mode: Int32Array  # filled in: NONE where the task needs a new machine
    rank: Int64Array  # filled in: never below that of a task it waits for; NO_TIME off the chosen routes
    old_rank: Int64Array  # filled in: the same without `give_way`, to break ties


@inline
def shortest_duration(problem: Problem, task: int) -> int:
    """Return the task's duration on its quickest machine."""
    shortest = NEVER
    for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
        shortest = min(shortest, problem.modes[mode].duration)
    return shortest


@inline
def _length(problem: Problem, route: int) -> int:
    length = 0
    for task in range(problem.routes[route].first_task, problem.routes[route].end_task):
        length += shortest_duration(problem, task) + problem.tasks[task].lag
    return length


def likeliest_routes(problem: Problem, start: Array) -> Array:
    """Return, by order, the route that the plan with these starts followed, or else the shortest."""
    first = problem.orders["first_route"].astype(np.int64)
    if len(problem.routes) == len(first):
        return first
    lengths = np.add.reduceat(shortest_durations(problem) + problem.tasks["lag"], problem.routes["first_task"])
    known = np.add.reduceat(start != NO_TIME, problem.routes["first_task"], dtype=np.int64)
    return np.lexsort((lengths, -known, problem.routes["order"]))[first]


@inline
def _has_pin(problem: Problem, route: int) -> bool:
    found = False
    for task in range(problem.routes[route].first_task, problem.routes[route].end_task):
        found |= problem.tasks[task].pin != NO_TIME
    return found


@kernel
def rank_tasks(problem: Problem, outline: Outline, last_task: Array, give_way: bool, rush: bool) -> None:
    """Fill in the outline's modes and ranks. Sorting the tasks by rank gives a sequence.

    With `give_way`, a task that is held up changes machine or lets others pass, and a pinned task takes its place. With
    `rush`, a new order is ranked by its due date instead of last.
    """
    for order in range(len(problem.orders)):
        spec = problem.orders[order]
        route = outline.route[order]
        first = problem.routes[route].first_task
        rank, old_rank = problem.tasks[first].earliest if give_way else -FAR, -FAR
        if outline.start[first] == NO_TIME and not (give_way and _has_pin(problem, route)):
            rank = max(rank, spec.due - 2 * _length(problem, route), 0) if rush and spec.tardiness > 0 else FAR
        for link in range(spec.first_before, spec.end_before):
            before = last_task[problem.links[link]]
            rank, old_rank = max(rank, (outline.rank[before] + 1) >> 1), max(old_rank, outline.old_rank[before])
        ready = rank
        for task in range(first, problem.routes[route].end_task):
            step, mode = problem.tasks[task], NONE
            for option in range(step.first_mode, step.end_mode):
                if problem.modes[option].machine == outline.machine[task]:
                    mode = option
            duration = shortest_duration(problem, task) if mode == NONE else problem.modes[mode].duration
            rank, old_rank = max(ready, outline.start[task]), max(old_rank, outline.start[task])
            if give_way and outline.passed_on[task] != NO_TIME:
                rank = ready
            elif give_way and step.pin != NO_TIME:
                rank = max(ready, step.pin - 1)
            elif give_way and mode != NONE:
                machine = problem.modes[mode].machine
                start = work_span(problem, machine, max(rank, outline.free[machine]), 0, True)[0]
                if start > rank + duration and step.end_mode - step.first_mode > 1:
                    mode = NONE
                else:
                    rank = start
            # Doubled, so that work of no length, or overdue for its pin, ranks before other work of the same instant.
            yields = duration > 0 and not (give_way and NO_TIME < step.pin < ready)
            outline.mode[task], outline.rank[task], outline.old_rank[task] = mode, 2 * rank + yields, old_rank
            lead = duration if mode == NONE or problem.modes[mode].first_lot == NONE else problem.modes[mode].first_lot
            lead = max(lead, int(duration > 0))
            ready = rank + (lead + step.lag if give_way or outline.start[task] == NO_TIME else int(duration > 0))
            ready, last_task[order] = max(ready, outline.passed_on[task]), task
