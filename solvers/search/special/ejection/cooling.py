"""The search for the makespan where each order has one step: annealing over ejection chains."""

import math
from functools import partial

import numpy as np

from ....exact.bounds import machine_prices
from ....problem import Array, Problem, shortest_durations
from ....run import Search, Worker
from ...features import Feature, has
from .chains import anneal_queues, new_chains
from .queues import best_solution, load_queues, new_queues

MOST_PAIRS = 10_000_000
"""The most pairs of a task and a machine. Each worker has a table of them."""
LEAST_PRICE = 0.01
LEAST_SLOPE = 0.3
LONG_QUEUE = 40
"""With this many tasks per machine, saving work counts as much as ending by the target."""
PENALTY_GROWTH = 0.02
HOT, COLD = 0.01, 0.0003
"""The share of moves that should be accepted although they go uphill, at first and at last.

The temperature is adjusted to reach it.
"""
REPLAN_HOT, REPLAN_COLD = 0.002, 0.0001
WIDE, NARROW = 3.0, 0.1
"""In a replan, machines that end within so many typical durations of the makespan count; at first and at last."""
TRIALS = 0.02
"""The share of a replan's moves that should be timed exactly. The estimate's optimism is adjusted to reach it."""
TASKS_PER_SLICE = 400
"""Offering a plan times every task, so a large shop offers one only every few slices."""


def fits(problem: Problem) -> bool:
    """Tell whether each order is one step, and the shop is not too large for a table of tasks by machines."""
    return len(problem.tasks) == len(problem.orders) and len(problem.tasks) * len(problem.machines) <= MOST_PAIRS


def search(search: Search) -> None:
    """Improve `search.best` until the limit."""
    prices = np.maximum(machine_prices(search.problem), LEAST_PRICE)
    search.run(lambda worker: _Annealer(worker, prices).run())
    search.population = []  # the next search starts from the plan in force, and needs no population


class _Annealer:
    """One worker's chain, cooled once over the whole limit."""

    def __init__(self, worker: Worker, prices: Array) -> None:
        problem, (score, start) = worker.search.problem, worker.search.best
        self._worker, self._problem, self._header = worker, problem, problem.header[0]
        self._queues, self._chains = new_queues(problem, prices), new_chains(problem, prices, worker.generator)
        load_queues(problem, self._queues, start.sequence, start.mode, score.makespan)
        self._typical = max(1.0, shortest_durations(problem).mean())
        self._replanning, weight = has(problem, Feature.CHANGE_COST), self._header["makespan"]
        self._control = control = self._chains.control[0]
        control["best_cost"] = self._offered = score.cost - self._header["fixed_cost"]
        control["best_makespan"], control["target"] = score.makespan, score.makespan - self._header["grain"]
        control["temperature"], control["optimism"] = (
            (0.005 if self._replanning else 0.05) * weight * self._typical,
            0.3,
        )
        if not self._replanning:
            control["slope"] = weight * np.clip(len(problem.tasks) / len(problem.machines) / LONG_QUEUE, LEAST_SLOPE, 1)
            control["overshoot"], control["penalty_growth"] = weight, PENALTY_GROWTH

    def run(self) -> None:
        worker, slices = self._worker, 0
        while worker.running:
            if self._replanning:
                self._set_knee()
            self._cool(worker.run_slice(partial(anneal_queues, self._problem, self._queues, self._chains)))
            slices += 1
            if slices % (1 + len(self._problem.tasks) // TASKS_PER_SLICE) == 0:
                self._offer_best()
        self._offer_best()

    def _cool(self, moves: int) -> None:
        control, (hot, cold) = self._control, (REPLAN_HOT, REPLAN_COLD) if self._replanning else (HOT, COLD)
        progress, weight = self._worker.progress, self._header["makespan"]
        temperature = control["temperature"] * _nudge(control["uphill_moves"], moves * hot * (cold / hot) ** progress)
        control["temperature"] = min(temperature, weight * self._typical)
        control["optimism"] = min(1.0, max(1e-3, control["optimism"] * _nudge(control["trials"], moves * TRIALS)))
        control["uphill_moves"] = control["trials"] = 0

    def _set_knee(self) -> None:
        """Set the knee of the surrogate cost to where the machines' ends exceed it by `width` in all.

        A cost that grows with the square of that excess shares the makespan's weight out among the latest machines, so
        that it can be traded against the cost of changing the plan.
        """
        width = self._typical * WIDE * (NARROW / WIDE) ** self._worker.progress
        latest = np.sort(np.append(self._queues.queues["end"], self._header["fixed_end"]))[::-1]
        self._control["knee"] = ((np.cumsum(latest) - width) / np.arange(1, len(latest) + 1)).max()
        self._control["curve"] = self._header["makespan"] / (2 * width)

    def _offer_best(self) -> None:
        if self._control["best_cost"] < self._offered:
            self._offered = self._control["best_cost"]
            self._worker.search.offer(best_solution(self._queues))


def _nudge(counted: int, wanted: float) -> float:
    """Return the factor by which to change a setting, so that a count that grows with it nears the wanted one."""
    return math.exp(0.1 * (wanted - counted) / (wanted + counted + 5))
