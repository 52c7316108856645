"""Between a solution and its graph."""

import numpy as np

from retakt.solvers.kernels.annealer.crewed import retime_with_crews
from retakt.solvers.kernels.annealer.graph import SLOTS_PER_TASK, Graph, rank_of
from retakt.solvers.kernels.annealer.propagation import last_to_end, refresh_flow, retime
from retakt.solvers.kernels.compiler import kernel, routine
from retakt.solvers.kernels.costs import task_slope
from retakt.solvers.kernels.placement import setup_time
from retakt.solvers.kernels.timetable import Timetable
from retakt.solvers.problem import NONE, Problem, Solution


@kernel
def load(problem: Problem, graph: Graph, timetable: Timetable, solution: Solution) -> None:
    nodes, tally, tasks = graph.nodes, graph.tally[0], len(problem.tasks)
    for index in range(len(nodes)):
        nodes[index].slot, nodes[index].parent, nodes[index].cost = NONE, NONE, 0.0
        if index < tasks:
            nodes[index].family = problem.tasks[index].family
        else:
            nodes[index].before, nodes[index].after, nodes[index].machine = index, index, index - tasks
            nodes[index].end, nodes[index].family = (
                problem.machines[index - tasks].free,
                problem.machines[index - tasks].family,
            )
    for slot in range(len(graph.task_at)):
        graph.task_at[slot] = NONE
    work = 0
    for slot in range(len(solution.sequence)):
        task = solution.sequence[slot]
        node, mode = nodes[task], problem.modes[solution.mode[task]]
        ring = tasks + mode.machine
        node.slot, node.mode, node.machine, node.hold = slot, solution.mode[task], mode.machine, solution.hold[task]
        node.before, node.after = nodes[ring].before, ring
        nodes[node.before].after, nodes[ring].before = task, task
        node.setup = setup_time(problem, mode.machine, nodes[node.before].family, node.family)
        graph.task_at[slot], graph.route[problem.tasks[task].order] = task, problem.tasks[task].route
        retime(problem, graph, task)
        node.slope = task_slope(problem, task, node.start, node.end)
        work += mode.duration + node.setup
    if len(problem.needs) > 0:
        tally.first_marked, tally.saved = 0, 0
        retime_with_crews(problem, graph, timetable, np.inf)
    tally.makespan, tally.last = last_to_end(problem, graph)
    tally.mean_duration = max(2, work // len(solution.sequence))
    for slot in range(len(solution.sequence) - 1, -1, -1):
        refresh_flow(problem, graph, solution.sequence[slot])
    deal_slots(problem, graph)


@routine
def deal_slots(problem: Problem, graph: Graph) -> None:
    """Sort the tasks by start, space their slots evenly, and renew the tables that find a task by time."""
    nodes, tally, sequence = graph.nodes, graph.tally[0], graph.sequence
    count, cost = 0, problem.header[0].fixed_cost + tally.makespan_weight * tally.makespan
    sorts = len(problem.needs) == 0  # with resources the order of the slots is itself a decision
    for slot in range(len(graph.task_at)):
        task = graph.task_at[slot]
        if task != NONE:
            graph.task_at[slot], place = NONE, count
            cost += nodes[task].cost - tally.haste * nodes[task].end
            while sorts and place > 0 and nodes[sequence[place - 1]].start > nodes[task].start:
                sequence[place] = sequence[place - 1]
                place -= 1
            sequence[place], count = task, count + 1
    tally.cost, tally.tasks, tally.unsorted, tally.ranks_per_second = cost, count, 0, count / (tally.makespan + 1)
    rank = 0
    for place in range(count):
        task, slot = sequence[place], SLOTS_PER_TASK * (place + 1)
        graph.task_at[slot], nodes[task].slot = task, slot
        while rank <= rank_of(graph, nodes[task].start):
            graph.slot_by_time[rank], rank = slot - SLOTS_PER_TASK // 2, rank + 1
    for later in range(rank, count):
        graph.slot_by_time[later] = SLOTS_PER_TASK * count
    for machine in range(len(problem.machines)):
        ring = node = len(problem.tasks) + machine
        for column in range(graph.landmarks.shape[1]):
            time = (column + 0.5) * tally.tasks_per_landmark / tally.ranks_per_second
            while nodes[node].after != ring and nodes[nodes[node].after].start < time:
                node = nodes[node].after
            graph.landmarks[machine, column] = node


@kernel
def store(problem: Problem, graph: Graph, solution: Solution) -> int:
    """Write the graph into a solution whose sequence has room for every task, and return the sequence's length."""
    count = 0
    for task in range(len(problem.tasks)):
        node = graph.nodes[task]
        solution.mode[task], solution.hold[task] = (NONE if node.slot == NONE else node.mode), node.hold
    for task in graph.task_at:
        if task != NONE:
            solution.sequence[count], count = task, count + 1
    return count
