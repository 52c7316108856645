"""Estimates what a small move would cost without making it, so that most bad moves are never timed.

The few tasks that change place are timed on their machine, and all that follows them is priced by its flow and its
slack. Where the estimate is unsure, it is optimistic.
"""

from ....kernels.compiler import inline
from ....problem import NONE, Problem
from ....timing.placement import changeover
from .graph import Graph, in_window, is_task, node_before

LONGEST_RUN = 12


@inline
def _delay_cost(graph: Graph, task: int, start: int) -> float:
    node, control = graph.nodes[task], graph.control[0]
    start = max(start, node.release)
    unpriced = max(0.0, control.urgency - node.flow)
    return node.flow * (start - node.start) + unpriced * max(0, start - node.latest)


@inline
def _queue_cost(problem: Problem, graph: Graph, before: int, count: int, after: int) -> float:
    """Estimate the cost of putting the first `count` tasks of `graph.run`, in their modes, between those two nodes."""
    nodes, machine = graph.nodes, graph.nodes[before].machine
    free, family, cost = nodes[before].end, nodes[before].family, 0.0
    for index in range(count + is_task(graph, after)):
        task = graph.run[index].task if index < count else after
        node, spec = nodes[task], problem.tasks[task]
        setup = changeover(problem, task, machine, family)[0]
        start = max(nodes[node.route].end + node.route_gap, node.release, free + setup)
        price = graph.control[0].work_price + problem.machines[machine].price
        cost += spec.reassign * (machine != spec.old_machine and spec.old_machine != NONE) - node.charge
        if index == count:
            cost += price * (setup + node.duration)
            return cost + _delay_cost(graph, task, start) * in_window(graph, task)
        free, family = start + problem.modes[graph.run[index].mode].duration, node.family
        cost += price * (setup + free - start)
        cost += node.late * (max(0, free - node.due) - max(0, node.end - node.due))
        cost += graph.control[0].delay_price * (free - node.end)
        if not graph.control[0].plain:
            cost -= node.early * max(0, node.target - node.end) + node.shift * abs(node.start - node.old_start)
            cost -= graph.control[0].limit_price * max(0, node.end - node.limit)
            cost += node.lateness * (int(free > node.target) - int(node.end > node.target))
            cost += node.flow_price * (free - node.end)
        cost -= (
            graph.control[0].makespan_weight * max(0, node.end - free) * (node.flow >= graph.control[0].makespan_weight)
        )
        if in_window(graph, node.successor):
            successor = nodes[node.successor]
            queued = nodes[successor.queue].end + successor.queue_gap
            cost += _delay_cost(graph, node.successor, max(free + successor.route_gap, queued))
    return cost


@inline
def _add(graph: Graph, count: int, task: int, mode: int) -> int:
    graph.run[count].task, graph.run[count].mode = task, mode
    return count + 1


@inline
def guess_cost(problem: Problem, graph: Graph, task: int, mode: int, rank: int, other: int, other_mode: int) -> float:
    """Estimate the cost of moving the task to that rank and mode, or of swapping it with `other` if there is one."""
    nodes, node, machine = graph.nodes, graph.nodes[task], problem.modes[mode].machine
    if other != NONE and problem.modes[other_mode].machine != node.machine:
        return 0.0
    before, after, count, cost = NONE, NONE, 0, 0.0
    for side in range(1 + (machine != node.machine)):
        if machine == node.machine:
            passed = other if other != NONE else graph.order[rank - (rank > node.rank)]
            first, last = (task, passed) if rank > node.rank else (passed, task)
            before, after = nodes[first].queue, nodes[last].after
            if last == task or other != NONE:
                count = _add(graph, count, last, nodes[last].mode)
            between = nodes[first].after if first == task or other != NONE else first
            while between != (last if last == task or other != NONE else after):
                if count > LONGEST_RUN or not is_task(graph, between):
                    return 0.0
                count, between = _add(graph, count, between, nodes[between].mode), nodes[between].after
            if first == task or other != NONE:
                count = _add(graph, count, first, nodes[first].mode)
        elif side == 0:
            before = node_before(graph, machine, rank) if other == NONE else nodes[other].queue
            after, count = nodes[before if other == NONE else other].after, _add(graph, 0, task, mode)
        else:
            before, after, count = node.queue, node.after, _add(graph, 0, other, other_mode) * (other != NONE)
        cost += _queue_cost(problem, graph, before, count, after)
    return cost
