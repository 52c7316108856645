"""Re-times only the tasks that a move reaches: forward for their starts, then backward for inserted idle time.

The tasks still to be visited are bits in a set by rank, so each is timed once, after all that it waits for.
"""

import numpy as np

from ....kernels.bits import highest_bit, lowest_bit
from ....kernels.compiler import inline
from ....problem import NEVER, NONE, Problem
from .estimate import exit_cost, insert_idle_time, timed
from .graph import BEYOND_WINDOW, OFF_ROUTE, Graph, in_window

DELAY_FELT, GAIN_FELT = 0.85, 0.5
"""The shares of a change in time that are expected to reach the late orders behind a task."""


@inline
def _mark(graph: Graph, side: int, node: int) -> int:
    """Add the node to the forward set (0) or the backward set (1). Return its rank, or NONE if outside the window."""
    rank = graph.nodes[node].rank
    if not 0 <= rank < BEYOND_WINDOW:
        return NONE
    graph.marks[side, np.uint64(rank >> 6)] |= np.uint64(1) << np.uint64(rank & 63)
    return rank


@inline
def _mark_followers(graph: Graph, task: int) -> int:
    """Mark the tasks that wait for this one, and return the highest rank among them."""
    node = graph.nodes[task]
    highest = max(_mark(graph, 0, node.after), _mark(graph, 0, node.successor))
    for arc in range(node.first_after, node.end_after):
        highest = max(highest, _mark(graph, 0, graph.arcs[arc]))
    return highest


@inline
def _mark_delayable(graph: Graph, task: int) -> None:
    """Mark the tasks before this one whose idle time depends on when it starts."""
    node = graph.nodes[task]
    if node.may_delay:
        _mark(graph, 1, node.queue)
    if graph.nodes[node.route].may_delay:
        _mark(graph, 1, node.route)
    for arc in range(node.first_before, node.end_before):
        _mark(graph, 1, graph.arcs[arc])


@inline
def _remember(graph: Graph, task: int) -> None:
    control, node = graph.control[0], graph.nodes[task]
    saved = graph.saved_nodes[control.saved_nodes]
    saved.task, saved.start, saved.end, saved.cost = task, node.start, node.end, node.cost
    saved.waits_until, saved.idle_cost = graph.waits_until[task], node.idle_cost
    control.saved_nodes += 1


@inline
def _reprice_exit(graph: Graph, task: int) -> float:
    _remember(graph, task)
    old = graph.nodes[task].cost
    return exit_cost(graph, task) - old


@inline
def _pass_on(graph: Graph, task: int, delay: int) -> float:
    """Estimate what the delay costs the followers that start as soon as the task lets them, and return the sum."""
    node = graph.nodes[task]
    after, successor = graph.nodes[node.after], graph.nodes[node.successor]
    felt = delay * (DELAY_FELT if delay > 0 else GAIN_FELT)
    holds_machine = in_window(graph, node.after) & (node.end + after.queue_gap >= after.start)
    holds_route = in_window(graph, node.successor) & (node.end + successor.route_gap >= successor.start)
    on_machine, in_route = felt * after.flow * holds_machine, felt * successor.flow * holds_route
    after.pending_cost += on_machine
    successor.pending_cost += in_route
    return on_machine + in_route


@inline
def _seed(graph: Graph) -> tuple[float, int]:
    """Mark the tasks next to the edits.

    Return the change in cost that is known already, and the highest rank marked.
    """
    nodes, change, highest = graph.nodes, 0.0, 0
    for undo in graph.undos[: graph.control[0].undos]:
        node = nodes[undo.task]
        if node.rank == OFF_ROUTE:
            _remember(graph, undo.task)
            change -= node.cost + node.idle_cost
            node.cost, node.idle_cost = 0.0, 0.0
        highest = max(highest, _mark(graph, 0, undo.task), _mark_followers(graph, undo.task))
        for follower in (undo.follower, undo.new_follower):
            if nodes[follower].rank != BEYOND_WINDOW:
                highest = max(highest, _mark(graph, 0, follower))
            elif in_window(graph, nodes[follower].queue):
                highest = max(highest, _mark(graph, 0, nodes[follower].queue))
            else:
                change += _reprice_exit(graph, follower)
        if nodes[undo.queue].may_delay:
            _mark(graph, 1, undo.queue)
    return change, highest


@inline
def propagate(problem: Problem, graph: Graph, limit: float) -> float:
    """Re-time the tasks that the move reaches, and return the change in cost.

    Return infinity as soon as the estimate for the rest shows that the change will pass the limit.
    """
    control, nodes, forward = graph.control[0], graph.nodes, graph.marks[0]
    change, last_edit = _seed(graph)
    word, last_word, owed = 0, last_edit >> 6, 0.0
    while word <= last_word:
        if not forward[word]:
            word += 1
            continue
        rank = 64 * word + lowest_bit(forward[word])
        forward[word] &= forward[word] - np.uint64(1)
        task = graph.order[rank]
        node = nodes[task]
        start, end, cost = timed(problem, graph, task, False)
        moved, owed, node.pending_cost = end != graph.ends[task] or start != node.start, owed - node.pending_cost, 0.0
        if not moved and rank > last_edit:
            continue
        _remember(graph, task)
        owed += _pass_on(graph, task, end - node.end)
        change += cost - node.cost
        node.start = graph.starts[task] = start
        node.end = graph.ends[task] = end
        node.cost = cost
        if moved:
            last_word = max(last_word, _mark_followers(graph, task) >> 6)
        if nodes[node.after].rank == BEYOND_WINDOW:
            change += _reprice_exit(graph, node.after)
        if control.has_idle_time:
            _mark_delayable(graph, task)
            if node.may_delay:
                _mark(graph, 1, task)
                owed -= node.idle_cost
        if rank >= last_edit and change + owed > limit:
            return np.inf
    if not control.has_idle_time:
        return change
    return change + _insert_idle_time_backward(graph, last_word)


@inline
def _insert_idle_time_backward(graph: Graph, word: int) -> float:
    backward, change = graph.marks[1], 0.0
    while word >= 0:
        if not backward[word]:
            word -= 1
            continue
        bit = highest_bit(backward[word])
        backward[word] ^= np.uint64(1) << np.uint64(bit)
        task = graph.order[64 * word + bit]
        if graph.nodes[task].may_delay:
            _remember(graph, task)
            before, cost = graph.waits_until[task], graph.nodes[task].idle_cost
            change += insert_idle_time(graph, task, NEVER) - cost
            if graph.waits_until[task] != before:
                _mark_delayable(graph, task)
    return change


@inline
def take_back(graph: Graph) -> None:
    """Restore what `propagate` has changed."""
    control = graph.control[0]
    for index in range(control.saved_nodes - 1, -1, -1):
        saved = graph.saved_nodes[index]
        node = graph.nodes[saved.task]
        node.start = graph.starts[saved.task] = saved.start
        node.end = graph.ends[saved.task] = saved.end
        node.cost, node.idle_cost, graph.waits_until[saved.task] = saved.cost, saved.idle_cost, saved.waits_until
        graph.nodes[node.after].pending_cost = graph.nodes[node.successor].pending_cost = 0.0
    for word in range((control.length >> 6) + 1):
        graph.marks[0, word] = graph.marks[1, word] = 0
