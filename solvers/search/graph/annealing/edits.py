"""Carries out a move's edits on the graph, and takes them back.

An edit puts a task on a machine, at a place in the window's order. Its place in the queue follows from that, and it
never passes a task of its own route, so no edit can make a cycle.
"""

from ....kernels.compiler import inline
from ....problem import NONE, Problem
from .graph import BEYOND_WINDOW, OFF_ROUTE, Graph, describe, is_task, node_before


@inline
def add_edit(graph: Graph, task: int, mode: int, rank: int) -> None:
    """Ask for the task to stand just before the one that now has that rank. Add an order's edits in route order."""
    control, node = graph.control[0], graph.nodes[task]
    if control.edits < len(graph.edits):
        edit, rank = graph.edits[control.edits], max(0, min(rank, control.length))
        edit.task, edit.mode, edit.hold = task, mode, node.hold
        edit.later = node.rank != OFF_ROUTE and rank > node.rank
        edit.anchor = task if rank == control.length and not edit.later else graph.order[rank - edit.later]
        control.edits += 1


@inline
def _slide(graph: Graph, task: int, target: int) -> None:
    """Give the task that rank, and shift those between."""
    nodes, order = graph.nodes, graph.order
    rank = nodes[task].rank
    step = 1 if target > rank else -1
    while rank != target:
        order[rank] = other = order[rank + step]
        nodes[other].rank = rank
        rank += step
    order[target], nodes[task].rank = task, target


@inline
def _unlink(graph: Graph, task: int) -> None:
    node = graph.nodes[task]
    graph.nodes[node.queue].after, graph.nodes[node.after].queue, node.machine = node.after, node.queue, NONE


@inline
def link(graph: Graph, task: int, before: int) -> None:
    """Put the task into a queue, behind that node."""
    node, after = graph.nodes[task], graph.nodes[before].after
    node.queue, node.after, node.machine = before, after, graph.nodes[before].machine
    graph.nodes[before].after = graph.nodes[after].queue = task


@inline
def _put(graph: Graph, task: int, mode: int, machine: int, target: int, before: int) -> int:
    """Move the task in the order and the queues, and return the node that followed it. `before` may be NONE."""
    control, node = graph.control[0], graph.nodes[task]
    follower = task
    if node.rank == OFF_ROUTE:
        graph.order[control.length], node.rank = task, control.length
        control.length += 1
    else:
        follower = node.after
        _unlink(graph, task)
    _slide(graph, task, control.length - 1 if mode == NONE else target)
    node.mode = mode
    if mode == NONE:
        node.rank, graph.ends[task] = OFF_ROUTE, 0
        control.length -= 1
    else:
        link(graph, task, node_before(graph, machine, target) if before == NONE else before)
    return follower


@inline
def _target_of(graph: Graph, index: int) -> int:
    """Return the rank that the edit's task takes, as near its anchor as its route allows, or NONE if there is none."""
    control, nodes, edit = graph.control[0], graph.nodes, graph.edits[index]
    node = nodes[edit.task]
    own = control.length if node.rank == OFF_ROUTE else node.rank
    gap = own if edit.anchor == edit.task else nodes[edit.anchor].rank + edit.later
    if gap < 0:
        return NONE
    low, high = nodes[node.route].rank + 1, nodes[node.successor].rank
    high = high if high >= 0 else BEYOND_WINDOW
    for arc in range(node.first_before, node.end_before):
        low = max(low, nodes[graph.arcs[arc]].rank + 1)
    for arc in range(node.first_after, node.end_after):
        if nodes[graph.arcs[arc]].rank >= 0:
            high = min(high, nodes[graph.arcs[arc]].rank)
    gap = max(low, min(gap, high))
    return NONE if low > high else gap - (gap > own)


@inline
def _describe_around(problem: Problem, graph: Graph, task: int, follower: int) -> None:
    node, overlaps = graph.nodes[task], False
    for turn in range(4):
        other = follower if turn == 0 else task if turn == 1 else node.after if turn == 2 else node.successor
        if turn == 2 and node.mode != NONE:
            overlaps = problem.modes[node.mode].first_lot != NONE
        if (turn < 3 or overlaps) and is_task(graph, other) and graph.nodes[other].mode != NONE:
            describe(problem, graph, other)


@inline
def move(problem: Problem, graph: Graph, task: int, mode: int, target: int, hold: int) -> None:
    """Move the task to that rank, which its route must allow, and record how to undo that."""
    control, node = graph.control[0], graph.nodes[task]
    rank = control.length if node.rank == OFF_ROUTE else node.rank
    undo = graph.undos[control.undos]
    undo.task, undo.mode, undo.rank, undo.queue = task, node.mode, rank, node.queue
    undo.hold, node.hold = node.hold, hold
    control.undos += 1
    control.first_changed = min(control.first_changed, rank, target)
    follower = _put(graph, task, mode, problem.modes[max(mode, 0)].machine, target, NONE)
    undo.follower, undo.new_follower = follower, node.after
    _describe_around(problem, graph, task, follower)


@inline
def apply_edits(problem: Problem, graph: Graph) -> bool:
    """Apply the edits: those that go earlier, then in reverse those that go later. Return False if one has no place."""
    count = graph.control[0].edits
    for turn in range(2 * count):
        index = turn if turn < count else 2 * count - 1 - turn
        edit = graph.edits[index]
        if edit.later != (turn >= count):
            continue
        node = graph.nodes[edit.task]
        target = node.rank if edit.mode == NONE else _target_of(graph, index)
        if target < 0:
            return False
        if target != node.rank or edit.mode != node.mode or edit.hold != node.hold:
            move(problem, graph, edit.task, edit.mode, target, edit.hold)
    return True


@inline
def undo_edits(problem: Problem, graph: Graph) -> None:
    """Undo the present move, last edit first."""
    for index in range(graph.control[0].undos - 1, -1, -1):
        undo = graph.undos[index]
        graph.nodes[undo.task].hold = undo.hold
        _describe_around(problem, graph, undo.task, _put(graph, undo.task, undo.mode, NONE, undo.rank, undo.queue))


@inline
def sort_window(problem: Problem, graph: Graph) -> None:
    """Put the window in order of start. Few tasks are out of place, so this is an insertion sort."""
    control, nodes, order = graph.control[0], graph.nodes, graph.order
    for rank in range(1, control.length):
        task, target = order[rank], rank
        node = nodes[task]
        while target > 0 and nodes[order[target - 1]].start > node.start and order[target - 1] != node.route:
            if order[target - 1] == node.queue and node.queue_gap >= 0:
                break
            target -= 1
        if target == rank:
            continue
        if nodes[node.queue].rank >= target:
            move(problem, graph, task, node.mode, target, node.hold)
        else:
            _slide(graph, task, target)
