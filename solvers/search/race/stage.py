"""A part of a search's limit, given to one method, on the problem itself or on one with some rules left out."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from ...problem import Problem, Scored
from ...run import Search, Worker
from ...timing.evaluation import evaluate, timetable_of
from ..features import EQUIPMENT, Feature, has

WIDE_GAP = 0.08
"""Rules left out that add more than this share to the cost end the stage at once."""
GAP_UNTIL = 0.7
"""Of the stage: until then a narrower gap is borne."""
BROKEN_UNTIL = 0.15
"""Of the stage: by then some plan must have kept the limits."""


class Stage(Search):
    """A search on behalf of the real one. All that it finds is timed under all the rules, and only that counts."""

    def __init__(self, real: Search, problem: Problem, start: Scored, share: float) -> None:
        """Take that share of what is left of the real search's limit."""
        self._real, self._relaxed = real, problem is not real.problem
        timed = partial(evaluate, problem)
        deadline = real.deadline if share == 1 else time.perf_counter() + share * (real.deadline - time.perf_counter())
        iterations = None if real.iterations is None else math.ceil(share * real.iterations)
        super().__init__(problem, timed(start.solution) if self._relaxed else start, timed, deadline, iterations)
        self.workers, self.warm, self.stop, self.population = real.workers, real.warm, real.stop, [*real.population]
        self.bound, self.makespan_bound, self.seed = real.bound, real.makespan_bound, real.seed + real.moves
        self.achieved = start  # its best under all the rules
        self.given_up = False
        self._team: list[Worker] = []

    @property
    def solved(self) -> bool:
        """Whether to stop, which is also when the rules that are left out prove to bind."""
        self.given_up = self.given_up or (self._relaxed and self._rules_bind())
        return self.given_up or super().solved

    def offer_scored(self, scored: Scored) -> Scored:
        """Pass on each plan that could be this stage's best under all the rules, before it counts here."""
        if scored.score < self.achieved.score:
            real = self._real.offer_scored(self._under_all_rules(scored))
            self.achieved = min(self.achieved, real, key=lambda each: each.score)
        return super().offer_scored(scored)

    def run(self, work: Callable[[Worker], None]) -> None:
        """Call `work` once per worker, and watch their progress."""

        def enlisted(worker: Worker) -> None:
            self._team.append(worker)
            work(worker)

        super().run(enlisted)
        self._team = []  # the workers point back here, and would make a cycle

    def count_moves(self, moves: int) -> None:
        """Add the moves here, and charge them to the real search's limit."""
        super().count_moves(moves)
        self._real.count_moves(moves)
        if self._real.iterations is not None:
            self._real.iterations = max(1, self._real.iterations - moves // self.workers)

    def _under_all_rules(self, scored: Scored) -> Scored:
        if not self._relaxed:
            return scored
        solution = scored.solution
        if len(self._real.problem.needs) or has(self._real.problem, Feature.PEOPLE | EQUIPMENT):
            # Supplies, people and tools are handed out in the order of the sequence, which should then be that of time.
            starts = timetable_of(self.problem, solution).start
            solution = solution._replace(
                sequence=solution.sequence[np.argsort(starts[solution.sequence], kind="stable")]
            )
            if has(self._real.problem, Feature.PEOPLE):  # or else work would begin in any gap that its people have
                solution = solution._replace(hold=starts)
        return self._real.evaluate(solution)

    def _rules_bind(self) -> bool:
        free, real = self.best.score, self.achieved.score
        progress = max((worker.progress for worker in self._team), default=0.0)
        if not real.keeps_limits:
            return progress > BROKEN_UNTIL
        return real.cost > free.cost + WIDE_GAP * abs(free.cost) * (progress < GAP_UNTIL) + 1e-6


class GuidedStage(Stage):
    """A stage whose problem costs more than the real one, to lead the search where the real cost is flat."""

    def offer_scored(self, scored: Scored) -> Scored:
        """Pass on each plan that is the best so far here."""
        if scored.score < self.best.score:
            self._real.offer(scored.solution)
        return Search.offer_scored(self, scored)

    def _rules_bind(self) -> bool:
        return False
