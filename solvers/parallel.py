"""The search for the makespan where each order has one step: annealing over ejection chains."""

import math
from functools import partial

import numpy as np

from retakt.solvers import tabu
from retakt.solvers.bounds import machine_prices
from retakt.solvers.kernels.chains import anneal_lanes, new_chains
from retakt.solvers.kernels.lanes import best_solution, load_lanes, new_lanes
from retakt.solvers.problem import Array, Problem
from retakt.solvers.search import Search, Worker

MOST_PAIRS = 10_000_000
"""Of a task and a machine: each worker has a table of them."""
LEAST_PRICE = 0.1
SLOPE = 0.3
PENALTY_GROWTH = 0.03
HOT, COLD = 0.01, 0.0003
"""The share of moves that should pass although they go uphill, at first and at last. The temperature follows."""
CALM_HOT, CALM_COLD = 0.003, 0.0001
WIDE, NARROW = 3.0, 0.1
"""In typical durations: how far below the makespan a calm replan still minds a machine's end, at first and at last."""
HOPE = 0.3
TASKS_PER_SLICE = 400
"""An offer times every task, so a large shop makes one only every few slices."""


def fits(problem: Problem) -> bool:
    tasks = len(problem.tasks)
    return tasks == len(problem.orders) and tasks * len(problem.machines) <= MOST_PAIRS and tabu.fits(problem)


def search(search: Search) -> None:
    search.run(partial(_anneal, prices=np.maximum(machine_prices(search.problem), LEAST_PRICE)))
    search.population = []


def _anneal(worker: Worker, prices: Array) -> None:
    search, problem = worker.search, worker.search.problem
    lanes, chains = new_lanes(problem, prices), new_chains(problem, prices, worker.generator)
    heat, header, (score, start) = chains.heat[0], problem.header[0], search.best
    load_lanes(problem, lanes, start.sequence, start.mode, score.makespan)
    heat["best_cost"] = offered = score.cost - header["fixed_cost"]
    heat["best_makespan"], heat["target"] = score.makespan, score.makespan - header["grain"]
    typical = max(1.0, np.minimum.reduceat(problem.modes["duration"], problem.tasks["first_mode"]).mean())
    weight, calm = header["makespan"], tabu.is_calm(problem)
    heat["temperature"] = (0.005 if calm else 0.05) * weight * typical
    heat["hope"] = HOPE
    if not calm:
        heat["slope"], heat["overshoot"], heat["penalty_growth"] = SLOPE * weight, weight, PENALTY_GROWTH
    hot, cold = (CALM_HOT, CALM_COLD) if calm else (HOT, COLD)
    slices = 0
    while worker.running:
        progress, heat["climbs"] = worker.progress, 0
        if calm:
            width = typical * WIDE * (NARROW / WIDE) ** progress
            heat["knee"], heat["curve"] = _knee(lanes.lanes["end"], width, header["fixed_end"]), weight / (2 * width)
        wanted = worker.run_slice(partial(anneal_lanes, problem, lanes, chains)) * hot * (cold / hot) ** progress
        heat["temperature"] *= math.exp(0.1 * (wanted - heat["climbs"]) / (wanted + heat["climbs"] + 5))
        heat["temperature"] = min(heat["temperature"], weight * typical)
        slices += 1
        if heat["best_cost"] < offered and slices % (1 + len(problem.tasks) // TASKS_PER_SLICE) == 0:
            offered = heat["best_cost"]
            search.offer(best_solution(lanes))
    if heat["best_cost"] < offered:
        search.offer(best_solution(lanes))


def _knee(ends: Array, width: float, fixed_end: int) -> float:
    """The level that the ends exceed by `width` in all.

    A strain that grows with the square of that excess shares the makespan's weight out among the latest machines,
    so that it can be traded against the cost of changing the plan.
    """
    latest = np.sort(np.append(ends, fixed_end))[::-1]
    return float(((np.cumsum(latest) - width) / np.arange(1, len(latest) + 1)).max())
