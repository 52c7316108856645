"""Works out where a delay costs. A task's flow is how much the cost rises for each second that it ends later."""

from ....kernels.compiler import inline
from ....problem import NEVER, NONE
from .graph import Graph, is_task

LEAST_FLOW = 5
"""A task is critical only if its flow exceeds this multiple of the `delay_price` that every task pays."""


@inline
def _own_slope(graph: Graph, task: int) -> float:
    node, control = graph.nodes[task], graph.control[0]
    slope = node.late * (node.end > node.due) + control.delay_price
    if not control.plain:
        slope += control.limit_price * (node.end > node.limit) + node.shift * (node.start > node.old_start)
        slope += node.flow_price + (node.end > node.target) * node.lateness / (
            abs(node.end - node.target) + control.mean_duration
        )
    return slope


@inline
def trace_flows(graph: Graph) -> None:
    """Pass each flow back to the task that decides its start, and list those that wait for their machine.

    On the way each task gets the last start that makes no order later than it is, or than it is due.
    """
    control, nodes, makespan = graph.control[0], graph.nodes, graph.prefix[graph.control[0].length].makespan
    last_weight = control.makespan_weight * (control.end == control.tasks)
    horizon = makespan if last_weight > 0 else NEVER
    for rank in range(control.length):
        task = graph.order[rank]
        nodes[task].flow = _own_slope(graph, task) + last_weight * (nodes[task].end == makespan)
    for machine in range(len(graph.borders) if control.end < control.tasks else 0):
        border = graph.borders[machine]
        last = nodes[nodes[border.exit].queue]
        if is_task(graph, border.exit) and last.end + nodes[border.exit].queue_gap > border.free_until:
            last.flow += border.slope
    count = 0
    for rank in range(control.length - 1, -1, -1):
        task = graph.order[rank]
        node = nodes[task]
        after, successor = nodes[node.after], nodes[node.successor]
        latest = min(after.latest - after.queue_gap, successor.latest - successor.route_gap, horizon)
        latest = min(latest, node.due if node.late + node.lateness > 0 else NEVER)
        parent, ready = node.route, nodes[node.route].end + node.route_gap
        if not control.plain:
            latest = min(latest, node.limit)
            for arc in range(node.first_before, node.end_before):
                other = graph.arcs[arc]
                if nodes[other].mode != NONE and nodes[other].end > ready:
                    parent, ready = other, nodes[other].end
            for arc in range(node.first_after, node.end_after):
                if nodes[graph.arcs[arc]].mode != NONE:
                    latest = min(latest, nodes[graph.arcs[arc]].latest)
        node.latest = node.start + max(0, latest - node.end)
        queued = nodes[node.queue].end + node.queue_gap > max(ready, node.release)
        nodes[parent + queued * (node.queue - parent)].flow += node.flow * (node.start > node.release)
        graph.critical[count] = task
        count += queued & (node.flow > LEAST_FLOW * control.delay_price) & (rank < control.movable)
    control.critical = count
