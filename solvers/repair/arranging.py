"""Turns the times and machines of an older plan into a solution of the present problem."""

from itertools import pairwise

import numpy as np

from ..plan.arrays import Encoded
from ..plan.freezing import run_together
from ..problem import NO_TIME, NONE, Array, Problem, Solution
from ..timing.evaluation import timetable_of
from ..timing.kept_people import AS_PLANNED
from .blocking_chains import with_whole_chains
from .outline import Outline, likeliest_routes, rank_tasks
from .routes import covered_routes


def arrange(
    problem: Problem,
    start: Array,
    machine: Array,
    *,
    give_way: bool = False,
    rush: bool = False,
    frozen: Solution | None = None,
) -> Solution:
    """Return the solution that follows an older plan, whose `start` and `machine` are given by task.

    A task that needs a new machine is left with no mode, and gets one when the solution is timed. For `give_way` and
    `rush` see `rank_tasks`. `frozen` is the work that will come first, which may hold other work up.
    """
    count = len(problem.tasks)
    start, machine, ranks = start.astype(np.int64), machine.astype(np.int32), np.full(count, NO_TIME, np.int64)
    routes = covered_routes(problem, likeliest_routes(problem, start))
    free, passed_on = problem.machines["free"].copy(), ranks.copy()
    if frozen and len(frozen.sequence):
        timetable = timetable_of(problem, frozen)
        free[:], passed_on[frozen.sequence] = timetable.queues["free"], timetable.trail["first_parts"][frozen.sequence]
    outline = Outline(routes, start, machine, free, passed_on, np.full(count, NONE, np.int32), ranks, ranks.copy())
    rank_tasks(problem, outline, np.zeros(len(problem.orders), np.int64), give_way, rush)
    sequence: Array = np.flatnonzero(outline.rank != NO_TIME)
    if (in_batches := problem.machines["batch"] > 0).any():
        # Members of a batch rank alike, and this keeps others of that rank from coming between them.
        is_member = np.append(in_batches, False)[machine[sequence]] & (outline.rank[sequence] % 2 == 1)
        sequence = sequence[np.argsort((machine[sequence] * is_member + is_member).astype(np.int16), kind="stable")]
    sequence = _sorted_by(outline.rank, _sorted_by(outline.old_rank, sequence)).astype(np.int32)
    sequence = with_whole_chains(problem, sequence, start == NO_TIME)
    # Setups keep their times: an earlier one could take the setter from another, and upset a plan that still holds.
    return Solution.prompt(sequence, outline.mode)._replace(
        joins=_joined_as_planned(problem, sequence, start, machine),
        setup_hold=np.maximum(problem.tasks["kept_setup_start"], 0),
        people=np.full(count, AS_PLANNED, np.int64),
        services=problem.tasks["kept_services"].copy(),
    )


def frozen_first(encoded: Encoded, solution: Solution) -> Solution:
    """Return the solution with the frozen work at the front of its sequence, on its machines and in its batches."""
    tasks, frozen = encoded.frozen_tasks, encoded.remaining.frozen
    if not frozen:
        return solution
    is_free, mode, joins = np.ones(len(solution.mode), np.bool_), solution.mode.copy(), solution.joins.copy()
    is_free[tasks], mode[tasks] = False, encoded.frozen_modes
    rest = solution.sequence[is_free[solution.sequence]]
    joins[tasks] = [False, *(run_together(one.operation, other.operation) for one, other in pairwise(frozen))]
    joins[rest[:1]] = False
    return solution._replace(sequence=np.concatenate((tasks, rest)), mode=mode, joins=joins)


def _joined_as_planned(problem: Problem, sequence: Array, start: Array, machine: Array) -> Array:
    """Return, by task, whether the older plan had it in one batch with the task before it in the sequence."""
    joins, in_batches = np.zeros(len(start), np.bool_), problem.machines["batch"] > 0
    if in_batches.any():
        starts, machines = start[sequence], machine[sequence]
        together = (starts[1:] == starts[:-1]) & (machines[1:] == machines[:-1])
        joins[sequence[1:]] = together & np.append(in_batches, False)[machines[1:]]
    return joins


def _sorted_by(keys: Array, tasks: Array) -> Array:
    """Sort the tasks stably by their keys. If key and position fit into one number, sort those, which is faster."""
    keys, bits = keys[tasks], len(tasks).bit_length()
    if len(tasks) and -(2 ** (62 - bits)) < keys.min() and keys.max() < 2 ** (62 - bits):
        return tasks[np.sort((keys << bits) + np.arange(len(tasks))) & (2**bits - 1)]
    return tasks[np.argsort(keys, kind="stable")]
