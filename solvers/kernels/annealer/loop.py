"""The annealing loop."""

import math

import numpy as np

from retakt.solvers.kernels.annealer.crewed import retime_with_crews
from retakt.solvers.kernels.annealer.graph import Graph, is_task, last_task
from retakt.solvers.kernels.annealer.idle_time import balance_holds
from retakt.solvers.kernels.annealer.loading import deal_slots, store
from retakt.solvers.kernels.annealer.moves import BALANCE, propose
from retakt.solvers.kernels.annealer.propagation import last_to_end, propagate, update_flows
from retakt.solvers.kernels.annealer.surgery import DROP, apply_edits, begin_move, clear_marks, undo
from retakt.solvers.kernels.compiler import inline, kernel, routine
from retakt.solvers.kernels.random import random_below, random_share
from retakt.solvers.kernels.timetable import Timetable
from retakt.solvers.problem import NEVER, NONE, Array, Problem, Solution, record

RECORD = record(tried=np.int64, accepted=np.int64, work=np.int64, gain=np.float64, loss=np.float64, uphill=np.int64)
"""How one kind of move has fared."""

SMALL = 40
"""Up to so many tasks every move is timed to its end: with pauses or earliness the bound is only an estimate."""


@inline
def _pick_task(graph: Graph, tries: int, least_flow: float, generator: Array) -> int:
    """Mostly one whose delay costs something."""
    task = 0
    for _ in range(tries):
        task = graph.sequence[random_below(generator, graph.tally[0].tasks)]
        if abs(graph.nodes[task].flow) > least_flow:
            break
    return task


@inline
def _balance_around_edits(problem: Problem, graph: Graph, task: int, kind: int) -> None:
    edits = graph.tally[0].edits
    for index in range(1 if kind == BALANCE else min(edits, 2)):
        if kind == BALANCE:
            around = last_task(problem, graph, problem.tasks[task].order)
        elif graph.edits[edits - 1 - index].time != DROP:
            around = graph.edits[edits - 1 - index].task
        else:
            continue
        if problem.tasks[around].next == NONE:
            balance_holds(problem, graph, around)


@routine
def _take_stock(problem: Problem, graph: Graph, best: Solution, length: int) -> int:
    deal_slots(problem, graph)
    tally = graph.tally[0]
    if tally.cost >= tally.best_cost - 1e-6:
        return length
    tally.best_cost = tally.cost
    return store(problem, graph, best)


@kernel
def anneal(
    problem: Problem,
    graph: Graph,
    timetable: Timetable,
    best: Solution,
    moves: int,
    temperature: float,
    urgency: float,
    wheel: Array,
    records: Array,
    knobs: Array,
    generator: Array,
) -> int:
    """Try that many moves, of kinds drawn from the wheel. Returns the length of `best`'s sequence if it has changed."""
    tally, length = graph.tally[0], 0
    for _ in range(moves):
        kind, task = (
            wheel[random_below(generator, len(wheel))],
            _pick_task(graph, int(knobs[8]), 0.3 * urgency, generator),
        )
        if graph.nodes[task].slot == NONE:
            continue
        begin_move(graph)
        propose(problem, graph, kind, task, knobs, generator)
        fared, accepted = records[kind], False
        if apply_edits(problem, graph, urgency, knobs, generator):
            if tally.has_earliness:
                _balance_around_edits(problem, graph, task, kind)
            limit = -temperature * math.log(random_share(generator))
            cutoff = limit if tally.tasks > SMALL else np.inf
            if tally.first_marked == NEVER:
                timed = False
            elif len(problem.needs) > 0:
                timed = retime_with_crews(problem, graph, timetable, cutoff)
            else:
                timed = propagate(problem, graph, cutoff)
            if timed:
                makespan, last = last_to_end(problem, graph)
                change = tally.change + tally.makespan_weight * (makespan - tally.makespan)
                accepted = change <= limit and makespan <= problem.header[0].horizon
        clear_marks(graph)
        fared.tried += 1
        fared.work += 8 + tally.saved * (1 + accepted)
        if not accepted:
            undo(problem, graph)
            continue
        fared.accepted += 1
        fared.gain -= min(change, 0.0)
        fared.loss += max(change, 0.0)
        fared.uphill += change > 0
        old_last, tally.last, tally.makespan = tally.last, last, makespan
        if len(problem.needs) == 0:
            update_flows(problem, graph, old_last)
        tally.unsorted += 1
        if tally.unsorted * knobs[9] >= tally.tasks:
            length = _take_stock(problem, graph, best, length)
    return _take_stock(problem, graph, best, length)
