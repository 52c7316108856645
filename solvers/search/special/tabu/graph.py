"""A solution as a graph of tasks, linked along their routes and their machines' queues, with heads and tails.

Everything is held twice: on the FORWARD side, and on the BACKWARD side, where time runs the other way. One piece
of code therefore serves heads and tails, and moves to the left and to the right. A node's `reach` is its first end
going forward, and minus its last start going backward from `target`; the two add up to how late a path is.
After the tasks come one node per machine, which closes its queue to a ring, and one that ends every route.
A pin or a deadline bounds a task's tail as the target does, so a path to a task that misses one is late too.
"""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline, kernel, routine
from ....problem import (
    NEVER,
    NO_TIME,
    NONE,
    PAUSE,
    Array,
    Bool,
    BoolArray,
    Int32,
    Int32Array,
    Int64,
    PauseRecord,
    Problem,
    Record,
    Records,
    RecordTable,
    UInt32,
)
from ....timing.placement import changeover, first_pause_after, fit_work, work_span

FORWARD, BACKWARD = 0, 1


class LinkRecord(Record):
    """A node as one side sees it: its head or tail, and the nodes that it waits for."""

    reach: Int64
    duration: Int64
    floor: Int64  # it starts no sooner: its pin going forward, and minus its latest end going backward
    route_gap: Int64  # lag or release, and a setup that waits for the order
    queue_gap: Int64  # setup
    route: UInt32  # the node before this one in its route, as this side sees it
    queue: UInt32  # likewise on its machine
    machine: UInt32
    family: Int32


LINK = LinkRecord.dtype()


class ClockRecord(Record):
    """A machine's pauses on one side."""

    clear_from: Int64  # the stretch without a pause that was met last
    clear_until: Int64
    first_pause: Int64
    end_pause: Int64


CLOCK = ClockRecord.dtype()


class ShapeRecord(Record):
    """The size of the graph, and which rules it has."""

    size: Int64  # tasks on the chosen routes
    target: Int64  # the end that tails count from; it matters only where there are pauses
    has_setups: Bool
    has_pauses: Bool
    has_limits: Bool  # pins count as such
    setups_wait: Bool  # whether some setups start only once the order is ready


SHAPE = ShapeRecord.dtype()


class PathGraph(NamedTuple):
    """The disjunctive graph, with each task's head and tail."""

    shape: Records[ShapeRecord]  # one record
    links: RecordTable[LinkRecord]  # by side and node
    order: Array  # uint32: the first `size` are the tasks, each after those it waits for
    rank: Int32Array  # by task: its place in `order`
    mode: Int32Array
    limited: Array  # the tasks with a latest end
    clocks: RecordTable[ClockRecord]  # by side and machine
    pauses: Records[PauseRecord]  # the problem's, then their mirror image
    stack: Array  # uint32, scratch
    marked: BoolArray  # by node, scratch; all False between moves


def new_graph(problem: Problem) -> PathGraph:
    """Make a graph with the routes linked and the queues empty."""
    tasks, machines, pauses = problem.tasks, problem.machines, problem.pauses
    count, route_end = len(tasks), len(tasks) + len(machines)
    links = np.zeros((2, route_end + 1), LINK)
    for side, neighbour in (FORWARD, tasks["previous"]), (BACKWARD, tasks["next"]):
        links["route"][side, :count] = np.where(neighbour == NONE, route_end, neighbour)
    links["family"][:, :route_end] = np.concatenate([tasks["family"], machines["family"]])
    links["floor"] = NO_TIME
    links["floor"][FORWARD, :count] = tasks["pin"]
    has_deadline = (problem.orders["deadline"][tasks["order"]] < NEVER) & (tasks["next"] == NONE)
    limited = np.flatnonzero(has_deadline | (tasks["pin"] != NO_TIME) | (tasks["latest"] < NEVER))
    links["machine"][:, count:route_end] = np.arange(len(machines))
    links["reach"][FORWARD, count:route_end] = machines["free"]

    mirrored = np.zeros(len(pauses), PAUSE)
    mirrored["begin"], mirrored["end"] = -pauses["end"][::-1], -pauses["begin"][::-1]
    clocks = np.zeros((2, len(machines)), CLOCK)
    clocks["first_pause"] = machines["first_pause"], 2 * len(pauses) - machines["end_pause"]
    clocks["end_pause"] = machines["end_pause"], 2 * len(pauses) - machines["first_pause"]
    clocks["clear_from"] = NEVER

    with_setups = (machines["setup_table"] != NONE) | (tasks["setup"] != NONE).any()
    has_pauses = (machines["end_pause"] > machines["first_pause"]).any()
    setups_wait = (with_setups & ~machines["anticipatory"]).any()
    shape = np.array([(0, 0, with_setups.any(), has_pauses, len(limited) > 0, setups_wait)], SHAPE)
    order, stack = np.zeros(count, np.uint32), np.zeros(count, np.uint32)
    rank, mode = np.zeros(count, np.int32), np.zeros(count, np.int32)
    both = np.concatenate([pauses, mirrored], dtype=PAUSE)
    return PathGraph(shape, links, order, rank, mode, limited, clocks, both, stack, np.zeros(route_end + 1, np.bool_))


@inline
def setup_between(problem: Problem, graph: PathGraph, side: int, machine: int, first: int, second: int) -> int:
    """Return the setup between two nodes that would follow each other on that side."""
    if not graph.shape[0].has_setups:
        return 0
    before, after = (first, second) if side == FORWARD else (second, first)
    if after >= len(graph.rank):
        return 0
    return changeover(problem, after, machine, graph.links[FORWARD, before].family)[0]


@routine
def _join(problem: Problem, graph: PathGraph, before: int, after: int) -> None:
    """Make two nodes of one machine neighbours in its queue."""
    ahead, behind = graph.links[FORWARD, after], graph.links[BACKWARD, before]
    ahead.queue, behind.queue = before, after
    ahead.queue_gap = behind.queue_gap = setup_between(problem, graph, FORWARD, ahead.machine, before, after)
    if after < len(graph.rank):
        wait = 0 if problem.machines[ahead.machine].anticipatory else ahead.queue_gap
        if ahead.route < len(graph.rank):
            ahead.route_gap = graph.links[BACKWARD, ahead.route].route_gap = problem.tasks[ahead.route].lag + wait
        else:
            ahead.route_gap = problem.tasks[after].earliest + wait


@routine
def _latest_end(problem: Problem, task: int, mode: int) -> int:
    spec, way = problem.tasks[task], problem.modes[mode]
    start = spec.latest if spec.pin == NO_TIME else spec.pin
    end = work_span(problem, way.machine, start, way.duration, spec.interruptible)[1]
    return min(end, problem.orders[spec.order].deadline if spec.next == NONE else NEVER)


@inline
def _enqueue(problem: Problem, graph: PathGraph, task: int, mode: int, before: int) -> None:
    graph.mode[task] = mode
    if graph.shape[0].has_limits:
        graph.links[BACKWARD, task].floor = -_latest_end(problem, task, mode)
    for side in range(2):
        graph.links[side, task].duration = problem.modes[mode].duration
        graph.links[side, task].machine = problem.modes[mode].machine
    after = graph.links[BACKWARD, before].queue
    _join(problem, graph, before, task)
    _join(problem, graph, task, after)


@routine
def _reach_around_pauses(problem: Problem, graph: PathGraph, side: int, task: int) -> int:
    link = graph.links[side, task]
    clock = graph.clocks[side, link.machine]
    low, high = clock.first_pause, clock.end_pause
    free, ready = graph.links[side, link.queue].reach, graph.links[side, link.route].reach + link.route_gap
    if link.queue_gap > 0:
        if side == FORWARD and not problem.machines[link.machine].anticipatory:
            ready -= link.queue_gap
            free = max(free, ready)
        free = fit_work(graph.pauses, low, high, free, link.queue_gap, True)[1]
    start = max(free, ready, link.floor)
    reach = fit_work(graph.pauses, low, high, start, link.duration, problem.tasks[task].interruptible)[1]
    index = first_pause_after(graph.pauses, low, high, reach)
    clock.clear_from = graph.pauses[index - 1].end if index > low else NO_TIME
    clock.clear_until = graph.pauses[index].begin if index < high else NEVER
    return reach


@routine
def retime(problem: Problem, graph: PathGraph, side: int, first: int) -> None:
    """Work out `reach` on one side, from that place in the order on."""
    links, order = graph.links[side], graph.order
    step, stop = (1, graph.shape[0].size) if side == FORWARD else (-1, -1)
    if not graph.shape[0].has_pauses:
        while first != stop:
            link = links[order[first]]
            ready = max(links[link.route].reach + link.route_gap, link.floor)
            link.reach = max(links[link.queue].reach + link.queue_gap, ready) + link.duration
            first += step
        return
    clocks = graph.clocks[side]
    while first != stop:
        task = order[first]
        link = links[task]
        free, clock = links[link.queue].reach, clocks[link.machine]
        link.reach = max(free + link.queue_gap, links[link.route].reach + link.route_gap, link.floor) + link.duration
        if free < clock.clear_from or link.reach >= clock.clear_until:
            link.reach = _reach_around_pauses(problem, graph, side, task)
        first += step


@inline
def makespan_of(graph: PathGraph) -> int:
    """Return the latest end on any machine."""
    last = 0
    for ring in range(len(graph.rank), len(graph.marked) - 1):
        task = graph.links[FORWARD, ring].queue
        if task != ring:
            last = max(last, graph.links[FORWARD, task].reach)
    return last


@inline
def worst_overrun(graph: PathGraph) -> tuple[int, int]:
    """Return the most by which a task ends too late for its pin or its limit, and that task; 0 if none does."""
    most, worst = 0, NONE
    for task in graph.limited:
        overrun = graph.links[FORWARD, task].reach + graph.links[BACKWARD, task].floor
        if overrun > most and graph.mode[task] != NONE:
            most, worst = overrun, task
    return most, worst


@inline
def aim_at(problem: Problem, graph: PathGraph, target: int) -> None:
    """Work the tails out again, counted back from a new target."""
    graph.shape[0].target = target
    for node in range(len(graph.rank), len(graph.marked)):
        graph.links[BACKWARD, node].reach = -target
    retime(problem, graph, BACKWARD, graph.shape[0].size - 1)


@kernel
def load_graph(problem: Problem, graph: PathGraph, sequence: Array, mode: Array) -> int:
    """Load a solution into the graph, and return its makespan."""
    count = len(graph.rank)
    for ring in range(count, len(graph.marked) - 1):
        _join(problem, graph, ring, ring)
    for task in range(count):
        graph.mode[task] = NONE
    for place in range(len(sequence)):
        task = sequence[place]
        graph.order[place], graph.rank[task] = task, place
        last = graph.links[FORWARD, count + problem.modes[mode[task]].machine].queue
        _enqueue(problem, graph, task, mode[task], last)
    graph.shape[0].size = len(sequence)
    retime(problem, graph, FORWARD, 0)
    aim_at(problem, graph, makespan_of(graph))
    return graph.shape[0].target


@routine
def _sort_past(graph: PathGraph, side: int, task: int, other: int) -> bool:
    """Move the task, and all that waits for it on that side, past `other` in the order. Return False for a cycle."""
    links, order, marked = graph.links[side], graph.order, graph.marked
    step, first, last = 1 - 2 * side, graph.rank[task], graph.rank[other]
    marked[task] = True
    graph.stack[0] = task
    waiting, place, free = 1, first, first
    while place != last:
        place += step
        node = order[place]
        # Both stores are made and one is kept, since the processor could not predict a branch here.
        waits = marked[links[node].queue] | marked[links[node].route]
        marked[node] = waits
        graph.stack[waiting] = order[free] = node
        graph.rank[node] = free
        waiting += waits
        free += step * (1 - waits)
    acyclic = not marked[other]
    for index in range(waiting):
        node = graph.stack[index]
        order[free], graph.rank[node], marked[node] = node, free, False
        free += step
    return acyclic


@routine
def relocate(problem: Problem, graph: PathGraph, task: int, mode: int, before: int) -> tuple[int, int]:
    """Queue the task after the node `before`, in that mode. Returns the places to `retime` each side from.

    If that would close a cycle the queues stay as they are, and the second place is NONE.
    """
    count, rank = len(graph.rank), graph.rank
    old_before, old_after = graph.links[FORWARD, task].queue, graph.links[BACKWARD, task].queue
    after = graph.links[BACKWARD, before].queue
    low = high = rank[task]
    side, other = NONE, 0
    if before < count and rank[before] > high:
        side, other, high = FORWARD, before, rank[before]
    elif after < count and rank[after] < low:
        side, other, low = BACKWARD, after, rank[after]
    # Sorted while the task is in no queue, so the order is good for its old place too if the new one fails.
    _join(problem, graph, old_before, old_after)
    if side != NONE and not _sort_past(graph, side, task, other):
        _enqueue(problem, graph, task, graph.mode[task], old_before)
        neighbour = old_after if side == FORWARD else old_before
        if neighbour < count and (rank[neighbour] < rank[task]) == (side == FORWARD):
            _sort_past(graph, 1 - side, task, neighbour)
        return low, NONE
    _enqueue(problem, graph, task, mode, before)
    if graph.shape[0].setups_wait:
        for node in (old_after, after):
            if node < count:
                high = max(high, rank[node])
    return low, high
