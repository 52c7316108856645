"""Times the window under every rule, for shops in which the graph's arcs do not say all."""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import inline, routine
from ...problem import NEVER, NONE, Array, Problem, Solution, blank_solution
from ...timing.holds import put_off_for_waits
from ...timing.timetable import Timetable, advance, new_timetable, retract
from .estimate import border_cost
from .graph import Graph


class Placements(NamedTuple):
    """The timetable, and the solution that it holds: the present one, and from some position on the last trial."""

    timetable: Timetable
    solution: Solution
    tries: Array


def new_placements(problem: Problem) -> Placements:
    """With nothing placed yet."""
    return Placements(new_timetable(problem), blank_solution(problem), np.zeros(len(problem.tasks), np.int8))


@inline
def _write_from(problem: Problem, graph: Graph, placements: Placements, first: int) -> int:
    """Bring the timetable back to where it agrees with the trial, write the rest down, and return that position."""
    tally, solution, timetable = graph.tally[0], placements.solution, placements.timetable
    position = min(tally.agreed, tally.begin + first)
    if tally.has_batches and position > tally.begin:
        position = timetable.trail[solution.sequence[position - 1]].first
    retract(problem, timetable, solution, tally.placed, position)
    for rank in range(position - tally.begin, tally.length):
        task = graph.order[rank]
        node = graph.nodes[task]
        solution.sequence[tally.begin + rank], solution.mode[task], solution.joins[task] = task, node.mode, node.joins
        solution.hold[task], placements.tries[task] = node.timed_hold if rank < first else node.hold, 0
    tally.agreed = tally.begin + first
    return position


@routine
def try_exactly(problem: Problem, graph: Graph, placements: Placements, first: int, limit: float) -> float:
    """The window's cost, re-timed from that rank on; infinite once it looks sure to rise by more than the limit."""
    tally, solution, timetable = graph.tally[0], placements.solution, placements.timetable
    position, end = _write_from(problem, graph, placements, first), tally.begin + tally.length
    drift, fading = 0.0, 1 / len(problem.machines)
    graph.prefix[position - tally.begin].trial_cost = graph.prefix[position - tally.begin].cost
    while position < end:
        placed = tally.placed = advance(problem, timetable, solution, position, end)
        before, total = timetable.totals[position], timetable.totals[placed]
        if total.makespan >= NEVER:
            return np.inf
        if tally.has_waits and total.overrun > before.overrun:
            back = put_off_for_waits(problem, timetable, solution, placements.tries, tally.begin, position, placed)
            if back < placed:
                retract(problem, timetable, solution, placed, back)
                for rank in range(back - tally.begin, min(tally.agreed, back + 1) - tally.begin):
                    graph.prefix[rank].trial_cost = graph.prefix[rank].cost
                position, tally.agreed = back, min(tally.agreed, back)
                continue
        cost = graph.prefix[position - tally.begin].trial_cost + total.cost - before.cost
        cost += tally.limit_price * (total.overrun - before.overrun + total.pin_delay - before.pin_delay)
        cost += tally.changeover_price * (total.changeovers - before.changeovers)
        for rank in range(position - tally.begin, placed - tally.begin):
            task = graph.order[rank]
            node, ends = graph.nodes[task], timetable.end[task]
            graph.starts[task], graph.ends[task] = timetable.start[task], ends
            if problem.tasks[task].next != NONE or node.target == NEVER:
                cost += node.late * max(0, ends - node.due)
            cost += tally.work_price * (node.setup + node.duration) + tally.hurry * ends
            graph.prefix[rank + 1].trial_cost = cost
            drift += (ends - node.end - drift) * fading
        position, rank = placed, placed - tally.begin
        if tally.last_changed + 2 < rank and drift >= 0 and cost - graph.prefix[rank].cost > limit:
            return np.inf
    makespan = timetable.totals[end].makespan if tally.end == tally.tasks else 0
    return graph.prefix[tally.length].trial_cost + border_cost(graph) + tally.makespan_weight * makespan
