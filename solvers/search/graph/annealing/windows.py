"""Loads a solution into the graph, and opens a window on it.

What lies before the window is fixed. What lies beyond is priced at its border, by its flows and its slack.
"""

from ....kernels.compiler import inline, kernel
from ....problem import NEVER, NO_TIME, NONE, Problem, Solution
from .edits import link
from .graph import BEFORE_WINDOW, BEYOND_WINDOW, OFF_ROUTE, OVERRUN_PRICE, Graph, describe, is_task


@inline
def _set_time_costs(problem: Problem, graph: Graph, task: int) -> None:
    """Write to the task's node its due date and the prices on its time."""
    control, node, spec = graph.control[0], graph.nodes[task], problem.tasks[task]
    order = problem.orders[spec.order]
    node.due, node.late, node.early, node.target, node.wish = 0, 0.0, 0.0, NEVER, NO_TIME
    node.shift, node.old_start = (spec.shift, spec.old_start) if spec.old_machine != NONE else (0.0, 0)
    if spec.next != NONE:
        return
    node.lateness, node.flow_price = order.late, order.flow
    if order.tardiness + order.earliness + order.late > 0:
        node.due, node.late, node.early, node.target = order.due, order.tardiness, order.earliness, order.due
        node.wish = min(order.due, order.deadline) if order.earliness > 0 else NO_TIME
    else:
        node.due, node.late = control.soft_due, control.soft_due_price


@kernel
def load(problem: Problem, graph: Graph, solution: Solution) -> None:
    """Open the whole plan as one window. Its times are unknown until the first call to anneal."""
    nodes, control, count = graph.nodes, graph.control[0], len(problem.tasks)
    for task in range(count):
        nodes[task].rank, nodes[task].mode, nodes[task].hold = OFF_ROUTE, NONE, 0
        graph.ends[task], graph.waits_until[task], nodes[task].cost, nodes[task].idle_cost = 0, 0, 0.0, 0.0
        _set_time_costs(problem, graph, task)
    for machine in range(len(problem.machines)):
        ring = nodes[count + machine].queue = nodes[count + machine].after = count + machine
        graph.borders[machine].entry = graph.borders[machine].exit = ring
        graph.starts[ring] = NEVER
    graph.starts[len(nodes) - 1] = NEVER
    for rank in range(len(solution.sequence)):
        task = graph.order[rank] = solution.sequence[rank]
        node = nodes[task]
        node.rank, node.mode, node.hold = rank, solution.mode[task], solution.hold[task]
        node.start = 0
        link(graph, task, nodes[count + problem.modes[node.mode].machine].queue)
        describe(problem, graph, task)
    control.begin = 0
    control.length = control.movable = control.end = control.tasks = len(solution.sequence)
    graph.prefix[0].makespan = problem.header[0].fixed_end


@kernel
def narrow(graph: Graph, begin: int, movable: int, end: int) -> None:
    """Narrow the graph from the whole plan, just timed, to the ranks `begin` to `end`. Moves start before `movable`."""
    nodes, control, order = graph.nodes, graph.control[0], graph.order
    for rank in range(control.length - 1, -1, -1):
        task = graph.sequence[rank] = order[rank]
        nodes[task].rank = BEFORE_WINDOW if rank < begin else BEYOND_WINDOW if rank >= end else rank - begin
        if rank >= end:
            graph.borders[nodes[task].machine].exit = task
    for rank in range(begin):
        node = nodes[order[rank]]
        graph.borders[node.machine].entry = order[rank]
        if node.may_delay and control.has_idle_time:
            node.end = graph.ends[order[rank]] = node.end + graph.waits_until[order[rank]] - node.start
    reach = control.mean_duration // 2
    for border in graph.borders:
        if is_task(graph, border.exit):
            node = nodes[border.exit]
            tight = nodes[node.queue].end + node.queue_gap >= nodes[node.route].end + node.route_gap
            start = max(node.start, graph.waits_until[border.exit])
            border.free_until, border.slope, border.latest = start - reach * tight, node.flow, node.latest
    for rank in range(begin, end):
        task = order[rank - begin] = order[rank]
        _price_followers(graph, task, reach)
    graph.prefix[0].makespan = graph.prefix[begin].makespan
    control.begin, control.end, control.length, control.movable = begin, end, end - begin, min(movable, end) - begin


@inline
def _price_followers(graph: Graph, task: int, reach: int) -> None:
    """Give a task a due date from the task beyond the window that waits for it, unless it has its own."""
    node, control = graph.nodes[task], graph.control[0]
    for arc in range(node.first_after - 1, node.end_after):
        follower = graph.nodes[node.successor if arc < node.first_after else graph.arcs[arc]]
        if follower.rank != BEYOND_WINDOW or node.target != NEVER:
            continue
        due, late = follower.latest - follower.route_gap, control.urgency * OVERRUN_PRICE
        if follower.flow > late / 3:
            tight = node.end + follower.route_gap >= follower.start
            due, late = follower.start - follower.route_gap - reach * tight, follower.flow
        if node.late == 0 or due < node.due:
            node.due, node.late = due, late


@inline
def write(graph: Graph, solution: Solution) -> int:
    """Write the graph to a solution whose sequence has room for every task, and return the length used."""
    control = graph.control[0]
    beyond = control.begin + control.length
    length = beyond + control.tasks - control.end
    for position in range(length):
        if control.begin <= position < beyond:
            task = graph.order[position - control.begin]
        else:
            task = graph.sequence[position if position < beyond else position - beyond + control.end]
        node = graph.nodes[task]
        solution.sequence[position], solution.mode[task] = task, node.mode
        solution.hold[task] = node.hold
    return length


@kernel
def store(graph: Graph, solution: Solution) -> int:
    """Write the graph to a solution, as `write` does. This one can be called from Python."""
    return write(graph, solution)
