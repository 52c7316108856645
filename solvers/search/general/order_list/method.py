"""The annealer of a list of whole orders, as `cooling` runs it."""

import numpy as np

from ....problem import NEVER, NO_TIME, NONE, Array, Problem, Solution
from ....run import Search, Worker
from ....timing.evaluation import timetable_of
from ...features import SETUPS, TERMS, Feature, has
from ...parameters import PARAMETERS
from ...scales import Scales, scales_of
from ..cooling import Prices
from .loop import anneal, place_best
from .placing import CONTROL, PREFIX, PRESENT, STEP, TRIAL, WAY, OrderList

TASKS_PER_MOVE = 150
"""Placing so many tasks counts as one of a search's moves."""


def suits(search: Search) -> bool:
    """Tell whether orders have several steps, and the best plan yet is not much longer with its orders placed whole."""
    problem = search.problem
    if len(problem.orders) < 2 or len(problem.tasks) == len(problem.routes):
        return False
    if search.is_warm_up or not search.best.score.keeps_limits:
        return True
    annealer = OrderListAnnealer(Worker(search, 0), scales_of(problem))
    annealer.load(search.best.solution)
    return annealer.makespan <= PARAMETERS.order_list.longest_makespan * search.best.score.makespan


def new_order_list(problem: Problem) -> OrderList:
    """Make the arrays for a problem, with no solution in them."""
    tasks, modes, machines, count = problem.tasks, problem.modes, problem.machines, len(problem.orders)
    steps, control = np.zeros(len(tasks), STEP), np.zeros(1, CONTROL)
    steps["lag"], steps["max_wait"], steps["mode"] = tasks["lag"], tasks["max_wait"], tasks["first_mode"]
    steps["machine"], steps["duration"] = modes["machine"][steps["mode"]], modes["duration"][steps["mode"]]
    control["has_setups"] = has(problem, SETUPS)
    heads, tails = (
        np.zeros((2, count + 1, 2 * len(machines)), np.int64),
        np.zeros((count + 1, 2 * len(machines)), np.int64),
    )
    heads[PRESENT, 0], tails[0, len(machines) :] = np.concatenate([machines["free"], machines["family"]]), NONE
    prefixes = np.zeros((2, count + 1), PREFIX)
    prefixes["makespan"] = problem.header[0]["fixed_end"]
    lists = np.zeros((2, count), np.int32)
    return OrderList(control, steps, _ways(problem), lists, lists[0].copy(), heads, prefixes, tails, tails[0].copy())


def _ways(problem: Problem) -> Array:
    tasks, modes, machines, routes = problem.tasks, problem.modes, problem.machines, problem.routes
    ways, orders, first = np.zeros(len(routes), WAY), problem.orders[routes["order"]], routes["first_task"]
    ways["first_task"], ways["end_task"], ways["release"] = first, routes["end_task"], tasks["earliest"][first]
    ways["due"], ways["weight"], ways["flow"] = orders["due"], orders["tardiness"], orders["flow"]
    ruled = (machines["calendar"] != NONE) | machines["unlimited"] | ~machines["anticipatory"] | (machines["price"] > 0)
    ruled = np.logical_or.reduceat(ruled[modes["machine"]] | (modes["first_lot"] != NONE), tasks["first_mode"])
    ruled |= (tasks["pin"] != NO_TIME) | (tasks["latest"] < NEVER) | (tasks["last_parts"] != NO_TIME)
    dated = (orders["earliness"] + orders["late"] > 0) | (orders["deadline"] < NEVER)
    priced = has(problem, Feature.CHANGE_COST | Feature.SETUP_COST)
    ways["has_rules"] = np.logical_or.reduceat(ruled, first) | dated | priced
    ways["has_choice"] = np.logical_or.reduceat(tasks["end_mode"] - tasks["first_mode"] > 1, first)
    ways["has_choice"] |= has(problem, SETUPS)
    ways["has_waits"] = np.logical_or.reduceat(tasks["max_wait"] < NEVER, first)
    return ways


class OrderListAnnealer:
    """One worker's list of orders."""

    def __init__(self, worker: Worker, scales: Scales) -> None:
        self._generator, problem, parameters = worker.generator, worker.search.problem, PARAMETERS.order_list
        self._problem, self._plan = problem, new_order_list(problem)
        self.tuning = parameters.tuning if scales.makespan_weight else parameters.tardiness_tuning
        self._control = control = self._plan.control[0]
        control["makespan_weight"], control["delay_tolerance"] = (
            scales.makespan_weight,
            parameters.delay_tolerance * scales.duration,
        )
        control["idle_weight"], control["reach"] = parameters.idle_weight, min(parameters.reach, len(problem.orders))
        only_makespan = not has(problem, TERMS & ~(Feature.MAKESPAN | Feature.CHANGE_COST))
        if scales.makespan_weight and only_makespan and len(problem.modes) == len(problem.tasks):
            control["reinserting"] = parameters.reinserting
        self._moves_per_try = max(1, len(problem.modes) // TASKS_PER_MOVE)

    @property
    def makespan(self) -> int:
        """The makespan of the present list."""
        return int(self._plan.prefixes["makespan"][PRESENT, -1])

    def load(self, solution: Solution) -> None:
        """List the orders by the middles of their times in the solution."""
        problem, timetable = self._problem, timetable_of(self._problem, solution)
        routes = np.flatnonzero(solution.mode[problem.routes["first_task"]] != NONE)
        middles = (
            timetable.start[problem.routes["first_task"][routes]]
            + timetable.end[problem.routes["end_task"][routes] - 1]
        )
        self._plan.lists[TRIAL] = routes[np.argsort(middles, kind="stable")]
        self._control["best_energy"] = np.inf
        anneal(problem, self._plan, 0, self._generator)

    def best(self) -> Solution:
        """Return the best solution since the last `adjust`. Each task may start no sooner than it does there."""
        place_best(self._problem, self._plan)
        steps, routes = self._plan.steps, self._problem.routes[self._plan.best]
        lengths = routes["end_task"] - routes["first_task"]
        sequence = np.repeat(routes["end_task"] - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
        solution = Solution.prompt(sequence.astype(np.int32), np.full(len(steps), NONE, np.int32))
        solution.mode[sequence], solution.hold[sequence] = steps["mode"][sequence], steps["start"][sequence]
        return solution

    def adjust(self, prices: Prices) -> None:
        """Take new prices for the limits."""
        control = self._control
        control["limit_price"], control["changeover_price"], control["best_energy"] = (
            prices.limit,
            prices.changeover,
            np.inf,
        )
        anneal(self._problem, self._plan, 0, self._generator)

    def step(self, temperature: float, count: int) -> int:
        """Anneal for about that many of a search's moves, and return how many it took."""
        self._control["temperature"], tries = temperature, max(1, count // self._moves_per_try)
        return self._moves_per_try * anneal(self._problem, self._plan, tries, self._generator)
