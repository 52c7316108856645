"""Runs an annealer from hot to cold within a search's limit, on every worker."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from ...problem import Array, Scored, Solution
from ...run import Search, Worker
from ..features import is_mostly_planned
from ..parameters import PARAMETERS, Tuning
from ..scales import Scales, scales_of

TASKS_PER_SLICE = 400
"""A round has one slice more for so many tasks, since it begins and ends by timing them all."""
LEAST_SLICES = 4
QUENCH_FROM, QUENCH = 0.96, 0.1
MEETINGS = (0.5, 0.75, 0.9)
"""At these shares of the limit, a worker that has fallen behind goes on from the best plan."""
STRICTER, STRICTEST = 1.5, 1e4
"""The factor by which the price of limits rises in a round whose best breaks one, and the most that it rises in all."""


class Prices(NamedTuple):
    """What an annealer adds to the objective."""

    limit: float  # per second over a limit or past a pin
    changeover: float  # per forbidden one
    order_pull: float  # per second until an order ends
    work: float  # per second of a machine's time


class Annealer(Protocol):
    """A solution in a form of its own, with the moves on it."""

    tuning: Tuning

    def load(self, solution: Solution) -> None:
        """Make the solution the present one."""

    def adjust(self, prices: Prices) -> None:
        """Begin a round with those prices."""

    def step(self, temperature: float, count: int) -> int:
        """Make about that many moves, and return how many were made."""

    def best(self) -> Solution:
        """Return the best solution of this round."""


def anneal(makers: Sequence[Callable[[Worker, Scales], Annealer]], search: Search, heat: float = 1.0) -> None:
    """Improve `search.best` until the limit, from that share of the usual heat. Each worker's best is left behind.

    Of two annealers the first has most rounds, and hands its plan to the second for a round now and then.
    """
    bests: dict[int, Solution] = {}
    heat = min(heat, PARAMETERS.replanning_heat) if is_mostly_planned(search.problem) else heat

    def work(worker: Worker) -> None:
        # Once the cost is at its bound, a second cooling turns to the makespan.
        while worker.running or (search.is_warm_up and not bests):
            scales = scales_of(search.problem, search.only_the_tie_is_left)
            bests[worker.index] = _cool(
                worker, [cache(partial(make, worker, scales)) for make in makers], scales, heat
            ).solution

    search.run(work)
    search.population = [search.best.solution, *(best for best in bests.values() if best is not search.best.solution)]


def _cool(worker: Worker, annealers: list[Callable[[], Annealer]], scales: Scales, heat: float) -> Scored:
    search, tuning, began = worker.search, annealers[0]().tuning, worker.progress
    tie, size = search.only_the_tie_is_left, len(search.best.solution.sequence)
    hot = heat * tuning.hot * min(1.0, math.sqrt(search.seconds_per_thousand_tasks / tuning.full_heat_from))
    fall, strictness, meetings, own = min(tuning.cold / hot, 0.3), 1.0, list(MEETINGS), search.best

    def temperature() -> float:
        share = (worker.progress - began) / max(1 - began, 1e-9)
        return float(hot * fall**share * (QUENCH if share > QUENCH_FROM else 1.0))

    annealer = annealers[0]()
    following: Solution | None = own.solution  # what the next round starts from, unless it goes on as it is
    for turn in count(1):
        if following is not None:
            annealer.load(following)
        limit, guidance = strictness * PARAMETERS.limit_price * scales.urgency, min(1, temperature()) * scales.urgency
        annealer.adjust(
            Prices(
                limit,
                10 * limit * scales.duration,
                annealer.tuning.order_pull * guidance,
                annealer.tuning.work_price * guidance,
            )
        )
        for _ in range(LEAST_SLICES + size // TASKS_PER_SLICE):
            worker.run_slice(partial(annealer.step, temperature() * scales.cost), type(annealer))
            if not worker.running:
                break
        latest = search.offer(annealer.best())
        own = min(own, latest, key=lambda scored: scored.score)
        if not worker.running or tie != search.only_the_tie_is_left:
            break
        strictness = max(1.0, strictness / 1.1) if latest.score.keeps_limits else min(strictness * STRICTER, STRICTEST)
        last, annealer = annealer, annealers[-1 if turn % PARAMETERS.rounds_per_handover == 0 else 0]()
        following = None if annealer is last else (own if latest.score.cost == math.inf else latest).solution
        if meetings and worker.progress >= meetings[0]:
            del meetings[0]
            if search.best.score < own.score or not meetings:
                following = search.best.solution
    return own


def shares_by_gain(kinds: Array, in_use: Array) -> Array:
    """Weigh kinds of move by what each has lately gained for its effort, and let those records fade."""
    rates = (kinds["gain"] + 1e-9) / (kinds["effort"] + 1) * in_use
    kinds["gain"] *= PARAMETERS.memory
    kinds["effort"] *= PARAMETERS.memory
    return np.maximum(rates / rates.max(), PARAMETERS.least_rate) ** PARAMETERS.learning
