"""Runs a paper's method on one worker, within the search's limit and from the solutions of the last search.

A step of these methods can take from microseconds to minutes, and cannot be resumed. So kernels are not called in
slices. They check the decoder's work counter, whose limit a watching thread sets to 0 when time is up.
"""

import itertools
import threading
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct

from ...problem import NEVER, Array, Problem, Solution
from ...registry import Solver
from ...run import SLICE_SECONDS, Search, Worker
from .decoder import new_decoder
from .encodings import Encoding
from .operators import GenePool, new_population
from .shapes import Shape

Probability = Annotated[float, Meta(ge=0, le=1)]
Size = Annotated[int, Meta(ge=4, le=1000)]
Few = Annotated[int, Meta(ge=1, le=1000)]
Count = Annotated[int, Meta(ge=1, le=10**9)]

KEPT_FOR_NEXT_SEARCH = 4
"""Each worker keeps this many members for the next search. Each must be repaired after an event."""


class MethodRun:
    """Gives a method its encoding, decoder and random numbers, and keeps the best solution that it has found."""

    def __init__(self, worker: Worker, encoding: Any, earlier: list[Solution]) -> None:
        self.worker, self.problem, self.random = worker, worker.search.problem, worker.random
        self.encoding = encoding
        self.decoder = new_decoder(self.problem, worker.generator)
        self.carried = [encoding.genes(solution) for solution in earlier]
        self.best: Array | None = None
        self.best_cost = np.inf
        self._share = 1.0
        self._lock = threading.Lock()
        self.allow(1.0)

    def allow(self, share: float) -> None:
        """Let the run go on until this share of the whole limit is used.

        Decoding one whole schedule counts as a move.
        """
        iterations = self.worker.search.iterations
        with self._lock:
            self._share = share
            allowed = NEVER if iterations is None else int(share * iterations * len(self.problem.orders))
            self.decoder.counter["allowed"] = min(allowed, NEVER) if self.running else 0

    def count_moves(self) -> None:
        """Update the worker's count of moves from the number of orders decoded."""
        self.worker.moves = int(self.decoder.counter[0]["placed"]) // len(self.problem.orders)

    @property
    def running(self) -> bool:
        """Return whether the run is within the share that `allow` has set, and nothing has stopped the search."""
        self.count_moves()
        return self.worker.running and self.worker.progress < self._share

    def steps(self, most: int = NEVER, patience: int = NEVER) -> Iterator[int]:
        """Yield 1, 2, 3 and so on until the limit, `most` steps, or `patience` steps in a row with no new best.

        There is always a first step, so that the shortest run compiles every kernel.
        """
        record, last_gain = self.best_cost, 0
        for step in itertools.count(1):
            yield step
            if self.best_cost < record:
                record, last_gain = self.best_cost, step
            if step >= most or step - last_gain >= patience or self._out_of_budget():
                return

    def population(self, size: int) -> GenePool:
        """Return a population of the members from the last search, filled up with random ones. None is decoded yet."""
        population = new_population(self.encoding.random(self.random, size))
        for member, genes in enumerate(self.carried[:size]):
            population.genes[member] = genes
        return population

    def offer(self, genes: Array, cost: float) -> None:
        """Pass a solution to the search if it is this run's best so far. The first is always passed, even undecoded."""
        if cost < self.best_cost or self.best is None:
            self.best, self.best_cost = genes.copy(), cost
            self.worker.search.offer(self.encoding.solution(genes))

    def offer_best(self, population: GenePool) -> None:
        """Pass the population's best member to the search, if it is this run's best so far."""
        best = population.costs.argmin()
        self.offer(population.genes[best], population.costs[best])

    def keep_best_in(self, population: GenePool) -> None:
        """Put the best solution so far in place of the worst member, if the population has lost it (elitism)."""
        if population.costs.min() > self.best_cost:
            worst = population.costs.argmax()
            population.genes[worst], population.costs[worst] = self.best, self.best_cost

    def leave(self, population: GenePool | None) -> None:
        """Store the best distinct members, for the next search to start from."""
        members = [] if self.best is None else [self.best]
        if population is not None:
            members += [population.genes[member] for member in population.costs.argsort(kind="stable")]
        distinct = {genes.tobytes(): genes for genes in members}
        search = self.worker.search
        for genes in itertools.islice(distinct.values(), KEPT_FOR_NEXT_SEARCH):
            search.population.append(search.evaluate(self.encoding.solution(genes)).solution)

    def watch(self, finished: threading.Event) -> None:
        """Set the decoder's work limit to 0 once the run must end. This runs in a thread of its own."""
        while not finished.wait(SLICE_SECONDS):
            with self._lock:
                if not self.running:
                    self.decoder.counter["allowed"] = 0

    def _out_of_budget(self) -> bool:
        counter = self.decoder.counter[0]
        return not self.running or counter["placed"] >= counter["allowed"]


Method = Callable[[MethodRun, Any], GenePool | None]
"""A method takes its parameters, offers the solutions that it finds, and returns its last population if it has one."""


def method_solver(
    summary: str, shape: Shape, encoding_of: Callable[[Problem], Encoding], method: Method, parameters: Struct
) -> Solver:
    """Return a solver in which each worker runs the method independently."""

    def search_with(search: Search, parameters: Any) -> None:
        earlier = [search.best.solution, *search.population] if search.warm else []
        search.population = []

        def work(worker: Worker) -> None:
            run, finished = MethodRun(worker, encoding_of(search.problem), earlier), threading.Event()
            watcher = threading.Thread(target=run.watch, args=(finished,), name="search-limit")
            watcher.start()
            try:
                population = method(run, parameters)
            finally:
                finished.set()
                watcher.join()
            run.count_moves()
            run.leave(population)
            with search.lock:
                search.infeasible += int(run.decoder.counter[0]["infeasible"])

        search.run(work)

    return Solver(summary, shape.words, search_with, parameters, shape.misfit, keeps_own_best=True)
