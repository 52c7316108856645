"""What every solver works within: a problem, a limit, the best solution so far and the threads that share them."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from .kernels.random import new_generator
from .problem import Problem, Scored, Solution

SLICE_SECONDS = 0.002
"""A running kernel cannot be cancelled, so each call does about this much work."""
MOVES_PER_SECOND = 2e6
"""Every method counts its work in moves of about this cost."""


@dataclass
class Search:
    """One run of a solver: its problem, its limit, and the best solution so far."""

    problem: Problem
    best: Scored  # at first the repair
    evaluate: Callable[[Solution], Scored]
    deadline: float  # by `time.perf_counter`
    iterations: int | None = None  # per worker; when set it replaces the deadline, and one worker repeats exactly
    seed: int = 0
    workers: int = 1
    bound: float = 0.0  # no cost is lower; a solver that proves more may raise it
    warm: bool = False  # whether `best` descends from an earlier search
    population: list[Solution] = field(default_factory=list)  # carried over from that search; leave yours here
    stop: threading.Event = field(default_factory=threading.Event)
    on_best: Callable[[Scored], None] | None = None
    makespan_bound: int = 0
    moves: int = 0
    infeasible: int = 0  # of those moves, the ones that gave no schedule
    lock: threading.Lock = field(default_factory=threading.Lock)

    def offer(self, solution: Solution) -> Scored:
        """Time a solution under every rule, and keep a copy if it is the best so far."""
        return self.offer_scored(self.evaluate(solution))

    def offer_scored(self, scored: Scored) -> Scored:
        """Keep a solution that is timed already, if it is the best so far."""
        with self.lock:
            if scored.score < self.best.score:
                self.best = scored
                if self.on_best:
                    self.on_best(scored)
        return scored

    @property
    def seconds(self) -> float:
        """The time that is left, or about how long the moves take where their number is the limit."""
        return self.iterations / MOVES_PER_SECOND if self.iterations else self.deadline - time.perf_counter()

    @property
    def seconds_per_thousand_tasks(self) -> float:
        """The time that is left, for each thousand tasks of the plan."""
        return 1000 * max(self.seconds, 1e-6) / len(self.best.solution.sequence)

    @property
    def only_the_tie_is_left(self) -> bool:
        """Whether the cost is at its bound, so that only a shorter makespan can be better."""
        return self.best.score.keeps_limits and self.best.score.cost <= self.bound + 1e-6

    @property
    def is_warm_up(self) -> bool:
        """Whether it only serves to compile or load kernels, and so must reach all that a real one could."""
        return self.bound == -np.inf

    @property
    def solved(self) -> bool:
        """Whether the best solution is proven optimal."""
        return self.only_the_tie_is_left and self.best.score.makespan <= self.makespan_bound

    def run(self, work: Callable[["Worker"], None]) -> None:
        """Call `work` once per worker, each in a thread, and return when all have."""
        workers = [Worker(self, index) for index in range(self.workers)]

        def guarded(worker: Worker) -> None:
            try:
                work(worker)
            except BaseException:
                self.stop.set()
                raise

        with ThreadPoolExecutor(self.workers, thread_name_prefix="search") as pool:
            others = [pool.submit(guarded, worker) for worker in workers[1:]]
            guarded(workers[0])
            for other in others:
                other.result()
        self.count_moves(sum(worker.moves for worker in workers))

    def count_moves(self, moves: int) -> None:
        """Add moves that the workers have made."""
        self.moves += moves


class Worker:
    """One thread of a search, with its own random numbers and its own count of moves."""

    def __init__(self, search: Search, index: int) -> None:
        self.search = search
        self.index = index
        self.random = np.random.default_rng([search.seed, index])  # for Python code
        self.generator = new_generator(int(self.random.integers(2**63)))  # for kernels
        self.moves = 0
        self._began = time.perf_counter()
        self._slices: dict[object, int] = {}

    @property
    def progress(self) -> float:
        """The share of the limit that is used, from 0 to 1."""
        if self.search.iterations is not None:
            return min(1.0, self.moves / max(1, self.search.iterations))
        return min(1.0, (time.perf_counter() - self._began) / max(1e-9, self.search.deadline - self._began))

    @property
    def running(self) -> bool:
        """Whether there is time left, and a reason to use it."""
        return self.progress < 1 and not self.search.stop.is_set() and not self.search.solved

    def run_slice(self, kernel: Callable[[int], int], kind: object = None) -> int:
        """Call `kernel(steps)`, which returns the moves it made, with as many steps as fit in a slice.

        Slices of each `kind` are sized apart. Under an iteration limit their size never depends on the clock.
        """
        steps = self._slices.get(kind, 1)
        began = time.perf_counter()
        moves = kernel(steps)
        self.moves += max(1, moves)
        if self.search.iterations is None:
            fullness = (time.perf_counter() - began) / SLICE_SECONDS
        else:
            fullness = moves / min(20_000, max(1, self.search.iterations // 200))
        self._slices[kind] = max(1, min(int(steps / max(fullness, 0.25)), 1_000_000))
        return moves
