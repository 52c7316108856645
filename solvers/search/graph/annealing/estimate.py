"""Times the window along the graph's arcs, at about a nanosecond a task."""

from ....kernels.compiler import inline
from ....problem import NEVER, NO_TIME, NONE, Problem
from ....timing.placement import clear_stretch, place
from .graph import OVERRUN_PRICE, Graph, is_task


@inline
def _special_span(problem: Problem, graph: Graph, task: int, start: int) -> tuple[int, int]:
    node, ends = graph.nodes[task], graph.ends
    wait = 0 if problem.machines[node.machine].anticipatory else node.setup
    ready = max(ends[node.route] + node.route_gap, problem.tasks[task].earliest + wait)
    for arc in range(node.first_before, node.end_before):
        ready = max(ready, ends[graph.arcs[arc]] + wait)
    start, free = max(start, ready), max(0, ends[node.queue] + min(0, node.queue_gap))
    if (free if node.setup else start) >= node.clear_from and start + node.duration < node.clear_until:
        return start, start + node.duration
    hold = node.release if node.release > problem.tasks[task].earliest + wait else 0
    start, end = place(problem, task, node.mode, free, node.setup, ready - wait, hold)
    node.clear_from, node.clear_until = clear_stretch(problem, node.mode, end - 1)
    return start, end


@inline
def timed(problem: Problem, graph: Graph, task: int, plain: bool) -> tuple[int, int, float]:
    """Return the task's start, end and cost, from the trial times of those that it waits for."""
    node, ends = graph.nodes[task], graph.ends
    start = max(max(ends[node.route] + node.route_gap, node.release), ends[node.queue] + node.queue_gap)
    end, cost = start + node.duration, node.charge
    if not plain and node.special:
        start, end = _special_span(problem, graph, task, start)
        cost += graph.control[0].limit_price * max(0, end - node.limit)
        cost += node.lateness * (end > node.target) + node.flow_price * end
    return start, end, cost + node.late * max(0, end - node.due) + graph.control[0].delay_price * end


@inline
def _sweep(problem: Problem, graph: Graph, first: int, plain: bool) -> float:
    cost = graph.prefix[first].cost
    for rank in range(first, graph.control[0].length):
        task = graph.order[rank]
        start, graph.ends[task], own = timed(problem, graph, task, plain)
        if not plain:
            graph.starts[task] = start
        cost += own
        graph.prefix[rank + 1].trial_cost = cost
    return cost


@inline
def insert_idle_time(graph: Graph, task: int, makespan: int) -> float:
    """Delay the task towards its wished end, as far as no other is held up, and return its earliness and shift cost."""
    node, starts, waits_until = graph.nodes[task], graph.starts, graph.waits_until
    after, successor = graph.nodes[node.after], graph.nodes[node.successor]
    latest = min(
        max(starts[node.after], waits_until[node.after]) - after.queue_gap,
        max(starts[node.successor], waits_until[node.successor] * successor.may_delay) - successor.route_gap,
    )
    for arc in range(node.first_after, node.end_after):
        if graph.nodes[graph.arcs[arc]].mode != NONE:
            latest = min(latest, max(starts[graph.arcs[arc]], waits_until[graph.arcs[arc]]))
    end = graph.ends[task]
    delay = max(0, min(min(latest, makespan), min(node.wish, node.clear_until)) - end)
    waits_until[task] = start = starts[task] + delay
    node.idle_cost = node.early * max(0, node.target - end - delay) + node.shift * abs(start - node.old_start)
    return node.idle_cost


@inline
def exit_cost(graph: Graph, task: int) -> float:
    """Return the cost of one machine's work beyond the window, from when its first task there can start."""
    node, control = graph.nodes[task], graph.control[0]
    border, start = graph.borders[node.machine], graph.ends[node.queue] + node.queue_gap
    node.cost = node.charge + border.slope * max(0, start - border.free_until)
    node.cost += control.urgency * OVERRUN_PRICE * max(0, start - border.latest)
    return node.cost


@inline
def border_cost(graph: Graph) -> float:
    """Return the cost of the work beyond the window, on all machines."""
    control, cost = graph.control[0], 0.0
    for machine in range(len(graph.borders) if control.end < control.tasks else 0):
        if is_task(graph, graph.borders[machine].exit):
            cost += exit_cost(graph, graph.borders[machine].exit)
    return cost


@inline
def restore_trial_times(graph: Graph, until: int) -> None:
    """Reset the trial times that rejected moves have left, up to that rank."""
    for rank in range(graph.control[0].clean, until):
        task = graph.order[rank]
        graph.starts[task], graph.ends[task] = graph.nodes[task].start, graph.nodes[task].end
    graph.control[0].clean = until


@inline
def estimate(problem: Problem, graph: Graph, first: int, ceiling: float) -> float:
    """Time the window again from that rank on, and return its cost. A result above the ceiling may be too low."""
    control = graph.control[0]
    restore_trial_times(graph, first)
    cost = _sweep(problem, graph, first, True) if control.plain else _sweep(problem, graph, first, False)
    cost, makespan = cost + border_cost(graph), NEVER
    if control.makespan_weight > 0 and control.end == control.tasks:
        makespan = max(graph.prefix[first].makespan, NO_TIME)
        for rank in range(first, control.length):
            makespan = max(makespan, graph.ends[graph.order[rank]])
        cost += control.makespan_weight * makespan
    for rank in range(control.length - 1 if control.has_idle_time and cost <= ceiling else -1, -1, -1):
        if graph.nodes[graph.order[rank]].may_delay:
            cost += insert_idle_time(graph, graph.order[rank], makespan)
    return cost
