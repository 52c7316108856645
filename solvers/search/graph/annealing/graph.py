"""A solution as a graph: tasks linked along their routes and their machines' queues, in one topological order.

Only a window of that order is open to change. After the tasks come one node per machine, which closes its queue to
a ring, and one that stands before every route.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ....kernels.compiler import inline
from ....problem import (
    NEVER,
    NO_TIME,
    NONE,
    Array,
    Bool,
    Float64,
    Int32,
    Int32Array,
    Int64,
    Int64Array,
    Problem,
    Record,
    Records,
)
from ....timing.placement import changeover, start_for_parts

OFF_ROUTE, BEFORE_WINDOW, BEYOND_WINDOW = -2, -1, 2**30
"""The ranks of tasks that are not in the window."""
MOST_EDITS = 96
CACHE_LINE = 64
OVERRUN_PRICE = 5.0
"""The price per second, as a multiple of the urgency, of delaying work beyond the window by more than its slack."""


class NodeRecord(Record):
    """A task in the graph, or a node that closes a queue or a route."""

    # What every re-timing reads comes first, to share a cache line.
    queue: Int32  # the node before it on its machine
    route: Int32  # the task before it in its route, or the only one that its order waits for
    queue_gap: Int64  # the least time from that node's end to this one's start
    route_gap: Int64
    release: Int64
    duration: Int64
    due: Int64
    late: Float64  # cost per second past `due`
    charge: Float64  # the costs that do not depend on its time
    # Then what a move and its flows read.
    start: Int64  # in the present solution
    end: Int64
    flow: Float64  # how much the cost rises per second of its delay
    latest: Int64  # the last start that makes no order later
    rank: Int32  # its place in `order`
    machine: Int32
    mode: Int32
    family: Int32
    after: Int32  # on its machine
    successor: Int32  # the task after it in its route; the mirror of `route`
    setup: Int32
    special: Bool  # it has pauses, a limit, several tasks to wait for, or a cost of lateness or flow time
    may_delay: Bool  # it, or another on its machine, may gain by starting later than it can
    # Then the rest.
    cost: Float64  # in the present solution, but for `idle_cost`
    idle_cost: Float64  # earliness and shift
    hold: Int64
    wish: Int64  # the end that it would wait for
    early: Float64  # cost per second before `target`
    target: Int64
    shift: Float64
    old_start: Int64
    clear_until: Int64
    first_after: Int32  # in `arcs`: the tasks that wait for it, where there are several
    end_after: Int32
    clear_from: Int64  # with `clear_until`: the stretch without a pause in which it last ended
    limit: Int64  # on its end: a deadline, a pin or a `max_wait` that is running
    lateness: Float64  # the cost of ending after `target` at all
    first_before: Int32
    end_before: Int32
    pending_cost: Float64  # the estimated cost of the delay that has yet to reach it
    flow_price: Float64  # cost per second until its end
    padding: Annotated[
        Int64Array, (np.int64, 8)
    ]  # to an odd number of cache lines, so that nodes spread over the whole cache


NODE = NodeRecord.dtype()


class EditRecord(Record):
    """One change that a move asks for: a task's new mode, place and hold."""

    hold: Int64
    task: Int32
    mode: Int32  # NONE takes it off the plan
    anchor: Int32  # the task that it goes next to
    later: Bool  # whether it goes behind the anchor


EDIT = EditRecord.dtype()


class UndoRecord(Record):
    """What is needed to undo one edit."""

    hold: Int64
    task: Int32
    mode: Int32
    rank: Int32
    queue: Int32
    follower: Int32  # on the machine that it left
    new_follower: Int32


UNDO = UndoRecord.dtype()


class SavedNodeRecord(Record):
    """A node's times and costs from before the move being tried."""

    start: Int64
    end: Int64
    waits_until: Int64
    cost: Float64
    idle_cost: Float64
    task: Int32


SAVED_NODE = SavedNodeRecord.dtype()


class BorderRecord(Record):
    """Where a machine's queue enters and leaves the window, and what delaying the work beyond it costs."""

    entry: Int32  # the last node before the window
    exit: Int32  # the first beyond it, or the machine's own
    free_until: Int64  # from here on a later start of that task costs `slope`
    slope: Float64
    latest: Int64


BORDER = BorderRecord.dtype()


class ControlRecord(Record):
    """The annealer's settings, prices and counters."""

    cost: Float64  # of the window, with the work beyond it and the search's penalties
    best_cost: Float64
    temperature: Float64
    cooling: Float64  # the factor by which each move lowers it
    urgency: Float64  # what a second's delay of a typical order costs
    makespan_weight: Float64  # the objective's, or a tiny weight for the tie-break
    limit_price: Float64  # per second over a limit
    changeover_price: Float64  # per forbidden one
    work_price: Float64  # per second of a machine's time
    soft_due_price: Float64  # per second that an order with no due date ends after `soft_due`
    delay_price: Float64  # per second that any step but a last one ends later
    staleness: Float64  # the window is sorted after so many accepted moves per task
    last_step_share: Float64  # the share of moves that start from the last step of an order
    soft_due: Int64
    mean_duration: Int64
    length: Int64  # of the window
    begin: Int64  # of the window, in `sequence`
    end: Int64  # of what it replaces there
    tasks: Int64  # in `sequence`
    movable: Int64  # moves start from so many of the window's first tasks
    critical: Int64
    edits: Int64
    undos: Int64
    saved_nodes: Int64
    first_changed: Int64  # by the move in hand
    clean: Int64  # up to this rank the trial times are the present ones
    stale: Int64  # moves accepted since the window was last sorted
    untraced: Int64  # moves accepted since the flows were last worked out
    best_length: Int64
    plain: Bool  # no node is special or may be delayed
    has_idle_time: Bool
    screens: Bool  # whether small moves are estimated before they are timed


CONTROL = ControlRecord.dtype()


class KindRecord(Record):
    """The recent effort and gain of one kind of move."""

    effort: Int64
    gain: Float64


KIND = KindRecord.dtype()


class PrefixRecord(Record):
    """The cost and the makespan of all tasks before one rank."""

    cost: Float64
    trial_cost: Float64
    makespan: Int64


PREFIX = PrefixRecord.dtype()


class Graph(NamedTuple):
    """The annealer's arrays."""

    control: Records[ControlRecord]  # one record
    nodes: Records[NodeRecord]
    arcs: Int32Array
    order: Int32Array  # the window
    sequence: Int32Array  # the whole plan, as it was when the window was opened
    starts: Int64Array  # by node, in the move being tried
    ends: Int64Array
    waits_until: Int64Array  # by node: its start once idle time is inserted
    prefix: Records[PrefixRecord]  # by rank: of all tasks before it
    borders: Records[BorderRecord]  # by machine
    critical: Int32Array  # tasks that cost something by waiting for their machine
    edits: Records[EditRecord]  # the move being tried
    undos: Records[UndoRecord]
    saved_nodes: Records[SavedNodeRecord]  # the times and costs that it has overwritten
    marks: Array  # the sets of ranks that the forward and the backward pass have yet to visit
    run: Records[EditRecord]  # scratch: neighbours on one machine
    kinds: Records[KindRecord]  # by kind of move: its effort and its gain


def new_graph(problem: Problem) -> Graph:
    """Make a graph with the routes linked and the queues empty."""
    tasks, count = problem.tasks, len(problem.tasks)
    nodes = _aligned_zeros(count + len(problem.machines) + 1, NODE)
    nodes["family"][:-1] = np.concatenate([tasks["family"], problem.machines["family"]])
    nodes["machine"][count:-1], nodes["end"][count:-1] = np.arange(len(problem.machines)), problem.machines["free"]
    nodes["route"][:count] = np.where(tasks["previous"] == NONE, len(nodes) - 1, tasks["previous"])
    nodes["successor"][:count] = np.where(tasks["next"] == NONE, len(nodes) - 1, tasks["next"])
    nodes["rank"], nodes["latest"] = BEFORE_WINDOW, NEVER
    edits = MOST_EDITS + 4 * int((problem.routes["end_task"] - problem.routes["first_task"]).max())
    return Graph(
        np.zeros(1, CONTROL),
        nodes,
        _link_orders(problem, nodes),
        np.zeros(count + 1, np.int32),
        np.zeros(count + 1, np.int32),
        nodes["end"].copy(),
        nodes["end"].copy(),
        nodes["end"].copy(),
        np.zeros(count + 1, PREFIX),
        np.zeros(len(problem.machines), BORDER),
        np.zeros(count, np.int32),
        np.zeros(edits, EDIT),
        np.zeros(count + 2 * edits, UNDO),
        np.zeros(3 * count + 4 * edits, SAVED_NODE),
        np.zeros((2, count // 64 + 2), np.uint64),
        np.zeros(16, EDIT),
        np.zeros(16, KIND),
    )


def _aligned_zeros(count: int, kind: np.dtype) -> Array:
    raw = np.zeros(count * kind.itemsize + CACHE_LINE, np.uint8)
    return raw[-raw.ctypes.data % CACHE_LINE :][: count * kind.itemsize].view(kind)


def _link_orders(problem: Problem, nodes: Array) -> Array:
    """Link the ends of orders that wait for each other. Returns the arcs that do not fit in the nodes."""
    orders, routes, arcs = problem.orders, problem.routes, list[int]()
    first, last = routes["first_task"], routes["end_task"] - 1
    for side, single, own, others in ("before", "route", first, last), ("after", "successor", last, first):
        for order in orders[orders[f"end_{side}"] > orders[f"first_{side}"]]:
            linked = orders[problem.links[order[f"first_{side}"] : order[f"end_{side}"]]]
            ends = [task for other in linked for task in others[other["first_route"] : other["end_route"]]]
            tasks = own[order["first_route"] : order["end_route"]]
            if len(ends) == 1:
                nodes[single][tasks] = ends[0]
            else:
                nodes[f"first_{side}"][tasks], nodes[f"end_{side}"][tasks] = len(arcs), len(arcs) + len(ends)
                arcs += ends
    return np.array(arcs, np.int32)


@inline
def is_task(graph: Graph, node: int) -> bool:
    """Tell whether the node is a task, and not one of those that close queues and routes."""
    return node < len(graph.critical)


@inline
def in_window(graph: Graph, node: int) -> bool:
    """Tell whether the node is a task that may be moved."""
    return 0 <= graph.nodes[node].rank < BEYOND_WINDOW


@inline
def node_before(graph: Graph, machine: int, rank: int) -> int:
    """Return the last node on the machine before that rank."""
    for earlier in range(rank - 1, -1, -1):
        if graph.nodes[graph.order[earlier]].machine == machine:
            return graph.order[earlier]
    return graph.borders[machine].entry


@inline
def rank_at(graph: Graph, time: int) -> int:
    """Return roughly the first rank in the window whose task starts at that time or later."""
    low, size = 0, graph.control[0].length
    while size > 0:
        half = size >> 1
        passed = graph.nodes[graph.order[low + half]].start < time
        low, size = low + passed * (half + 1), half - (passed & (1 - size) & 1)
    return low


@inline
def describe(problem: Problem, graph: Graph, task: int) -> None:
    """Work out the node's gaps and charge, from its mode and the nodes before it."""
    control, node, spec = graph.control[0], graph.nodes[task], problem.tasks[task]
    mode, machine = problem.modes[node.mode], problem.machines[node.machine]
    setup, forbidden = changeover(problem, task, node.machine, graph.nodes[node.queue].family)
    node.setup, node.duration = setup, mode.duration
    node.queue_gap = NO_TIME if machine.unlimited else setup
    wait = 0 if machine.anticipatory else setup
    node.route_gap, node.release = wait, max(spec.earliest + wait, node.hold, spec.pin)
    if spec.previous != NONE:
        node.route_gap += problem.tasks[spec.previous].lag
        feeding = problem.modes[max(0, graph.nodes[spec.previous].mode)]
        if feeding.first_lot != NONE and graph.nodes[spec.previous].mode != NONE:
            node.route_gap += max(feeding.first_lot - feeding.duration, mode.last_lot - mode.duration - wait)
    elif spec.last_parts != NO_TIME:
        node.release = max(node.release, start_for_parts(problem, node.mode, spec.earliest, spec.last_parts))
    node.charge = problem.header[0].setup * setup + (control.work_price + machine.price) * (setup + mode.duration)
    node.charge += control.changeover_price * forbidden
    if spec.old_machine != NONE:
        before = node.queue if is_task(graph, node.queue) and not machine.unlimited else NONE
        node.charge += spec.reassign if node.machine != spec.old_machine else spec.reorder * (before != spec.old_before)
    if not control.plain:
        limit = min(spec.latest, NEVER if spec.pin == NO_TIME else spec.pin) + mode.duration
        node.limit = min(limit, problem.orders[spec.order].deadline if spec.next == NONE else NEVER)
        has_pauses = machine.calendar != NONE
        node.special = has_pauses or node.limit < NEVER or node.first_before < node.end_before
        node.special |= node.lateness + node.flow_price > 0
        node.clear_from, node.clear_until = NEVER if has_pauses else NO_TIME, NEVER
        node.may_delay = graph.nodes[len(problem.tasks) + node.machine].may_delay
        if spec.old_machine != NONE and node.early == 0 and problem.header[0].may_idle:
            node.wish = min(spec.old_start + mode.duration, node.target, node.limit)
