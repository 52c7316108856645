"""A plan as a graph: each task waits for its route, for its machine and for a crew of one, which is a second machine.

It knows lags, setups and pauses, and the costs of tardiness and of the makespan. Knowing no more makes it four times as
quick as the general annealer. The routes of an order whose routes have one step each share one vertex.
"""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline
from ....problem import (
    NEVER,
    NONE,
    WORK,
    Array,
    Bool,
    BoolArray,
    Float64,
    FloatArray,
    Int32,
    Int32Array,
    Int64,
    Int64Array,
    Problem,
    Record,
    Records,
    task_of_modes,
)
from ....timing.placement import changeover, place


class VertexRecord(Record):
    """A task in the network, or a vertex that closes a queue or a route."""

    queue: Int32  # the vertex before it on its machine
    route: Int32
    queue_gap: Int64
    route_gap: Int64
    duration: Int64
    crew: Int32  # the vertex before it with its crew
    after: Int32  # these three mirror `queue`, `route` and `crew`
    successor: Int32
    crew_after: Int32
    rank: Int32
    mode: Int32
    due: Int64
    weight: Float64  # per second past `due`
    end: Int64
    latest: Int64  # the last start that makes no order later
    lead: Int64  # the least time from the end of `route` to its start; for a first step its release
    family: Int32
    first_mode: Int32
    end_mode: Int32
    cause: Int32  # the vertex that decides its start


VERTEX = VertexRecord.dtype()


class OptionRecord(Record):
    """A mode's task, and the vertices that close the queues of its machine and its crew."""

    task: Int32
    machine: Int32
    crew: Int32


OPTION = OptionRecord.dtype()


class StateRecord(Record):
    """The present plan's totals, and the annealing's settings."""

    cost: Float64
    makespan: Int64
    work: Int64  # of all tasks together
    size: Int64
    critical: Int64
    slack_price: Float64  # per second by which a task starts after its `latest`
    work_price: Float64
    transfers: Float64  # their share of the moves
    has_setups: Bool


STATE = StateRecord.dtype()


class KindRecord(Record):
    """The effort and gain of one kind of move."""

    effort: Float64
    gain: Float64


KIND = KindRecord.dtype()


class Network(NamedTuple):
    """The arrays of the network.

    The vertices are the tasks, then one for each machine and crew that closes its queue to a ring, then one for none.
    """

    state: Records[StateRecord]  # one record
    vertices: Records[VertexRecord]
    options: Records[OptionRecord]
    order: Int32Array  # topological
    old_order: Int32Array  # the same before the move being tried
    last_tasks: Int32Array  # by order
    reroutable: BoolArray  # by order: whether its routes have vertices of their own
    ends: Int64Array  # by vertex, in the move being tried
    flows: FloatArray  # by vertex: how much the cost rises per second of its delay
    critical: Int32Array  # the tasks that cost something by waiting for their machine or their crew
    marked: BoolArray
    scratch: Int32Array
    kinds: Records[KindRecord]  # the effort and the gain of exchanges and of transfers


def shared_vertices(problem: Problem) -> Array:
    """Return, by task, the vertex that stands for it."""
    tasks, orders = problem.tasks, problem.orders
    first, end = (
        problem.routes["first_task"][orders["first_route"]],
        problem.routes["end_task"][orders["end_route"] - 1],
    )
    shared = end - first == orders["end_route"] - orders["first_route"]
    return np.where(shared[tasks["order"]], first[tasks["order"]], np.arange(len(tasks)))


def _vertex_routes(problem: Problem) -> Array:
    """Count, by order, the routes that have vertices of their own."""
    return np.bincount(problem.tasks["order"][np.unique(shared_vertices(problem)[problem.routes["first_task"]])])


def fits_network(problem: Problem) -> bool:
    """Tell whether each task needs one crew of one at most, and orders wait for each other only in plain chains."""
    orders, tasks, needs = problem.orders, problem.tasks, problem.needs
    before, after = orders["end_before"] - orders["first_before"], orders["end_after"] - orders["first_after"]
    released = tasks["earliest"][problem.routes["first_task"][orders["first_route"]]] > 0
    chained = (before <= 1) & (after <= 1) & ((before + after == 0) | (_vertex_routes(problem) == 1))
    crews = problem.resources[needs["resource"]]
    alone = (needs["kind"] == WORK) & (2 * needs["units"] > problem.levels["units"][crews["end_level"] - 1])
    steady = crews["end_level"] - crews["first_level"] <= 2
    one_each = (tasks["end_need"] - tasks["first_need"]).max() <= 1
    return bool(chained.all() and not (released & (before > 0)).any() and one_each and (alone & steady).all())


def new_network(problem: Problem) -> Network:
    """Make the graph with its routes linked and its queues empty."""
    tasks, count, machines = problem.tasks, len(problem.tasks), len(problem.machines)
    vertices, orders = np.zeros(count + machines + len(problem.resources) + 1, VERTEX), problem.orders[tasks["order"]]
    none, own = len(vertices) - 1, vertices[:count]
    for name, linked in ("route", tasks["previous"]), ("successor", tasks["next"]):
        own[name] = np.where(linked == NONE, none, linked)
    own["lead"] = np.where(tasks["previous"] == NONE, tasks["earliest"], tasks["lag"][tasks["previous"]])
    vertex_of, waiting = (
        shared_vertices(problem),
        problem.orders[problem.orders["end_before"] > problem.orders["first_before"]],
    )
    first = problem.routes["first_task"][waiting["first_route"]]
    awaited = problem.orders[problem.links[waiting["first_before"]]]
    last = vertex_of[problem.routes["end_task"][awaited["first_route"]] - 1]
    own["route"][first], own["successor"][last], own["lead"][first] = last, first, 0
    own["first_mode"], own["end_mode"][vertex_of] = tasks["first_mode"], tasks["end_mode"]
    own["weight"] = np.where(tasks["next"] == NONE, orders["tardiness"], 0)
    own["due"] = np.where(own["weight"] > 0, orders["due"], NEVER)
    vertices["family"][count : count + machines] = problem.machines["family"]
    crews_free = problem.levels["begin"][problem.resources["end_level"] - 1]
    vertices["end"][count:none] = np.concatenate([problem.machines["free"], crews_free])
    vertices["latest"], vertices["rank"], vertices["crew"], vertices["crew_after"] = NEVER, NONE, none, none

    options = np.zeros(len(problem.modes), OPTION)
    options["task"], options["machine"] = task_of_modes(problem), count + problem.modes["machine"]
    crews = np.append(count + machines + problem.needs["resource"], none)
    options["crew"] = crews[np.where(tasks["end_need"] > tasks["first_need"], tasks["first_need"], NONE)][
        options["task"]
    ]
    state = np.zeros(1, STATE)
    state["has_setups"] = (problem.machines["setup_table"] != NONE).any() or (tasks["setup"] != NONE).any()
    order, old_order, critical, scratch = np.zeros((4, count + 1), np.int32)
    return Network(
        state,
        vertices,
        options,
        order[:count],
        old_order,
        np.zeros(len(problem.orders), np.int32),
        _vertex_routes(problem) > 1,
        vertices["end"].copy(),
        np.zeros(len(vertices)),
        critical,
        np.zeros(len(vertices), np.bool_),
        scratch,
        np.zeros(2, KIND),
    )


@inline
def is_task(network: Network, vertex: int) -> bool:
    """Tell whether the vertex is a task, and not one of those that close queues and routes."""
    return vertex < len(network.order)


@inline
def link_on_machine(problem: Problem, network: Network, before: int, after: int) -> None:
    """Make two vertices neighbours on a machine, with the setup between them."""
    vertex = network.vertices[after]
    network.vertices[before].after, vertex.queue = after, before
    if network.state[0].has_setups and is_task(network, after):
        machine, task = problem.modes[vertex.mode].machine, network.options[vertex.mode].task
        vertex.queue_gap = changeover(problem, task, machine, network.vertices[before].family)[0]
        vertex.route_gap = vertex.lead + (0 if problem.machines[machine].anticipatory else vertex.queue_gap)


@inline
def link_in_crew(network: Network, before: int, after: int) -> None:
    """Make two vertices neighbours in a crew's queue."""
    network.vertices[before].crew_after, network.vertices[after].crew = after, before


@inline
def enqueue(problem: Problem, network: Network, task: int, mode: int, before: int, crew_before: int) -> None:
    """Put the task into that mode's queues, behind those vertices."""
    vertex, after, none = network.vertices[task], network.vertices[before].after, len(network.vertices) - 1
    vertex.mode, vertex.duration, vertex.route_gap = mode, problem.modes[mode].duration, vertex.lead
    if network.state[0].has_setups:
        vertex.family = problem.tasks[network.options[mode].task].family
    link_on_machine(problem, network, before, task)
    link_on_machine(problem, network, task, after)
    vertex.crew = vertex.crew_after = none
    if crew_before != none:
        link_in_crew(network, task, network.vertices[crew_before].crew_after)
        link_in_crew(network, crew_before, task)


@inline
def dequeue(problem: Problem, network: Network, task: int) -> None:
    """Take the task out of its queues."""
    vertex = network.vertices[task]
    link_on_machine(problem, network, vertex.queue, vertex.after)
    link_in_crew(network, vertex.crew, vertex.crew_after)


@inline
def earliest_start(network: Network, task: int) -> int:
    """Return the task's earliest start from the trial's ends, ignoring pauses."""
    vertex, ends = network.vertices[task], network.ends
    return max(max(ends[vertex.route] + vertex.route_gap, ends[vertex.queue] + vertex.queue_gap), ends[vertex.crew])


@inline
def retime(problem: Problem, network: Network, first: int) -> tuple[float, int]:
    """Fill `ends` from that rank on. Returns the cost and the makespan."""
    vertices, ends, size = network.vertices, network.ends, network.state[0].size
    for rank in range(first, 0 if len(problem.pauses) else size):
        task = network.order[rank]
        ends[task] = earliest_start(network, task) + vertices[task].duration
    for rank in range(first, size if len(problem.pauses) else 0):
        task = network.order[rank]
        vertex = vertices[task]
        ready, own = ends[vertex.route] + vertex.lead, network.options[vertex.mode].task
        ends[task] = place(problem, own, vertex.mode, ends[vertex.queue], vertex.queue_gap, ready, ends[vertex.crew])[1]
    cost, makespan = 0.0, problem.header[0].fixed_end
    for task in network.last_tasks:
        cost, makespan = (
            cost + vertices[task].weight * max(0, ends[task] - vertices[task].due),
            max(makespan, ends[task]),
        )
    return cost + problem.header[0].makespan * makespan, makespan


@inline
def keep_times(problem: Problem, network: Network, cost: float, makespan: int) -> None:
    """Keep the times just tried, and work out the flows, the slack and the critical tasks."""
    vertices, ends, flows, count = network.vertices, network.ends, network.flows, 0
    weight = problem.header[0].makespan
    horizon = makespan if weight > 0 else NEVER
    for index in range(len(flows)):
        flows[index] = 0.0
    for task in network.last_tasks:
        flows[task] = vertices[task].weight * (ends[task] > vertices[task].due) + weight * (ends[task] == makespan)
    for rank in range(network.state[0].size - 1, -1, -1):
        task = network.old_order[rank] = network.order[rank]
        vertex, flow = vertices[task], flows[task]
        after, successor = vertices[vertex.after], vertices[vertex.successor]
        latest = min(after.latest - after.queue_gap, successor.latest - successor.route_gap)
        latest = min(min(latest, vertices[vertex.crew_after].latest), min(vertex.due, horizon))
        vertex.end, vertex.latest = ends[task], max(latest, ends[task]) - vertex.duration
        machine_free, crew_free = ends[vertex.queue] + vertex.queue_gap, ends[vertex.crew]
        blocker = vertex.queue + (crew_free > machine_free) * (vertex.crew - vertex.queue)
        blocked = max(machine_free, crew_free) > ends[vertex.route] + vertex.route_gap
        vertex.cause = vertex.route + blocked * (blocker - vertex.route)
        flows[vertex.cause] += flow
        network.critical[count] = task
        count += blocked & (flow > 0)
    network.state[0].cost, network.state[0].makespan, network.state[0].critical = cost, makespan, count
