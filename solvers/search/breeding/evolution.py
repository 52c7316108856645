"""Evolves a population of plans (a memetic algorithm).

With due dates, plans fall into valleys by which orders they favour, and one annealing run rarely leaves its own.
A child takes each order from one of two parents, so it can combine what is good in two valleys.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...problem import NONE, Problem, Solution
from ...repair.construction import Constructor, varied_rule
from ...repair.dispatch import Rule
from ...run import Worker
from ...timing.timetable import new_timetable, time_solution
from .. import shapes
from ..annealing.chain import Chain
from .network import new_network
from .offspring import FREED_SHARE, Plans, blank_plans, breed, cross
from .pool import Herd

MOST_PER_SLICE = 64
POOL_GROWTH, QUICK_POOL_GROWTH = 0.3, 0.55
"""The pool holds this times the root of the number of children that the search will have time for."""
SPACING = 0.2
MOVES_PER_TASK, QUICK_MOVES_PER_TASK = 30, 10
"""For which each child is annealed."""
HOT, COLD = 1.0, 0.2
INHERITING_RULE = Rule(0.0, 100.0, 200.0, 100.0, 1.0, 0.0, 0.0, 0.5, 0.1)
"""Due dates count for nothing beside the times that a child inherits."""


def evolve(worker: Worker, chain: Chain, pool: Herd, rule: Rule, until_progress: float) -> None:
    """Breed until the worker's progress reaches that share, offering each new best."""
    search, began = worker.search, worker.progress
    breeder, founders, size, born = _breeder(worker, chain), _founders(worker, rule), 4, 0
    while worker.running and worker.progress < until_progress and not search.only_the_tie_is_left:
        founding = breeder.founders * search.workers < size or len(pool) < 2
        count = breeder.found(next(founders)) if founding else breeder.breed(pool.plans)
        share, born = min(1.0, (worker.progress - began) / (until_progress - began)), born + count
        size = int(np.clip(breeder.growth * math.sqrt(born * search.workers / max(share, 1e-6)), 4, 100))
        for child in range(count):
            pool.admit(breeder.children, child, size, SPACING * (1 - share))


def breed_once(worker: Worker, chain: Chain) -> None:
    """Reach every kernel that `evolve` needs."""
    breeder = _breeder(worker, chain)
    breeder.found(worker.search.best.solution)
    breeder.breed(Plans(*(rows[:1].copy() for rows in breeder.children)))


def _breeder(worker: Worker, chain: Chain) -> "_Breeder":
    return (_QuickBreeder if shapes.only_tardiness_counts(worker.search.problem) else _Breeder)(worker, chain)


def solutions_in(problem: Problem, plans: Plans) -> list[Solution]:
    """The plans, each with its tasks in order of start."""
    return [_solution(problem, plans, index) for index in range(len(plans.cost))]


def _solution(problem: Problem, plans: Plans, index: int) -> Solution:
    mode = plans.mode[index].copy()
    tasks = np.flatnonzero(mode != NONE).astype(np.int32)
    sequence = tasks[np.argsort(plans.start[index, tasks], kind="stable")]
    solution = Solution.prompt(sequence, mode)._replace(hold=plans.hold[index].copy())
    solution.joins[sequence[1:]] = np.diff(plans.start[index, sequence]) == 0 if shapes.has_batches(problem) else False
    return solution


def _founders(worker: Worker, rule: Rule) -> Iterator[Solution]:
    """The best plan, this worker's share of the last search's population, and then dispatched plans."""
    search = worker.search
    yield from [search.best.solution, *search.population[1:]][worker.index :: search.workers]
    constructor, orders = Constructor(search.problem), search.problem.tasks["order"]
    while True:
        constructor.dispatcher.bias[:] = worker.random.normal(0, 1, len(search.problem.orders))[orders]
        yield constructor.build(varied_rule(worker.random, rule, 0.4))[1]


class _Breeder:
    """For any shop: the dispatcher follows a child's times, and the general annealer improves its plan."""

    growth = POOL_GROWTH

    def __init__(self, worker: Worker, chain: Chain) -> None:
        self._worker, self._problem, self._chain = worker, worker.search.problem, chain
        self.children, self.founders = blank_plans(MOST_PER_SLICE, len(self._problem.tasks)), 0
        self._timetable = new_timetable(self._problem)
        self._mean, self._offered = int(chain.tally["mean_duration"]), math.inf
        self._moves = max(20, int(MOVES_PER_TASK * len(worker.search.best.solution.sequence)))

    @cached_property
    def _constructor(self) -> Constructor:
        return Constructor(self._problem)

    def found(self, solution: Solution) -> int:
        """Improve a plan that has no parents. Like `breed`, it returns how many of `children` it has filled."""
        self.founders += 1
        self._chain.start_from(solution, self._worker.search.best.score.makespan)
        return self._anneal()

    def breed(self, parents: Plans) -> int:
        problem, random, dispatcher = self._problem, self._worker.random, self._constructor.dispatcher
        cross(problem, parents, self.children, self._mean, self._worker.generator)
        start, mode, guide = self.children.start[0], self.children.mode[0], dispatcher.guide
        dispatcher.route[:] = np.flatnonzero(mode[problem.routes["first_task"]] != NONE)
        guide["mode"] = np.where(random.random(len(mode)) < FREED_SHARE, NONE, np.maximum(mode, NONE))
        guide["turn"], guide["hold"] = start - int(2 * random.random() * self._mean), self.children.hold[0]
        dispatcher.bias[:] = start * (-100 / self._mean)
        self._chain.open(self._constructor.build(INHERITING_RULE)[1])
        return self._anneal()

    def _anneal(self) -> int:
        chain = self._chain
        chain.cool(HOT, COLD, self._moves)
        self._worker.moves += chain.step(self._moves)
        chain.learn()
        if (solution := chain.take_new_best()) is None:
            return 0
        if (cost := float(chain.tally["best_cost"])) < self._offered:
            self._offered = cost
            chain.offer(self._worker.search, solution)
        self._write(self.children, solution, cost)
        return 1

    def _write(self, plans: Plans, solution: Solution, cost: float) -> None:
        time_solution(self._problem, solution, self._timetable)
        plans.cost[0], plans.start[0], plans.mode[0], plans.hold[0] = (
            cost,
            self._timetable.start,
            solution.mode,
            solution.hold,
        )


class _QuickBreeder(_Breeder):
    """Where only tardiness counts, a whole brood is made and improved in one kernel."""

    growth = QUICK_POOL_GROWTH

    def __init__(self, worker: Worker, chain: Chain) -> None:
        super().__init__(worker, chain)
        self._network, self._founder = new_network(self._problem), blank_plans(1, len(self._problem.tasks))
        self._moves, self._born = max(20, int(QUICK_MOVES_PER_TASK * len(worker.search.best.solution.sequence))), 0

    def found(self, solution: Solution) -> int:
        self.founders += 1
        self._write(self._founder, solution, 0.0)
        self._worker.moves += self._brood(self._founder, 1)
        return 1

    def breed(self, parents: Plans) -> int:
        self._worker.run_slice(lambda count: self._brood(parents, min(count, MOST_PER_SLICE)), "breed")
        return self._born

    def _brood(self, parents: Plans, count: int) -> int:
        problem, scale, self._born = self._problem, self._chain.scale, count
        breed(
            problem,
            self._network,
            parents,
            self.children,
            count,
            self._mean,
            self._moves,
            HOT * scale,
            COLD * scale,
            self._worker.generator,
        )
        best = int(self.children.cost[:count].argmin())
        if self.children.cost[best] < self._offered:
            self._offered = self.children.cost[best]
            self._worker.search.offer(_solution(problem, self.children, best))
        return count * self._moves
