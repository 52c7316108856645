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
    control = graph.control[0]
    makespan = graph.prefix[first].makespan
    for rank in range(first, control.length):
        task = graph.order[rank]
        node, after = graph.nodes[task], graph.prefix[rank + 1]
        node.end = graph.ends[task]
        node.start = node.end - node.duration if control.plain else graph.starts[task]
        makespan, node.cost = max(makespan, node.end), after.trial_cost - graph.prefix[rank].cost
        after.cost, after.makespan = after.trial_cost, makespan
    control.cost, control.clean = cost, control.length


@kernel
def anneal(problem: Problem, graph: Graph, best: Solution, moves: int, wheel: Array, generator: Array) -> None:
    """Time the window, and try that many moves of kinds drawn from the wheel.

    A solution below `control.best_cost` is written to `best`.
    """
    control = graph.control[0]
    # Only the tasks that a move reaches are timed again, unless the makespan ties all tasks together.
    local = not (control.makespan_weight > 0 and control.end == control.tasks)
    for turn in range(-2, moves):
        control.edits, control.undos, control.first_changed = 0, 0, NEVER
        kind, first, limit, sorting = (
            UPKEEP,
            0,
            np.inf,
            turn == -1 or control.stale > control.staleness * control.length,
        )
        if turn < -1:
            control.cost, sorting = 0.0, False
        elif sorting:
            if moves:
                sort_window(problem, graph)
            control.stale = 0
        else:
            kind, limit = (
                wheel[random_below(generator, len(wheel))],
                -control.temperature * math.log(random_share(generator)),
            )
            control.temperature *= control.cooling
            graph.kinds[kind].effort += 1
            propose(problem, graph, kind, limit, generator)
            limit = limit if apply_edits(problem, graph) else -np.inf
            if not control.undos:
                continue
            first = control.first_changed
            graph.kinds[kind].effort += 6 + 3 * control.undos
        sparse = local and turn >= 0 and not sorting
        if sparse:
            control.saved_nodes = 0
            cost = control.cost + propagate(problem, graph, limit)
        else:
            cost = estimate(problem, graph, first, control.cost + limit)
        if cost <= control.cost + limit and cost < np.inf:
            control.stale += not sorting
            control.untraced += 1 if cost == control.cost else 4
            graph.kinds[kind].gain += max(0.0, control.cost - cost)
            if not sparse:
                _keep(graph, first, cost)
            control.cost = cost
            if cost < control.best_cost:
                control.best_cost, control.best_length = cost, write(graph, best)
        else:
            if sparse:
                take_back(graph)
            undo_edits(problem, graph)
        if sorting or control.untraced > TRACED_AFTER * control.length:
            trace_flows(graph)
            control.untraced = 0
