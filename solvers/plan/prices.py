"""Adds what steers a search beside the objective: a price on changing work that is near, and a margin on due dates."""

import numpy as np

from ..problem import NO_TIME, NONE, Array, Problem, Records, TaskRecord
from .remaining import Remaining
from .rows.task_rows import copied

FIRM_TURNS = 3.0
"""The place in a machine's queue at which half of the price on near change is left."""
LENGTHS_PER_TURN = 10
"""A start that is this many typical durations away counts as at least one place further down the queue."""


def price_changes(
    remaining: Remaining, tasks: Records[TaskRecord], old: Array, cost_in_force: float, frozen: Array
) -> None:
    """Write where each task stood in the last final schedule, and what it costs to change that.

    `old` has each task's place in that schedule, and `cost_in_force` is what the plan in force costs in lateness and
    setups. Positions in a queue are counted from behind the `frozen` tasks.
    """
    state, weights = remaining.state, remaining.weights
    unit, known = state.shop.timebase.unit, old["machine"] != NONE
    tasks["old_machine"], tasks["old_start"] = old["machine"], np.where(known, old["start"] - state.now, NO_TIME)
    if not state.baseline:
        return
    near, firmness = remaining.near, np.zeros(len(tasks))
    move = near.move + near.share * cost_in_force
    if near.shift or move:
        queued, turn = _old_queues(remaining, old, frozen)
        wait = (old["start"][queued] - state.now) / (LENGTHS_PER_TURN * near.length * unit)
        firmness[queued] = 1 / (1 + np.square(np.square(np.maximum(turn, wait) / FIRM_TURNS)))
        last_frozen, machines = np.full(len(state.machines), NONE), remaining.live.numbering.machines
        last_frozen[[machines[operation.machine] for operation, _ in remaining.frozen]] = frozen
        tasks["old_before"][queued] = np.where(turn > 0, np.roll(queued, 1), last_frozen[old["machine"][queued]])
        tasks["reorder"] = move * unit * firmness
    tasks["shift"] = weights.shift + near.shift * firmness
    tasks["reassign"] = (weights.reassign + move * firmness) * unit


def _old_queues(remaining: Remaining, old: Array, frozen: Array) -> tuple[Array, Array]:
    """Return the tasks that stood in a queue, machine by machine, and each one's position in its queue."""
    has_queue = np.array([*(not spec.unlimited for spec in remaining.state.shop.machines.values()), False])
    in_queue = (old["end"] != NO_TIME) & has_queue[old["machine"]]
    in_queue[frozen] = False
    queued = np.flatnonzero(in_queue)
    machine, start = old["machine"][queued], old["start"][queued]
    # One key sorts several times faster than two. No plan spans 2**34 seconds, and the index makes each unique.
    by_start = np.sort((start - start.min(initial=remaining.state.now) << 28) + np.arange(len(start)))
    by_start &= 2**28 - 1
    by_queue = by_start[np.argsort(machine[by_start].astype(np.int16), kind="stable")]
    counts = np.bincount(machine)
    return queued[by_queue], np.arange(len(queued)) - np.repeat(np.cumsum(counts) - counts, counts)


def without_near_prices(problem: Problem) -> Problem:
    """Return the problem without the extra price on changing work that starts soon, so its cost is the objective's."""
    tasks, header = problem.tasks, problem.header[0]
    if not (tasks["reorder"].any() or (tasks["shift"] != header["shift"]).any()):
        return problem
    tasks = copied(tasks)
    tasks["shift"], tasks["reassign"], tasks["reorder"] = header["shift"], header["reassign"], 0
    return problem._replace(tasks=tasks)


def with_margin(problem: Problem, margin: float) -> Problem:
    """Return the problem with each due date sooner by that share of the time left, unless being early costs too.

    A plan that is on time with no slack is late after the next breakdown.
    """
    orders = problem.orders
    tightened = (orders["tardiness"] > 0) & (orders["earliness"] == 0) & (orders["due"] > 0)
    if not margin or not tightened.any():
        return problem
    orders = orders.copy()
    orders["due"][tightened] -= (orders["due"][tightened] * margin).astype(np.int64)
    return problem._replace(orders=orders)
