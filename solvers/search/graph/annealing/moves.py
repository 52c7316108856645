"""The neighbourhood: moves of one task, of a few on one machine, and of whole orders. Each only writes its edits."""

from ....kernels.compiler import inline
from ....kernels.random import random_below, random_share
from ....problem import NONE, Array, Problem
from ....timing.costs import just_in_time
from ....timing.placement import mode_on
from .edits import add_edit
from .graph import Graph, in_window, node_before, rank_at
from .order_moves import place_order, trade_orders
from .screening import guess_cost

PASS, SHIFT, TRANSFER, SWAP, BLOCK, TAILS, ORDER, PART, TWO_ORDERS, HOLD, RESTORE = range(11)
SHIFT_REACH, BLOCK_REACH, SWAP_REACH, TRADE_REACH = 5, 8, 4, 10
"""The most places in a queue that each kind of move spans."""
BLOCK_SIZE, TAIL_LENGTH = 3, 16
LATER_SHARE = 0.3
"""The share of shifts that move a task later. The rest move it earlier."""
CRITICAL_PASSES, CRITICAL_SHARE = 0.9, 0.6
"""How often a pass, and any other move, starts from a task whose wait costs something."""
ANCHOR_FLIPS = 0.35
"""The probability that a moved task with an earliness cost switches between waiting for its due date and not."""


@inline
def _few(generator: Array, most: float) -> int:
    """Draw a number from 1 to `most`, and mostly a small one."""
    return 1 + int(most * 0.999 * random_share(generator) ** 3)


@inline
def _signed(generator: Array, size: int) -> int:
    return size * (2 * random_below(generator, 2) - 1)


@inline
def _any_mode(problem: Problem, task: int, generator: Array) -> int:
    spec = problem.tasks[task]
    return spec.first_mode + random_below(generator, spec.end_mode - spec.first_mode)


@inline
def _other_mode(problem: Problem, graph: Graph, task: int, generator: Array) -> int:
    """Draw two of the task's other modes and return the quicker, or return its own mode if it has no other."""
    spec, own = problem.tasks[task], graph.nodes[task].mode
    others = spec.end_mode - spec.first_mode - 1
    if others == 0:
        return own
    one, two = spec.first_mode + random_below(generator, others), spec.first_mode + random_below(generator, others)
    one, two = one + (one >= own), two + (two >= own)
    return one if problem.modes[one].duration <= problem.modes[two].duration else two


@inline
def _walk(graph: Graph, node: int, steps: int) -> int:
    """Return the task that many places later in the queue, or earlier if negative, stopping at the window's ends."""
    for _ in range(abs(steps)):
        further = graph.nodes[node].after if steps > 0 else graph.nodes[node].queue
        if not in_window(graph, further):
            break
        node = further
    return node


@inline
def _carry(graph: Graph, task: int, mode: int, rank: int, spacing: int) -> None:
    """Move the task, and take along the steps of its order that are in the way, `spacing` ranks apart."""
    nodes, step, count = graph.nodes, task, 0
    while in_window(graph, nodes[step].route) and nodes[nodes[step].route].rank >= rank - count * spacing:
        step, count = nodes[step].route, count + 1
    for ahead in range(count, 0, -1):
        step = task
        for _ in range(ahead):
            step = nodes[step].route
        add_edit(graph, step, nodes[step].mode, rank - 1 - (ahead - 1) * spacing)
    add_edit(graph, task, mode, rank)
    step = nodes[task].successor
    while in_window(graph, step) and nodes[step].rank < rank:
        add_edit(graph, step, nodes[step].mode, rank + 1)
        step, rank = nodes[step].successor, rank + spacing


@inline
def _keeps_route(graph: Graph, task: int, rank: int) -> bool:
    """Tell whether the task can take that rank without moving another step of its route."""
    node = graph.nodes[task]
    return graph.nodes[node.route].rank < rank and not 0 <= graph.nodes[node.successor].rank < rank


@inline
def _partner(problem: Problem, graph: Graph, task: int, mode: int, steps: int) -> int:
    """Return a task of another order on the mode's machine, about that many places from the task's time, or NONE."""
    node, machine = graph.nodes[task], problem.modes[mode].machine
    other = task if machine == node.machine else node_before(graph, machine, node.rank)
    other = _walk(graph, other, steps if in_window(graph, other) else max(1, steps))
    return other if in_window(graph, other) and problem.tasks[other].order != problem.tasks[task].order else NONE


@inline
def _old_place(problem: Problem, graph: Graph, task: int) -> tuple[int, int]:
    """Return the task's old mode, and a rank behind the task that it used to follow or else at its old start."""
    spec = problem.tasks[task]
    mode = mode_on(problem, task, spec.old_machine)
    if spec.old_before != NONE and in_window(graph, spec.old_before):
        before = graph.nodes[spec.old_before]
        if before.after == task:
            return NONE, 0
        if before.machine == spec.old_machine:
            after = graph.nodes[before.after].rank if in_window(graph, before.after) else graph.control[0].length
            return mode, max(before.rank + 1, min(graph.nodes[task].rank, after))
    return mode, rank_at(graph, spec.old_start)


@inline
def _one_task(problem: Problem, graph: Graph, kind: int, task: int, generator: Array) -> tuple[int, int]:
    """Draw a new mode and rank for the task. The mode is NONE if there is nothing to try."""
    control, nodes, node = graph.control[0], graph.nodes, graph.nodes[task]
    if kind <= SHIFT:
        steps = 1 if kind == PASS else 1 + _few(generator, SHIFT_REACH)
        other = _walk(graph, task, steps if kind == SHIFT and random_share(generator) < LATER_SHARE else -steps)
        return (NONE if other == task else node.mode), nodes[other].rank + (nodes[other].rank > node.rank)
    if kind == RESTORE:
        return _old_place(problem, graph, task)
    mode, mean = _other_mode(problem, graph, task, generator), control.mean_duration
    low = max(nodes[node.route].end + node.route_gap - mean // 2, node.start - 6 * mean)
    high = min(nodes[node.successor].start, node.start + 6 * mean) if in_window(graph, node.successor) else node.end
    return (NONE if mode == node.mode else mode), rank_at(graph, low + int((high - low) * random_share(generator)))


@inline
def _block(problem: Problem, graph: Graph, task: int, generator: Array) -> tuple[int, int, int, int]:
    """Draw a block of neighbours on a machine, and where it goes. Return its first task, size, machine and rank."""
    control, nodes = graph.control[0], graph.nodes
    first, last, size, wanted = task, task, 1, 1 + _few(generator, BLOCK_SIZE)
    while size < 8 and in_window(graph, nodes[first].queue) and nodes[nodes[first].queue].family == nodes[task].family:
        first, size = nodes[first].queue, size + 1
    while in_window(graph, nodes[last].after):
        after = nodes[nodes[last].after]
        if not (size < wanted or (after.family == nodes[task].family and size < 8)):
            break
        last, size = nodes[last].after, size + 1
    machine = problem.modes[_any_mode(problem, task, generator)].machine
    steps = _signed(generator, _few(generator, BLOCK_REACH))
    if machine != nodes[task].machine:
        return first, size, machine, rank_at(graph, nodes[first].start + steps * control.mean_duration // 2)
    other = _walk(graph, last if steps > 0 else first, steps)
    return first, size * (other != first and other != last), machine, nodes[other].rank + (steps > 0)


@inline
def _tails(problem: Problem, graph: Graph, task: int, generator: Array) -> None:
    """Let two machines swap their next tasks from here on, for as long as each can do the other's."""
    nodes = graph.nodes
    mine, theirs = nodes[task].machine, problem.modes[_other_mode(problem, graph, task, generator)].machine
    if mine == theirs:
        return
    other = nodes[node_before(graph, theirs, nodes[task].rank)].after
    if random_below(generator, 2):
        other = _walk(graph, other, _signed(generator, 1))
    for _ in range(1 + _few(generator, TAIL_LENGTH)):
        is_mine = not in_window(graph, other) or (in_window(graph, task) and nodes[task].rank < nodes[other].rank)
        moved = task if is_mine else other
        mode = mode_on(problem, moved, theirs if is_mine else mine) if in_window(graph, moved) else NONE
        if mode == NONE:
            return
        add_edit(graph, moved, mode, nodes[moved].rank)
        task, other = (nodes[task].after, other) if is_mine else (task, nodes[other].after)


@inline
def _new_hold(problem: Problem, graph: Graph, task: int, generator: Array) -> int:
    node, spec, choice = graph.nodes[task], problem.tasks[task], random_below(generator, 4)
    wish = max(just_in_time(problem, task, node.mode), spec.old_start * problem.header[0].may_idle, 0)
    if choice < 3:
        return 0 if node.hold else wish
    grain = problem.header[0].grain
    step = _signed(generator, _few(generator, max(1, graph.control[0].mean_duration // grain)) * grain)
    return max(0, min(max(node.start, graph.waits_until[task]) + step, wish))


@inline
def _pick(graph: Graph, kind: int, generator: Array) -> int:
    """Draw a task, and more often one whose wait costs something."""
    control = graph.control[0]
    if control.critical and random_share(generator) < (CRITICAL_PASSES if kind == PASS else CRITICAL_SHARE):
        return graph.critical[random_below(generator, control.critical)]
    return graph.order[random_below(generator, min(control.movable, control.length))]


@inline
def propose(problem: Problem, graph: Graph, kind: int, limit: float, generator: Array) -> None:
    """Write the edits of one move of that kind, unless it looks sure to cost more than the limit."""
    control, nodes, task = graph.control[0], graph.nodes, _pick(graph, kind, generator)
    if control.last_step_share > 0 and random_share(generator) < control.last_step_share:
        task = problem.routes[problem.tasks[task].route].end_task - 1
    if not in_window(graph, task):
        return
    mode, rank, size, other, machine = NONE, 0, 0, NONE, NONE
    if kind in (ORDER, PART):
        place_order(problem, graph, task, kind == ORDER, generator)
    elif kind == TAILS:
        _tails(problem, graph, task, generator)
    elif kind == HOLD:
        if nodes[task].early == 0 and nodes[task].shift == 0:
            task = problem.routes[problem.tasks[task].route].end_task - 1
        if in_window(graph, task):
            add_edit(graph, task, nodes[task].mode, nodes[task].rank)
            graph.edits[0].hold = _new_hold(problem, graph, task, generator)
        return
    elif kind in (SWAP, TWO_ORDERS):
        mode = _any_mode(problem, task, generator)
        steps = _few(generator, SWAP_REACH if kind == SWAP else TRADE_REACH) - (mode != nodes[task].mode)
        other = _partner(problem, graph, task, mode, _signed(generator, steps))
        if other != NONE and kind == TWO_ORDERS:
            trade_orders(problem, graph, task, other, generator)
        elif other != NONE:
            size, rank = 2, nodes[other].rank
    elif kind == BLOCK:
        task, size, machine, rank = _block(problem, graph, task, generator)
        mode = mode_on(problem, task, machine)
    else:
        mode, rank = _one_task(problem, graph, kind, task, generator)
        size = int(mode != NONE)

    if size == 0 and not control.edits:
        return
    if kind == PASS and nodes[nodes[task].route].rank >= rank:
        # Moving the other task later is the same exchange, and may need no step of a route to go along.
        task, rank = nodes[task].queue, nodes[task].rank + 1
        mode = nodes[task].mode
    if kind <= SWAP and control.screens and _keeps_route(graph, task, rank):
        other_mode = NONE if other == NONE else mode_on(problem, other, nodes[task].machine)
        guessable = other == NONE or (other_mode != NONE and _keeps_route(graph, other, nodes[task].rank))
        if guessable and guess_cost(problem, graph, task, mode, rank, other, other_mode) > limit:
            return
    spacing = random_below(generator, len(problem.machines))
    for _ in range(size):
        node = nodes[task]
        _carry(graph, task, node.mode if mode == NONE else mode, rank, spacing)
        if kind == SWAP:
            task, other, machine, rank = other, task, node.machine, node.rank
        else:
            task = node.after
        mode = mode_on(problem, task, machine) if in_window(graph, task) else NONE
    for index in range(control.edits if not control.plain else 0):
        edit = graph.edits[index]
        if edit.mode != NONE and nodes[edit.task].early > 0:
            anchored = (edit.hold > 0) != (random_share(generator) < ANCHOR_FLIPS)
            edit.hold = just_in_time(problem, edit.task, edit.mode) if anchored else 0
