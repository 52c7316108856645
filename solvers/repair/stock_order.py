"""Searches for an order of the tasks in which none takes more of a material than there is by then.

The search takes one task at a time and puts it back, between the tasks that it must follow and precede, where the
shortfalls of all tasks add up to least. Noise on that sum lets it leave a local minimum.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import inline, kernel
from ..problem import CONSUMES, PRODUCES, Array, FloatArray, Int64Array, Problem

MOST_VISITS = 4_000_000
"""The search gives up after reading so many stock levels, which takes some tens of milliseconds."""
ANY_SHORTFALL = 0.1
"""The fixed cost of a shortfall. Its size is added, as a share of the most that a task takes of the material."""
MOST_NOISE, NOISE_STEPS = 0.6, 32
"""The noise rises to this in so many steps, each of as many moves as there are tasks, and then begins again."""


class Stocks(NamedTuple):
    """The amounts by task and material, for the materials that tasks make."""

    takes: Int64Array
    adds: Int64Array  # what it gives less what it takes
    before: Int64Array  # the stock just before the task, in the present sequence
    weight: FloatArray  # by material: what a unit that is missing counts


def stocked_sequence(problem: Problem, sequence: Array, frozen: int = 0) -> Array:
    """Return the tasks of the sequence in an order that keeps every stock at or above 0, or as near as was found.

    The first `frozen` tasks stay where they are.
    """
    needs, tasks, sequence = problem.needs, problem.tasks, sequence.copy()
    made = np.unique(needs["resource"][needs["kind"] == PRODUCES])
    if not len(made):
        return sequence
    task = np.repeat(np.arange(len(tasks)), tasks["end_need"] - tasks["first_need"])
    takes, gives, before = np.zeros((3, len(tasks), len(made)), np.int64)
    for amounts, kind in ((takes, CONSUMES), (gives, PRODUCES)):
        wanted = (needs["kind"] == kind) & np.isin(needs["resource"], made)
        amounts[task[wanted], np.searchsorted(made, needs["resource"][wanted])] = needs["units"][wanted]
    adds, stock = gives - takes, problem.levels["units"][problem.resources["end_level"][made] - 1]
    before[sequence] = stock + np.cumsum(adds[sequence], axis=0) - adds[sequence]
    stocks, random = Stocks(takes, adds, before, 1 / np.maximum(takes.max(axis=0), 1)), np.random.default_rng(0)
    best, visits = sequence.copy(), min(MOST_VISITS, 100 * len(sequence) ** 3 * len(made))
    picks, noise = random.random(4099), MOST_NOISE / NOISE_STEPS * random.gumbel(size=4093)
    _search(problem, stocks, sequence[frozen:], picks, noise, visits, best[frozen:])
    return best


@inline
def _shortfall(stocks: Stocks, task: int) -> float:
    total = 0.0
    for material in range(len(stocks.weight)):
        missing = stocks.takes[task, material] - max(0, stocks.before[task, material])
        if missing > 0:
            total += ANY_SHORTFALL + stocks.weight[material] * (
                stocks.takes[task, material] - stocks.before[task, material]
            )
    return total


@inline
def _may_swap(problem: Problem, sequence: Array, at: int) -> bool:
    if at < 0 or at + 1 >= len(sequence):
        return False
    sooner, later = problem.tasks[sequence[at]].order, problem.tasks[sequence[at + 1]].order
    for link in range(problem.orders[later].first_before, problem.orders[later].end_before):
        if problem.links[link] == sooner:
            return False
    return sooner != later


@inline
def _swap(stocks: Stocks, sequence: Array, at: int) -> float:
    """Swap the task at that position with the next, and return by how much the shortfalls grow."""
    sooner, later = sequence[at], sequence[at + 1]
    old = _shortfall(stocks, sooner) + _shortfall(stocks, later)
    for material in range(len(stocks.weight)):
        stocks.before[later, material] -= stocks.adds[sooner, material]
        stocks.before[sooner, material] += stocks.adds[later, material]
    sequence[at], sequence[at + 1] = later, sooner
    return _shortfall(stocks, sooner) + _shortfall(stocks, later) - old


@kernel
def _search(
    problem: Problem, stocks: Stocks, sequence: Array, picks: Array, noise: Array, visits: int, best: Array
) -> None:
    total, turn = 0.0, 0
    for task in sequence:
        total += _shortfall(stocks, task)
    least = total
    while visits > 0 and least > ANY_SHORTFALL / 2:
        turn, visits = turn + 1, visits - 1
        at = int(picks[turn % len(picks)] * len(sequence))
        heat = 1 + turn // len(sequence) % NOISE_STEPS
        while _may_swap(problem, sequence, at - 1):
            total, at = total + _swap(stocks, sequence, at - 1), at - 1
        target, lowest = at, total - heat * noise[visits % len(noise)]
        while _may_swap(problem, sequence, at):
            total, at, visits = total + _swap(stocks, sequence, at), at + 1, visits - 2 * len(stocks.weight)
            if total - heat * noise[visits % len(noise)] < lowest:
                target, lowest = at, total - heat * noise[visits % len(noise)]
        while at > target:
            total, at = total + _swap(stocks, sequence, at - 1), at - 1
        if total < least - 1e-9:
            least = total
            for position in range(len(sequence)):
                best[position] = sequence[position]
