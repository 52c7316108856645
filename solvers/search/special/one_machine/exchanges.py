"""Annealing over exchanges of two stretches of a queue, which covers swaps and moves of blocks.

Costs are convex in time, so the slopes bound from below what shifting a stretch costs. That bound takes constant time
and turns most moves down before they are timed.
"""

import math
from typing import NamedTuple

from ....kernels.compiler import inline, kernel
from ....kernels.random import random_below, random_share
from ....problem import Array, Float64, Int64, Int64Array, Problem, Record, Records
from .line import Line, StopRecord, adopt_trial, choose_idle_time, job_cost, prompt_end, time_stop

HOPELESS = 10.0
"""A move that costs more than this many times the temperature is rejected without drawing a random number."""
NEAR = 12
"""Half of the unguided moves span at most this many positions."""


class WalkRecord(Record):
    """The temperature, the mix of moves and the best cost of one annealing."""

    temperature: Float64
    guided: Float64  # the share of moves that bring a task behind one that it has a short setup from
    unscreened: Float64  # the share that are timed whatever the bound says, where that is only an estimate
    best_cost: Float64
    swaps: Float64
    block: Int64


WALK = WalkRecord.dtype()


class Walk(NamedTuple):
    """One worker's annealing."""

    state: Records[WalkRecord]  # one record
    followers: Int64Array  # by task: those with the shortest setups behind it
    best: Records[StopRecord]  # like `Line.stops`
    generator: Array


@inline
def _block_size(walk: Walk) -> int:
    return 1 + random_below(walk.generator, 1 + random_below(walk.generator, walk.state[0].block))


@inline
def _follower_at(line: Line, walk: Walk, at: int) -> int:
    """Draw a task with a short setup from the one before this position, and return its present position."""
    rank = random_below(walk.generator, 1 + random_below(walk.generator, walk.followers.shape[1]))
    return line.position[walk.followers[line.stops[at - 1].task, rank]]


@inline
def _draw(line: Line, walk: Walk) -> tuple[int, int, int, int]:
    """Draw two stretches, each as a first and an end position. They may be out of order or out of range."""
    generator, count = walk.generator, len(line.stops) - 2
    one, kind = 1 + random_below(generator, count), random_share(generator)
    if kind < walk.state[0].guided:
        other, way = _follower_at(line, walk, one), random_below(generator, 8)
        if way == 0:
            low, high = min(one, other), max(one, other)
            return low, low + _block_size(walk), high, high + _block_size(walk)
        if way < 5:
            third = _follower_at(line, walk, other)
        else:
            third = other + _block_size(walk) if way < 7 else one - _block_size(walk)
        if other < one:
            return other, third, third, one
        return (one, other, other, third) if third > other else (third, one, one, other)
    reach = min(count, NEAR) if random_below(generator, 2) else count
    other = one + 1 + random_below(generator, reach)
    if other > count + 1:
        one, other = other - count - 1, one + 1
    if random_share(generator) < walk.state[0].swaps:
        return one, one + 1, other - 1, other
    cut = one + _block_size(walk) if random_below(generator, 2) else other - _block_size(walk)
    if random_below(generator, 4) == 0:
        cut = one + random_below(generator, other - one)
    return one, cut, cut, other


@inline
def _bound_stretch(line: Line, before: int, free: int, first: int, end: int) -> tuple[float, int]:
    """Return a lower bound on the stretch's cost behind that task and time, and the stretch's earliest end."""
    stops = line.stops
    head, last = stops[first], stops[end - 1]
    job, arc = line.jobs[head.task], line.arcs[before, head.task]
    finish = prompt_end(line, job, free, arc.setup)
    if line.traits[0].may_wait and stops[1].block_end < len(stops) - 1:
        finish = max(finish, min(job.due, head.end))
        own = job_cost(job, max(finish, job.due))
    else:
        own = job_cost(job, finish)
    delay, idle = finish - head.end, last.idle - head.idle
    rest = last.cost - head.cost + delay * (stops[min(head.block_end, end - 1)].slope - head.slope)
    return arc.price + own + rest, last.end + (max(0, delay - idle) if idle else delay)


@inline
def _bound(line: Line, one: int, one_end: int, other: int, other_end: int) -> tuple[float, float]:
    """Return a lower bound on the queue's cost after the exchange, and the part of it behind both stretches."""
    stops = line.stops
    free = stops[one - 1].end + (stops[1].idle if one == 1 and line.traits[0].may_wait else 0)
    cost, free = _bound_stretch(line, stops[one - 1].task, free, other, other_end)
    before = stops[other_end - 1].task
    if one_end < other:
        between, free = _bound_stretch(line, before, free, one_end, other)
        cost, before = cost + between, stops[other - 1].task
    moved, free = _bound_stretch(line, before, free, one, one_end)
    behind = _bound_stretch(line, stops[one_end - 1].task, free, other_end, len(stops))[0]
    return stops[one - 1].cost + cost + moved + behind, behind


@inline
def _source(at: int, one: int, one_end: int, other: int, other_end: int) -> int:
    """Return the old position of the task that the exchange brings to `at`, which is from `one` up to `other_end`."""
    if at < one + other_end - other:
        return other + at - one
    return at - other_end + one_end + (other - one if at < other_end - one_end + one else 0)


@inline
def _passes(problem: Problem, line: Line, move: tuple[int, int, int, int], limit: float, behind: float) -> bool:
    """Time the exchange in the trial queue. Keep it and return True, or stop as soon as it must pass the limit."""
    stops, trial, (one, one_end, other, other_end) = line.stops, line.trial, move
    first = one
    if line.traits[0].may_wait:
        for at in range(1, len(stops)):
            trial[at].task = stops[_source(at, one, one_end, other, other_end) if one <= at < other_end else at].task
        choose_idle_time(problem, line)
        first, behind = 1, 0.0
    trial[first - 1] = stops[first - 1]
    for at in range(first, len(stops)):
        trial[at].task = stops[_source(at, one, one_end, other, other_end) if one <= at < other_end else at].task
        time_stop(problem, line, at)
        if trial[at].cost + behind * (at < other_end) > limit:
            return False
    adopt_trial(line, first)
    return True


@kernel
def anneal_line(problem: Problem, line: Line, walk: Walk, load: bool, steps: int) -> int:
    """Try that many exchanges. With `load`, the tasks of `line.stops` are new and the first step times them."""
    state, stops, last = walk.state[0], line.stops, len(line.stops) - 1
    for _ in range(steps):
        move, limit, behind = (1, 1, 1, 1), math.inf, 0.0
        if not load:
            move = one, one_end, other, other_end = _draw(line, walk)
            if not 1 <= one < one_end <= other < other_end <= last:
                continue
            bound, behind = _bound(line, one, one_end, other, other_end)
            if state.unscreened > 0 and random_share(walk.generator) < state.unscreened:
                bound = behind = 0.0
            if bound > stops[last].cost + HOPELESS * state.temperature:
                continue
            limit = stops[last].cost - state.temperature * math.log(random_share(walk.generator))
            if bound > limit:
                continue
        load = False
        if _passes(problem, line, move, limit, behind) and stops[last].cost < state.best_cost:
            state.best_cost = stops[last].cost
            for at in range(last + 1):
                walk.best[at] = stops[at]
    return steps
