"""The search for one machine: rounds of annealing from the best queue so far, first long and hot, then short."""

import math
from collections.abc import Iterator

import numpy as np

from ....problem import Array, Problem, Records
from ....run import Search, Worker
from ...coarse.dispatching import try_dispatching
from ...features import has_one_queue
from .exchanges import WALK, Walk, anneal_line
from .line import JobRecord, Line, copy_for_worker, new_line, solution_of

MOST_TASKS = 1000
"""The limit is needed since the search keeps a table of all pairs of tasks."""
LARGE = 200
"""With more tasks than this, a tuned dispatching rule gives a head start."""
FOLLOWERS = 10
GUIDED, SWAPS, UNSCREENED = 0.7, 0.4, 0.02
LONG_ROUND, SHORT_ROUND = 600, 60
"""The lengths of the rounds, in moves per pair of tasks."""
LONG_UNTIL, LONG_END = 0.6, 0.9
"""The shares of the limit until which long rounds begin, and by which the last one must be over."""
HOT, COLD = 0.9, 0.1
REHEAT_LEAST, REHEAT_MOST, FROZEN = 0.15, 0.7, 0.02
FULL_HEAT_FROM = 50
"""With fewer moves per pair of tasks than this over the whole limit, the search runs at a lower temperature."""
LEAST_STAGES = 20
SLICES_PER_OFFER = 25


def fits(problem: Problem) -> bool:
    """Tell whether each order is one step, and all are on the same machine."""
    return 2 <= len(problem.tasks) <= MOST_TASKS and has_one_queue(problem)


def search(search: Search) -> None:
    """Improve `search.best` until the limit."""
    line = new_line(search.problem)
    followers = _followers(line)
    search.run(lambda worker: _Rounds(worker, copy_for_worker(line), followers).run())
    search.population = []  # the next search starts from the plan in force, and needs no population


def _followers(line: Line) -> Array:
    """Return, by task, the tasks with the shortest setups behind it; of equals, those that are due nearest to it."""
    count, due, setups = len(line.jobs) - 1, line.jobs["due"], line.arcs["setup"][:, :-1]
    if not setups.any():
        return np.zeros((count + 1, 1), np.int64)
    apart = np.abs(due[:, None] - due[:count])
    keys = setups + apart / (apart.max() + 1)
    np.fill_diagonal(keys, math.inf)
    return np.ascontiguousarray(np.argsort(keys, axis=1)[:, :FOLLOWERS])


def _sorted_queues(jobs: Records[JobRecord]) -> Iterator[Array]:
    """Yield initial queues: by due date, by Smith's ratio and, if earliness costs, in V shapes."""
    yield np.argsort(jobs["due"], kind="stable")
    length = np.maximum(jobs["duration"], 1)
    late, early = np.argsort(-jobs["tardiness"] / length), np.argsort(jobs["earliness"] / length)
    yield late
    if jobs["earliness"].any():
        worth = jobs["earliness"] + jobs["tardiness"]
        for delay in (0, 0.25, 0.5):
            late_ratio = (jobs["tardiness"] - delay * worth.mean() * length / length.mean() / 4) / np.maximum(
                worth, 1e-9
            )
            for limit in np.quantile(late_ratio, np.linspace(0.2, 0.9, 8)):
                yield np.append(early[late_ratio[early] > limit], late[late_ratio[late] <= limit])


class _Rounds:
    """One worker's annealing."""

    def __init__(self, worker: Worker, line: Line, followers: Array) -> None:
        self._worker, self._problem, self._line = worker, worker.search.problem, line
        self._walk = Walk(np.zeros(1, WALK), followers, line.stops.copy(), worker.generator)
        self._state = state = self._walk.state[0]
        jobs, traits = line.jobs, line.traits[0]
        self._pairs, self._setup, self._offered = len(jobs) ** 2, float(line.arcs["setup"][:, :-1].mean()), math.inf
        self._swap_cost = float((jobs["tardiness"] + jobs["earliness"]).mean() * jobs["duration"].mean())
        state["guided"], state["swaps"], state["block"] = (GUIDED, SWAPS, 6) if self._setup else (0, SWAPS, 2)
        state["unscreened"], state["best_cost"] = UNSCREENED * (traits["may_wait"] or traits["has_pauses"]), math.inf

    def run(self) -> None:
        worker = self._worker
        for queue in _sorted_queues(self._line.jobs[:-1]):
            self._load(queue)
        self._offer_best()
        if self._setup and len(self._problem.tasks) > LARGE:
            try_dispatching(worker)
        while worker.running and worker.progress < LONG_UNTIL:
            self._round(HOT, COLD, LONG_ROUND * self._pairs, LONG_END)
        while worker.running:
            heat = REHEAT_LEAST * (REHEAT_MOST / REHEAT_LEAST) ** worker.random.random()
            self._round(heat, FROZEN, SHORT_ROUND * self._pairs, 1.0)

    def _round(self, hot: float, cold: float, moves: int, until: float) -> None:
        """Cool from `hot` to `cold` in that many moves, or by that progress if it comes sooner."""
        worker, began, made, slices, share = self._worker, self._worker.progress, 0, 0, 0.0
        self._state["best_cost"] = math.inf
        self._load(worker.search.best.solution.sequence)

        def stage(steps: int) -> int:
            return anneal_line(self._problem, self._line, self._walk, False, min(steps, moves // LEAST_STAGES))

        while worker.running and share < 1:
            self._state["temperature"] = self._scale() * hot * (cold / hot) ** share
            made, slices = made + worker.run_slice(stage), slices + 1
            share = max(made / moves, (worker.progress - began) / max(1e-9, until - began))
            if slices % SLICES_PER_OFFER == 0:
                self._offer_best()
        self._offer_best()

    def _load(self, queue: Array) -> None:
        self._line.stops["task"][1:-1] = queue
        anneal_line(self._problem, self._line, self._walk, True, 1)

    def _offer_best(self) -> None:
        if self._state["best_cost"] < self._offered:
            self._offered = self._state["best_cost"]
            self._worker.search.offer(solution_of(self._walk.best))

    def _scale(self) -> float:
        """Return the cost of a typical small change: a swap of neighbours, and a setup that delays all behind it."""
        worker, slope = self._worker, self._walk.best["slope"]
        most = (self._line.jobs["tardiness"] + self._line.jobs["earliness"]).sum()  # leaves out missed pins
        delay = min(most, np.abs(slope[-1] - slope).mean()) + self._problem.header[0]["setup"]
        expected = worker.moves / max(worker.progress, 1e-9) / self._pairs
        return float(0.1 * self._swap_cost + 0.3 * delay * self._setup) * math.sqrt(min(1.0, expected / FULL_HEAT_FROM))
