"""Simulated annealing for any shop and any objective: the search for due dates, stability, calendars and crews."""

import numpy as np

from retakt.solvers.construction import USUAL_RULE, Constructor, varied_rule
from retakt.solvers.kernels.annealer import loop
from retakt.solvers.kernels.annealer.graph import new_graph
from retakt.solvers.kernels.annealer.loading import load
from retakt.solvers.kernels.timetable import hold_until_due, new_timetable
from retakt.solvers.problem import Solution
from retakt.solvers.search import Search, Worker


def search(search: Search) -> None:
    search.run(_work)
    search.population = [search.best.solution]


def _work(worker: Worker) -> None:
    search = worker.search
    constructor, rule, best = Constructor(search.problem), USUAL_RULE, np.inf
    while worker.running and worker.progress < 0.1:
        other = varied_rule(worker.random, rule, 0.35)
        cost, solution = constructor.build(other)
        worker.moves += len(solution.sequence) // 10 + 1
        if cost < best:
            best, rule = cost, other
            search.offer(solution)
    anneal(worker, search.best.solution, 1.0)


def anneal(worker: Worker, solution: Solution, until_progress: float) -> None:
    """Improve the solution on the exact objective until the worker's progress reaches that share."""
    search, problem = worker.search, worker.search.problem
    header, graph, timetable = problem.header[0], new_graph(problem), new_timetable(problem)
    urgency = float(problem.orders["tardiness"].mean() + header["makespan"] * 0.2 + header["setup"]) or 1.0
    graph.tally["makespan_weight"], graph.tally["best_cost"] = max(header["makespan"], 1e-4 * urgency), np.inf
    start = solution.copy()
    start.hold[(problem.tasks["next"] >= 0) | (problem.orders["earliness"][problem.tasks["order"]] == 0)] = 0
    hold_until_due(problem, start)
    load(problem, graph, timetable, start)
    count = len(problem.tasks)
    best = Solution(np.zeros(count, np.int32), np.zeros(count, np.int32), np.zeros(count, np.int64))
    early = bool(graph.tally[0]["has_earliness"])
    wheel = np.repeat(np.arange(10), (4, 4, 3, 1, 1, 1, 1, 2, 2 * early, int(early or header["shift"] > 0)))
    records, knobs = np.zeros(10, loop.RECORD), np.array((2, 0.3, 1, 1, 6, 4, 10, 15, 3, 10), float)
    scale, began = urgency * graph.tally[0]["mean_duration"], worker.progress

    def step(moves: int) -> int:
        share = (worker.progress - began) / max(1e-9, until_progress - began)
        temperature = scale * (0.15 if search.warm else 0.6) * 0.05**share
        length = loop.anneal(
            problem, graph, timetable, best, moves, temperature, urgency, wheel, records, knobs, worker.generator
        )
        if length:
            search.offer(best._replace(sequence=best.sequence[:length]))
        return moves

    while worker.running and worker.progress < until_progress:
        worker.run_slice(step, "anneal")
