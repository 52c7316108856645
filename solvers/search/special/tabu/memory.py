"""What a tabu search remembers, and how it picks its next move among those proposed."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline, routine
from ....kernels.random import random_below
from ....problem import (
    NO_TIME,
    Array,
    Float64,
    FloatArray,
    Int32Array,
    Int64,
    Int64Array,
    Problem,
    Record,
    Records,
    RecordTable,
)
from .graph import BACKWARD, FORWARD, PathGraph

REMEMBERED = 6
"""Of the tasks that a move passes, this many at each end are remembered and looked up."""


class RunRecord(Record):
    """The settings and the progress of one run of the tabu search."""

    iteration: Int64
    best: Int64  # the least cost of this run: the makespan, plus what its changes to the old plan are worth
    best_at: Int64  # the iteration that found it
    shortest: Int64  # the least makespan of this run; a move that would beat it is never forbidden
    least_overrun: Int64  # past pins and deadlines, in any run
    patience: Int64  # the run ends this many iterations later
    goal: Int64  # or once `best` is down to this
    tenure: Int64  # a move is not undone for one to two times this many iterations
    machine_tenure: Int64  # likewise for a change of machine
    look_back: Int64  # on another machine, a task is tried from this long before its present end
    work_weight: Float64  # of a move's added work, beside its estimate of the makespan
    shift: Float64  # the objective's weights, in seconds of makespan
    reassign: Float64
    pull: Float64  # how strongly a move is drawn to restore the old order, per second between the old starts


RUN = RunRecord.dtype()


class MoveRecord(Record):
    """A candidate for the next move."""

    score: Int64
    ties: Int64  # how many moves it was drawn from
    task: Int64
    mode: Int64
    side: Int64
    past: Int64  # the node that the task will follow, on that side


MOVE = MoveRecord.dtype()
ALLOWED, FORBIDDEN = 0, 1


class EntryRecord(Record):
    """One task of a critical block. Its times are on its machine's clock."""

    task: Int64
    duration: Int64
    gap: Int64  # the setup before it
    ready: Int64  # its head by its route
    rest: Int64  # its tail by its route
    before: Int64  # the reach of its neighbours in the queue
    after: Int64


ENTRY = EntryRecord.dtype()


class Tabu(NamedTuple):
    """One worker's memory of recent moves, and its candidates for the next."""

    run: Records[RunRecord]  # one record
    moves: Records[MoveRecord]  # the best ALLOWED move so far, and a random FORBIDDEN one in case there is none
    expiry: Int64Array  # by hash of two nodes: until which iteration the first may not come before the second again
    block: RecordTable[EntryRecord]  # by side and place
    hint: Array  # uint32 by mode: where in its machine's queue the task fitted last time
    paused: Int64Array  # the total length of `Problem.pauses` before each index
    prices: FloatArray  # by machine
    best_order: Int32Array
    best_mode: Int32Array
    generator: Array


def new_tabu(problem: Problem, prices: Array, generator: Array) -> Tabu:
    """Make a tabu memory in which nothing is forbidden yet."""
    count = len(problem.tasks)
    # Only differences within one machine are used, so it does no harm if endless pauses make the sum wrap round.
    paused = np.concatenate([[0], np.cumsum(problem.pauses["end"] - problem.pauses["begin"])]).astype(np.int64)
    return Tabu(
        run=np.zeros(1, RUN),
        moves=np.zeros(2, MOVE),
        expiry=np.zeros(1 << min(18, max(10, (16 * count).bit_length())), np.int64),
        block=np.zeros((2, count), ENTRY),
        hint=(count + problem.modes["machine"]).astype(np.uint32),
        paused=paused,
        prices=prices,
        best_order=np.zeros(count, np.int32),
        best_mode=np.zeros(count, np.int32),
        generator=generator,
    )


@inline
def _slot(tabu: Tabu, side: int, first: int, second: int) -> int:
    before, after = (first, second) if side == FORWARD else (second, first)
    return (before * 40503 + after) & (len(tabu.expiry) - 1)


@inline
def _is_forbidden(graph: PathGraph, tabu: Tabu, task: int, mode: int, side: int, past: int) -> bool:
    now = tabu.run[0].iteration
    if mode != graph.mode[task]:
        return tabu.expiry[_slot(tabu, side, task, len(graph.rank) + graph.links[side, past].machine)] > now
    near = graph.links[1 - side, task].queue
    for _ in range(REMEMBERED):
        if max(tabu.expiry[_slot(tabu, side, near, task)], tabu.expiry[_slot(tabu, side, past, task)]) > now:
            return True
        if near == past or graph.links[side, past].queue == near:
            break
        near, past = graph.links[1 - side, near].queue, graph.links[side, past].queue
    return False


@routine
def _weigh(graph: PathGraph, tabu: Tabu, score: int, lateness: int, task: int, mode: int, side: int, past: int) -> None:
    move = tabu.moves[ALLOWED]
    if lateness + graph.shape[0].target >= tabu.run[0].shortest and _is_forbidden(graph, tabu, task, mode, side, past):
        if move.ties:
            return
        move = tabu.moves[FORBIDDEN]
    elif score < move.score:
        move.score, move.ties = score, 0
    move.ties += 1
    if move.ties == 1 or random_below(tabu.generator, move.ties) == 0:
        move.task, move.mode, move.side, move.past = task, mode, side, past


@inline
def propose_resequence(
    problem: Problem, graph: PathGraph, tabu: Tabu, lateness: int, task: int, side: int, past: int
) -> None:
    """Offer a move within a queue, whose longest path is estimated to end `lateness` after the graph's target."""
    score = lateness
    if tabu.run[0].pull > 0:
        old, other = problem.tasks[task].old_start, problem.tasks[past].old_start
        if min(old, other) != NO_TIME:
            score += int(tabu.run[0].pull * (other - old) * (1 - 2 * side))
    if score <= tabu.moves[ALLOWED].score:
        _weigh(graph, tabu, score, lateness, task, graph.mode[task], side, past)


@inline
def propose_reassign(
    graph: PathGraph, tabu: Tabu, lateness: int, penalty: int, task: int, mode: int, before: int
) -> None:
    """Offer a move to another machine."""
    if lateness + penalty <= tabu.moves[ALLOWED].score:
        _weigh(graph, tabu, lateness + penalty, lateness, task, mode, FORWARD, before)


@inline
def forbid_return(graph: PathGraph, tabu: Tabu, task: int, mode: int, side: int, past: int) -> None:
    """Forbid undoing the move for a while. Call it before the move is made."""
    run = tabu.run[0]
    if mode != graph.mode[task]:
        ring = len(graph.rank) + graph.links[BACKWARD, task].machine
        tenure = run.machine_tenure + random_below(tabu.generator, run.machine_tenure + 1)
        tabu.expiry[_slot(tabu, side, task, ring)] = run.iteration + 1 + tenure
        return
    until = run.iteration + 1 + run.tenure + random_below(tabu.generator, run.tenure + 1)
    near = graph.links[1 - side, task].queue
    for _ in range(REMEMBERED):
        tabu.expiry[_slot(tabu, side, task, near)] = tabu.expiry[_slot(tabu, side, task, past)] = until
        if near == past or graph.links[side, past].queue == near:
            break
        near, past = graph.links[1 - side, near].queue, graph.links[side, past].queue
