"""The search for the makespan over several steps: tabu search, with path relinking among a small elite."""

from collections import deque
from contextlib import suppress
from functools import partial

import numpy as np

from ....exact.bounds import machine_prices
from ....problem import NEVER, Array, Solution
from ....run import Search, Worker
from ...coarse.dispatching import try_dispatching
from ...features import SETUPS, Feature, has
from ...graph.annealing.cooling import polish
from .graph import BACKWARD, FORWARD, load_graph, new_graph
from .memory import new_tabu
from .paths import PLACES_TRIED, search_paths
from .relinking import Elite, Member, between, scattered
from .rerouting import has_route_choice, rerouted

TENURE = 6
MACHINE_TENURE = 6
WORK_WEIGHT = 0.5
LEAST_PRICE = 0.3
PATIENCE = 10_000
"""A run of the tabu search ends after this many moves in a row that find nothing better."""
SHORT_PATIENCE = 1000
REROUTE_FAILURES = 20
RUNS_PER_MEMBER = 16
LARGEST_ELITE = 30
SPACING = 0.2
SLICES_PER_OFFER = 25
LARGE = 1000
"""With more tasks than this, or with setups, a tuned dispatching rule gives a head start."""
SETUP_SHARE = 0.6
"""The tabu search's share of the limit if there are setups. Annealing then saves setups off the critical paths too."""
PULL = 15.0
"""In a replan, moves favour the old order this many times as strongly as the price of `shift` alone would."""
REPLAN_SHARE = 0.5
"""The tabu search's share of the limit in a replan. Annealing then settles the tasks off the critical paths too."""
REPLAN_SCATTER = 0.1
OVERRUN_SHARE = 0.25
"""If no plan has kept the pins and deadlines by this share of the limit, annealing decides which of them to miss."""


def search(search: Search) -> None:
    """Improve `search.best` until the limit."""
    elite, starts = Elite(), deque(search.population)
    prices = np.maximum(machine_prices(search.problem), LEAST_PRICE)

    def work(worker: Worker) -> None:
        if len(search.problem.tasks) > LARGE or has(search.problem, SETUPS):
            try_dispatching(worker)
        _evolve(_TabuSearch(worker, prices), elite, starts)
        if worker.running:
            polish(worker)

    search.run(work)
    search.population = [member.solution for member in elite.members]


def _evolve(searcher: "_TabuSearch", elite: Elite, starts: deque[Solution]) -> None:
    worker, size, runs = searcher.worker, 2, 0
    while not runs or searcher.running:
        start = _next_start(searcher, elite.members, size, starts) if runs else worker.search.best.solution
        child, runs = searcher.improve(start), runs + 1
        progress = min(1.0, max(1e-9, worker.progress / searcher.until))
        size = int(np.clip(runs * worker.search.workers / progress / RUNS_PER_MEMBER, 2, LARGEST_ELITE))
        elite.admit(child, size, SPACING * (1 - progress))


def _next_start(searcher: "_TabuSearch", members: list[Member], size: int, starts: deque[Solution]) -> Solution:
    with suppress(IndexError):
        return starts.popleft()
    problem, random = searcher.worker.search.problem, searcher.worker.random
    if len(members) < size:
        share = REPLAN_SCATTER if searcher.replanning else 1.0 if searcher.worker.progress < 0.3 else 0.2
        return between(problem, members[0], scattered(problem, members[0], random), share, random)
    one, other = random.choice(len(members), 2, replace=False)
    return between(problem, members[one], members[other], random.uniform(0.3, 0.7), random)


class _TabuSearch:
    """One worker's tabu search."""

    def __init__(self, worker: Worker, prices: Array) -> None:
        problem = worker.search.problem
        self.worker, self._problem, self.replanning = worker, problem, has(problem, Feature.CHANGE_COST)
        self.until = REPLAN_SHARE if self.replanning else SETUP_SHARE if has(problem, Feature.SETUP_TABLES) else 1.0
        self._graph, self._tabu = new_graph(problem), new_tabu(problem, prices, worker.generator)
        self._run = run = self._tabu.run[0]
        run["tenure"], run["machine_tenure"], run["work_weight"] = TENURE, MACHINE_TENURE, WORK_WEIGHT
        run["look_back"] = PLACES_TRIED / 2 * problem.modes["duration"].mean()
        run["goal"], self._offered = worker.search.makespan_bound, NEVER
        run["least_overrun"] = NEVER
        if self.replanning:
            header = problem.header[0]
            run["shift"], run["reassign"] = (
                min(1e6, header[term] / header["makespan"]) for term in ("shift", "reassign")
            )
            run["pull"] = PULL * run["shift"]

    @property
    def running(self) -> bool:
        until = min(self.until, OVERRUN_SHARE) if self._run["least_overrun"] else self.until
        return self.worker.running and self.worker.progress < until

    def improve(self, start: Solution) -> Member:
        """Run the tabu search from the start, and then from changes of route for as long as they help."""
        patience = SHORT_PATIENCE if self.replanning else PATIENCE
        if not has_route_choice(self._problem):
            return self._run_from(start, patience)
        member, failures = self._run_from(start, SHORT_PATIENCE, 0.05), 0
        while self.running and failures < REROUTE_FAILURES:
            other = self._run_from(
                rerouted(self._problem, member, self._tabu.prices, self.worker.random), SHORT_PATIENCE, 0.1
            )
            failures = 0 if other.cost < member.cost else failures + 1
            member = other if other.cost <= member.cost else member
        return self._run_from(member.solution, patience)

    def _run_from(self, start: Solution, patience: int, most_progress: float = 1.0) -> Member:
        worker, run, until = self.worker, self._run, self.worker.progress + most_progress
        load_graph(self._problem, self._graph, start.sequence, start.mode)
        run["iteration"] += 2 * max(run["tenure"], run["machine_tenure"])  # so that nothing is forbidden
        run["best"], run["shortest"], run["patience"] = NEVER, NEVER, patience
        slices, over = 0, False
        while not over:
            worker.run_slice(partial(search_paths, self._problem, self._graph, self._tabu))
            slices += 1
            if slices % SLICES_PER_OFFER == 0:
                self._offer_best()
            over = run["iteration"] - run["best_at"] >= patience or run["best"] <= run["goal"]
            over = over or not self.running or worker.progress >= until
        return self._member(self._offer_best())

    def _offer_best(self) -> Solution:
        order, mode = self._tabu.best_order[: self._graph.shape[0]["size"]], self._tabu.best_mode
        best = Solution.prompt(order.copy(), mode.copy())
        if self._run["best"] < self._offered or self.replanning:
            self._offered = self._run["best"]
            self.worker.search.offer(best)
        return best

    def _member(self, solution: Solution) -> Member:
        makespan = load_graph(self._problem, self._graph, solution.sequence, solution.mode)
        ahead, behind, count = self._graph.links[FORWARD], self._graph.links[BACKWARD], len(solution.mode)
        head, tail = ahead["reach"] - ahead["duration"], behind["reach"] - behind["duration"] + makespan
        work = (ahead["duration"] + ahead["queue_gap"])[solution.sequence]
        busy = np.bincount(ahead["machine"][solution.sequence], work, len(self._problem.machines))
        busy += np.where(busy > 0, head[behind["queue"][count:-1]] + tail[ahead["queue"][count:-1]], 0)
        return Member(int(self._run["best"]), solution, (ahead["reach"] - behind["reach"])[:count] / 2, busy)
