"""Evolves a population of plans (a memetic algorithm).

With due dates, local optima differ by which orders they favour, and one annealing run rarely leaves its own.
A child takes each order from one of two parents, so it can combine what is good in both.
"""

import math
from collections.abc import Iterator

import numpy as np

from ....problem import NONE, Array, Problem, Solution
from ....repair.construction import USUAL_RULE, Constructor, varied_rule
from ....repair.dispatch import Rule
from ....run import Search, Worker
from ....timing.evaluation import timetable_of
from ...features import SETUPS, Feature, features_of
from ...parameters import PARAMETERS
from ...scales import scales_of
from ..annealing.chain import Chain
from .crossover import FREED_SHARE, Plans, blank_plans, cross
from .elite import Elite
from .improving import make_offspring
from .network import fits_network, new_network, shared_vertices

NETWORK_FEATURES = SETUPS | Feature.PAUSES | Feature.ASSEMBLY | Feature.CREWS | Feature.TARDINESS | Feature.MAKESPAN
MOST_PER_SLICE = 64
INHERITING_RULE = Rule(0.0, 100.0, 200.0, 100.0, 1.0, 0.0, 0.0, 0.5, 0.1)
"""The rule that turns a child into a plan. It follows the times that the child inherits, and ignores due dates."""


def search(search: Search) -> None:
    """Improve `search.best` until the limit, on a problem that fits the network."""
    elite = Elite(search.problem)
    search.run(lambda worker: evolve(worker, elite, USUAL_RULE, 1.0))
    search.population = [search.best.solution, *solutions_in(search.problem, elite.plans)]


def evolve(worker: Worker, elite: Elite, rule: Rule, until_progress: float) -> None:
    """Make children until the worker's progress reaches that share, offering each new best."""
    search, began = worker.search, worker.progress
    maker, initial_plans, size, offspring_count, initial_count = (
        _offspring_maker(worker),
        _initial_plans(worker, rule),
        4,
        0,
        0,
    )
    while worker.running and worker.progress < until_progress and not search.cost_is_at_bound:
        is_initial = initial_count * search.workers < size or len(elite) < 2
        count = maker.improve_initial(next(initial_plans)) if is_initial else maker.make_offspring(elite.plans)
        share, offspring_count = min(1.0, (worker.progress - began) / (until_progress - began)), offspring_count + count
        size = int(np.clip(maker.growth * math.sqrt(offspring_count * search.workers / max(share, 1e-6)), 4, 100))
        initial_count += is_initial
        for child in range(count):
            elite.admit(maker.children, child, size, PARAMETERS.memetic.spacing * (1 - share))


def make_one_child(worker: Worker) -> None:
    """Make one child, so that every kernel that `evolve` needs is compiled."""
    maker = _offspring_maker(worker)
    maker.improve_initial(worker.search.best.solution)
    maker.make_offspring(Plans(*(rows[:1].copy() for rows in maker.children)))


def _offspring_maker(worker: Worker) -> "_GraphOffspringMaker | _NetworkOffspringMaker":
    problem = worker.search.problem
    quick = features_of(problem) in NETWORK_FEATURES and fits_network(problem)
    return _NetworkOffspringMaker(worker) if quick else _GraphOffspringMaker(worker)


def solutions_in(problem: Problem, plans: Plans) -> list[Solution]:
    """Return the plans as solutions, each with its tasks in order of start."""
    return [_solution(problem, plans, index) for index in range(len(plans.cost))]


def _solution(problem: Problem, plans: Plans, index: int) -> Solution:
    vertices = np.flatnonzero(plans.mode[index] != NONE)
    vertices = vertices[np.argsort(plans.start[index, vertices], kind="stable")]
    modes = plans.mode[index, vertices]
    sequence = (np.searchsorted(problem.tasks["first_mode"], modes, "right") - 1).astype(np.int32)
    solution = Solution.prompt(sequence, np.full(len(problem.tasks), NONE, np.int32))
    solution.mode[sequence], solution.hold[sequence] = modes, plans.hold[index, vertices]
    return solution


def _write(problem: Problem, plans: Plans, solution: Solution, cost: float, vertex_of: Array) -> None:
    """Store the solution as the first of the plans."""
    tasks, vertices = solution.sequence, vertex_of[solution.sequence]
    plans.cost[0], plans.mode[0] = cost, NONE
    plans.start[0, vertices] = timetable_of(problem, solution).start[tasks]
    plans.mode[0, vertices], plans.hold[0, vertices] = solution.mode[tasks], solution.hold[tasks]


def _initial_plans(worker: Worker, rule: Rule) -> Iterator[Solution]:
    """Yield the initial plans: this worker's share of the best plan and the last population, then dispatched ones."""
    search = worker.search
    yield from [search.best.solution, *search.population[1:]][worker.index :: search.workers]
    constructor, orders = Constructor(search.problem), search.problem.tasks["order"]
    while True:
        constructor.dispatcher.bias[:] = worker.random.normal(0, 1, len(search.problem.orders))[orders]
        yield constructor.build(varied_rule(worker.random, rule, 0.4))[1]


class _GraphOffspringMaker:
    """Makes offspring for any objective: the dispatcher follows a child's times, and annealing improves it."""

    growth = PARAMETERS.memetic.growth

    def __init__(self, worker: Worker) -> None:
        self._worker, self._problem = worker, worker.search.problem
        self._chain, self._constructor = Chain(self._problem, worker.generator), Constructor(self._problem)
        self.children, self._offered = blank_plans(1, len(self._problem.tasks)), math.inf
        self._mean, self._tasks = int(self._chain.control["mean_duration"]), np.arange(len(self._problem.tasks))
        self._reroutable = self._problem.orders["end_route"] - self._problem.orders["first_route"] > 1
        self._moves = max(20, int(PARAMETERS.memetic.moves_per_task * len(worker.search.best.solution.sequence)))

    def improve_initial(self, solution: Solution) -> int:
        """Improve an initial plan, and return how many of `children` are filled."""
        self._chain.start_from(solution, self._worker.search.best.score.makespan)
        return self._anneal()

    def make_offspring(self, parents: Plans) -> int:
        problem, random, dispatcher = self._problem, self._worker.random, self._constructor.dispatcher
        cross(problem, parents, self.children, self._mean, self._reroutable, self._worker.generator)
        start, mode, guide = self.children.start[0], self.children.mode[0], dispatcher.guide
        dispatcher.route[:] = np.flatnonzero(mode[problem.routes["first_task"]] != NONE)
        guide["mode"] = np.where(random.random(len(mode)) < FREED_SHARE, NONE, np.maximum(mode, NONE))
        guide["turn"], guide["hold"] = start - int(2 * random.random() * self._mean), self.children.hold[0]
        dispatcher.bias[:] = start * (-100 / self._mean)
        self._chain.open(self._constructor.build(INHERITING_RULE)[1])
        return self._anneal()

    def _anneal(self) -> int:
        chain = self._chain
        chain.cool(PARAMETERS.memetic.hot, PARAMETERS.memetic.cold, self._moves)
        self._worker.moves += chain.step(self._moves)
        chain.learn()
        if (solution := chain.take_new_best()) is None:
            return 0
        if (cost := float(chain.control["best_cost"])) < self._offered:
            self._offered = cost
            chain.offer(self._worker.search, solution)
        _write(self._problem, self.children, solution, cost, self._tasks)
        return 1


class _NetworkOffspringMaker:
    """Makes offspring for problems that fit the network. Many children are made and improved in one kernel call."""

    def __init__(self, worker: Worker) -> None:
        self._worker, self._problem, parameters = worker, worker.search.problem, PARAMETERS.memetic
        problem, self.growth = self._problem, parameters.network_growth
        self._network, self._scales, self._vertex_of = (
            new_network(problem),
            scales_of(problem),
            shared_vertices(problem),
        )
        self.children, self._initial_plan = (blank_plans(count, len(problem.tasks)) for count in (MOST_PER_SLICE, 1))
        per_task = (
            parameters.makespan_moves_per_task if self._scales.makespan_weight else parameters.network_moves_per_task
        )
        self._moves = max(20, int(per_task * len(worker.search.best.solution.sequence)))
        self._offered, self._offspring_count, self._state = math.inf, 0, self._network.state[0]
        self._has_choice = len(problem.modes) > len(problem.tasks) or len(problem.routes) > len(problem.orders)
        self._state["transfers"] = 0.3 * self._has_choice
        self._state["slack_price"] = self._scales.makespan_weight or self._scales.urgency / 2
        self._state["work_price"] = parameters.work_price * self._scales.makespan_weight / len(problem.machines)

    def improve_initial(self, solution: Solution) -> int:
        _write(
            self._problem,
            self._initial_plan,
            solution._replace(hold=np.zeros_like(solution.hold)),
            0.0,
            self._vertex_of,
        )
        self._worker.moves += self._make_children(self._initial_plan, 1)
        return 1

    def make_offspring(self, parents: Plans) -> int:
        self._worker.run_slice(lambda count: self._make_children(parents, min(count, MOST_PER_SLICE)), "make_offspring")
        if self._has_choice:
            kinds = self._network.kinds
            exchanges, transfers = (kinds["gain"] + 1e-9) / (kinds["effort"] + 1)
            self._state["transfers"] = np.clip(
                transfers / (PARAMETERS.memetic.exchange_bias * exchanges + transfers), 0.03, 0.8
            )
        return self._offspring_count

    def _make_children(self, parents: Plans, count: int) -> int:
        problem, children, scales, self._offspring_count = self._problem, self.children, self._scales, count
        hot, cold = PARAMETERS.memetic.hot * scales.cost, PARAMETERS.memetic.cold * scales.cost
        generator = self._worker.generator
        make_offspring(
            problem, self._network, parents, children, count, scales.duration, self._moves, hot, cold, generator
        )
        best = int(children.cost[:count].argmin())
        if children.cost[best] < self._offered:
            self._offered = children.cost[best]
            self._worker.search.offer(_solution(problem, children, best))
        return count * self._moves
