"""Re-timing after a move in a shop with resources, where any task may delay any later one."""

from retakt.solvers.kernels.annealer.graph import Graph, save
from retakt.solvers.kernels.compiler import inline, routine
from retakt.solvers.kernels.crews import occupy
from retakt.solvers.kernels.placement import work_span
from retakt.solvers.kernels.timetable import Timetable, append, clear
from retakt.solvers.problem import NEVER, NO_TIME, NONE, Problem


@inline
def _resume_at(problem: Problem, graph: Graph, timetable: Timetable, slot: int) -> None:
    """Put the timetable as it was before that slot, leaving out what ends before any machine is free."""
    clear(problem, timetable)
    for earlier in range(slot):
        task = graph.task_at[earlier]
        if task != NONE:
            node = graph.nodes[task]
            timetable.end[task] = timetable.free[node.machine] = timetable.finish[problem.tasks[task].order] = node.end
            timetable.family[node.machine] = node.family
    soonest = NEVER
    for machine in range(len(problem.machines)):
        if graph.nodes[graph.nodes[len(problem.tasks) + machine].before].slot >= slot:
            soonest = min(soonest, timetable.free[machine])
    for earlier in range(slot):
        task = graph.task_at[earlier]
        if task != NONE and graph.nodes[task].end > soonest:
            node = graph.nodes[task]
            if node.setup_start != NO_TIME:
                setup_end = work_span(problem, node.machine, node.setup_start, node.setup, True)[1]
                occupy(problem, timetable.spare, task, node.setup_start, setup_end, True)
            occupy(problem, timetable.spare, task, node.start, node.end, False)


@routine
def retime_with_crews(problem: Problem, graph: Graph, timetable: Timetable, limit: float) -> bool:
    """Re-time every task from the first marked one. False once the move is past the limit and still running late."""
    tally, drift = graph.tally[0], 0.0
    first = min(tally.first_marked, tally.first_vacated)
    _resume_at(problem, graph, timetable, first)
    for slot in range(first, len(graph.task_at)):
        task = graph.task_at[slot]
        if task == NONE:
            continue
        node = graph.nodes[task]
        cost = append(problem, timetable, task, node.mode, node.hold) + tally.haste * timetable.end[task]
        drift += (timetable.end[task] - node.end - drift) / len(problem.machines)
        moved = timetable.start[task] != node.start or timetable.setup_start[task] != node.setup_start
        if moved or cost != node.cost or timetable.end[task] != node.end:
            save(graph, task)
            tally.change += cost - node.cost
            node.start, node.end, node.cost = timetable.start[task], timetable.end[task], cost
            node.setup_start = timetable.setup_start[task]
        if slot > tally.last_marked and tally.change > limit and drift >= 0:
            return False
    return True
