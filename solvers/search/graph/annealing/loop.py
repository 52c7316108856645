"""The annealing loop."""

import math

import numpy as np

from ....kernels.compiler import inline, kernel
from ....kernels.random import random_below, random_share
from ....problem import NEVER, Array, Problem, Solution
from .edits import apply_edits, sort_window, undo_edits
from .estimate import estimate
from .flows import trace_flows
from .graph import Graph
from .moves import propose
from .propagation import propagate, take_back
from .windows import write

TRACED_AFTER = 0.05
"""The flows are traced again after so many accepted moves per task. A move that changes the cost counts as four."""
UPKEEP = 15
"""The kind under which timing and sorting the window are counted."""


@inline
def _keep(graph: Graph, first: int, cost: float) -> None:
    """Make the trial the present solution."""
    tally = graph.tally[0]
    makespan = graph.prefix[first].makespan
    for rank in range(first, tally.length):
        task = graph.order[rank]
        node, after = graph.nodes[task], graph.prefix[rank + 1]
        node.end = graph.ends[task]
        node.start = node.end - node.duration if tally.plain else graph.starts[task]
        makespan, node.cost = max(makespan, node.end), after.trial_cost - graph.prefix[rank].cost
        after.cost, after.makespan = after.trial_cost, makespan
    tally.cost, tally.clean = cost, tally.length


@kernel
def anneal(problem: Problem, graph: Graph, best: Solution, moves: int, wheel: Array, generator: Array) -> None:
    """Time the window, and try that many moves of kinds drawn from the wheel.

    A solution below `tally.best_cost` is written to `best`.
    """
    tally = graph.tally[0]
    # Only the tasks that a move reaches are timed again, unless the makespan ties all tasks together.
    local = not (tally.makespan_weight > 0 and tally.end == tally.tasks)
    for turn in range(-2, moves):
        tally.edits, tally.undos, tally.first_changed = 0, 0, NEVER
        kind, first, limit, sorting = UPKEEP, 0, np.inf, turn == -1 or tally.stale > tally.staleness * tally.length
        if turn < -1:
            tally.cost, sorting = 0.0, False
        elif sorting:
            if moves:
                sort_window(problem, graph)
            tally.stale = 0
        else:
            kind, limit = (
                wheel[random_below(generator, len(wheel))],
                -tally.temperature * math.log(random_share(generator)),
            )
            tally.temperature *= tally.cooling
            graph.kinds[kind].effort += 1
            propose(problem, graph, kind, limit, generator)
            limit = limit if apply_edits(problem, graph) else -np.inf
            if not tally.undos:
                continue
            first = tally.first_changed
            graph.kinds[kind].effort += 6 + 3 * tally.undos
        sparse = local and turn >= 0 and not sorting
        if sparse:
            tally.pasts = 0
            cost = tally.cost + propagate(problem, graph, limit)
        else:
            cost = estimate(problem, graph, first, tally.cost + limit)
        if cost <= tally.cost + limit and cost < np.inf:
            tally.stale += not sorting
            tally.untraced += 1 if cost == tally.cost else 4
            graph.kinds[kind].gain += max(0.0, tally.cost - cost)
            if not sparse:
                _keep(graph, first, cost)
            tally.cost = cost
            if cost < tally.best_cost:
                tally.best_cost, tally.best_length = cost, write(graph, best)
        else:
            if sparse:
                take_back(graph)
            undo_edits(problem, graph)
        if sorting or tally.untraced > TRACED_AFTER * tally.length:
            trace_flows(graph)
            tally.untraced = 0
