"""The population of one search."""

import threading

import numpy as np

from ....problem import NONE, Array, Problem
from .crossover import Plans, blank_plans


class Elite:
    """The best plans that keep their distance from each other, best first. All workers share it.

    `plans` is replaced and never changed, so a kernel can read it with no lock.
    """

    def __init__(self, problem: Problem) -> None:
        self.plans = blank_plans(0, len(problem.tasks))
        self._last_tasks = problem.routes["end_task"] - 1
        self._finishes = np.zeros((0, len(problem.orders)), np.int64)
        self._widest = 0.0
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self.plans.cost)

    def admit(self, children: Plans, child: int, size: int, spacing: float) -> None:
        """Add a child to the elite if it is good enough.

        Of two plans that are nearer than `spacing` times the widest mean distance so far, only the better stays.
        """
        with self._lock:
            costs, cost = self.plans.cost, children.cost[child]
            if len(costs) >= size and cost >= costs[-1]:
                return
            finish = self._finish(children, child)
            distances = np.abs(self._finishes - finish).sum(axis=1)
            self._widest = max(self._widest, distances.sum() / max(1, len(costs)))
            too_near = (distances <= spacing * self._widest).nonzero()[0]
            if len(too_near) and costs[too_near[0]] <= cost:
                return
            rows = list(range(len(costs)))
            if len(too_near):
                del rows[too_near[-1]]
            rows.insert(int(costs.searchsorted(cost)), len(costs))
            kept = np.array(rows[:size])
            self.plans = Plans(*(_with(old, new[child], kept) for old, new in zip(self.plans, children, strict=True)))
            self._finishes = _with(self._finishes, finish, kept)

    def _finish(self, children: Plans, child: int) -> Array:
        """Return when each order's last step starts. The distance between two plans is measured by these times."""
        return children.start[child, self._last_tasks][children.mode[child, self._last_tasks] != NONE]


def _with(rows: Array, row: Array, kept: Array) -> Array:
    return np.concatenate([rows, row[None]])[kept]
