"""Holds a shop of one step per order as one queue per machine, with the edits that move tasks between queues."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline, kernel, routine
from ....problem import (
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
    Solution,
    UInt32,
    task_of_modes,
)
from ....timing.placement import place, setup_time, work_span
from ...scales import PIN_PRICE


class SlotRecord(Record):
    """One task in a machine's queue."""

    task: UInt32
    family: Int32
    duration: Int64
    setup: Int64


SLOT = SlotRecord.dtype()


class QueueRecord(Record):
    """A machine's slice of the slots, with its work, its end and its costs."""

    first: Int64  # in `slots`, with room for every task that the machine can do
    size: Int64
    work: Int64  # setups included
    end: Int64
    shift: Float64  # the cost of its tasks' shifts and missed pins
    reassigned: Int64  # how many of them were on another machine in the old plan
    price: Float64
    penalty: Float64  # on ending past the target
    best_size: Int64
    unsaved: Bool  # whether it has changed since the best solution was saved
    never_idle: Bool  # whether its end follows from its work alone, in whatever order


QUEUE = QueueRecord.dtype()


class EditRecord(Record):
    """What a move does to one queue: a block leaves it, and another joins it."""

    machine: Int64
    out_at: Int64  # the block that leaves the queue
    out_size: Int64
    source: Int64  # the machine whose leaving block joins it
    in_slot: Int64  # that block, in `slots`
    in_size: Int64
    in_at: Int64  # its place among the tasks that stay
    old_end: Int64
    old_shift: Float64


EDIT = EditRecord.dtype()


class Queues(NamedTuple):
    """Each machine's queue as a stretch of one array."""

    queues: Records[QueueRecord]  # by machine
    slots: Records[SlotRecord]
    lifted: Array  # uint32, laid out like `slots`: the tasks that last left each queue
    starts: Int64Array  # scratch
    mode_on: Int32Array  # by task and machine, or NONE
    best_slots: Int32Array  # tasks


def new_queues(problem: Problem, prices: Array) -> Queues:
    """Make empty queues, with room on each machine for every task that it can do."""
    tasks, machines = problem.tasks, problem.modes["machine"]
    owner = task_of_modes(problem)
    room = np.bincount(machines, minlength=len(problem.machines))
    queues = np.zeros(len(room), QUEUE)
    queues["first"], queues["price"], queues["penalty"] = np.cumsum(room) - room, prices, 1

    of_mode = problem.machines[machines]
    minds_pauses = ~tasks["interruptible"][owner] | (problem.modes["duration"] == 0)
    may_wait = (tasks["earliest"][owner] > of_mode["free"]) | minds_pauses & (
        of_mode["end_pause"] > of_mode["first_pause"]
    )
    may_wait |= tasks["pin"][owner] != NO_TIME
    queues["never_idle"] = (np.bincount(machines, may_wait, len(room)) == 0) & (problem.header[0]["shift"] == 0)

    mode_on = np.full((len(tasks), len(room)), NONE, np.int32)
    mode_on[owner, machines] = np.arange(len(machines))
    slots, lifted, best = (np.zeros(len(machines), kind) for kind in (SLOT, np.uint32, np.int32))
    return Queues(queues, slots, lifted, np.zeros(len(tasks), np.int64), mode_on, best)


def best_solution(queues: Queues) -> Solution:
    """Return the solution that `save_best` last saved."""
    first, sizes = queues.queues["first"], queues.queues["best_size"]
    machines = np.repeat(np.arange(len(sizes)), sizes)
    sequence = queues.best_slots[np.arange(len(machines)) + (first - np.cumsum(sizes) + sizes)[machines]]
    mode = np.zeros(len(sequence), np.int32)
    mode[sequence] = queues.mode_on[sequence, machines]
    return Solution.prompt(sequence, mode)


@inline
def is_reassigned(problem: Problem, task: int, machine: int) -> int:
    """Return 1 if the task pays for being moved to that machine, or else 0."""
    if problem.header[0].reassign == 0:
        return 0
    old = problem.tasks[task].old_machine
    return int(old != NONE and old != machine)


@inline
def end_without_idling(problem: Problem, machine: int, work: int) -> int:
    """Return when the machine would end that much work if it never had to wait for a task."""
    return work_span(problem, machine, problem.machines[machine].free, work, True)[1]


@routine
def time_queue(problem: Problem, queues: Queues, machine: int, makespan: int) -> None:
    """Set the queue's end and shift cost. Tasks are assumed to wait where that lowers it, but not past the makespan."""
    queue = queues.queues[machine]
    if queue.never_idle or queue.size == 0:
        queue.end, queue.shift = end_without_idling(problem, machine, queue.work) if queue.size else 0, 0.0
        return
    free, missed = problem.machines[machine].free, 0
    for at in range(queue.size):
        slot = queues.slots[queue.first + at]
        mode, ready = queues.mode_on[slot.task, machine], problem.tasks[slot.task].earliest
        queues.starts[at], free = place(problem, slot.task, mode, free, slot.setup, ready, 0)
        if problem.tasks[slot.task].pin != NO_TIME:
            missed += queues.starts[at] - problem.tasks[slot.task].pin
    latest, shift = max(free, makespan), 0
    for at in range(queue.size - 1 if problem.header[0].shift > 0 else -1, -1, -1):
        slot = queues.slots[queue.first + at]
        old, start = problem.tasks[slot.task].old_start, latest - slot.duration
        if problem.tasks[slot.task].pin != NO_TIME:
            start = queues.starts[at]
        if old != NO_TIME:
            start = max(queues.starts[at], min(old, start))
            shift += abs(start - old)
        latest = start - slot.setup
    queue.end, queue.shift = free, problem.header[0].shift * shift + PIN_PRICE * missed


@routine
def splice(problem: Problem, queues: Queues, machine: int, at: int, removed: int, source: int, added: int) -> None:
    """At that position in the queue, remove some tasks and insert the first `added` that were lifted off `source`."""
    queue, slots = queues.queues[machine], queues.slots
    begin, end, growth = queue.first + at, queue.first + queue.size, added - removed
    for index in range(begin, begin + removed):
        slot = slots[index]
        queue.work -= slot.duration + slot.setup
        queue.reassigned -= is_reassigned(problem, slot.task, machine)
    for index in range(end - 1, begin + removed - 1, -1) if growth > 0 else range(begin + removed, end, 1):
        slots[index + growth] = slots[index]
    for index in range(added):
        slot, task = slots[begin + index], queues.lifted[queues.queues[source].first + index]
        slot.task, slot.family, slot.setup = task, problem.tasks[task].family, 0
        slot.duration = problem.modes[queues.mode_on[task, machine]].duration
        queue.work += slot.duration
        queue.reassigned += is_reassigned(problem, task, machine)
    queue.size, queue.unsaved = queue.size + growth, True
    family = slots[begin - 1].family if at else problem.machines[machine].family
    for index in range(begin, min(begin + added + 1, end + growth)):
        slot = slots[index]
        setup = setup_time(problem, machine, family, slot.family)
        queue.work, slot.setup, family = queue.work + setup - slot.setup, setup, slot.family


@inline
def lift(queues: Queues, edit: EditRecord) -> None:
    """Record the tasks that leave the queue. Every edit of a move must be lifted before any is made."""
    queue = queues.queues[edit.machine]
    edit.old_end, edit.old_shift = queue.end, queue.shift
    for at in range(edit.out_size):
        queues.lifted[queue.first + at] = queues.slots[queue.first + edit.out_at + at].task


@inline
def make_edit(problem: Problem, queues: Queues, edit: EditRecord, makespan: int) -> None:
    """Take one block out of a queue, put another in, and time the queue."""
    if edit.out_size:
        splice(problem, queues, edit.machine, edit.out_at, edit.out_size, edit.machine, 0)
    if edit.in_size:
        splice(problem, queues, edit.machine, edit.in_at, 0, edit.source, edit.in_size)
    time_queue(problem, queues, edit.machine, makespan)


@inline
def undo_edit(problem: Problem, queues: Queues, edit: EditRecord) -> None:
    """Undo what `make_edit` has done."""
    if edit.in_size:
        splice(problem, queues, edit.machine, edit.in_at, edit.in_size, edit.machine, 0)
    if edit.out_size:
        splice(problem, queues, edit.machine, edit.out_at, 0, edit.machine, edit.out_size)
    queues.queues[edit.machine].end, queues.queues[edit.machine].shift = edit.old_end, edit.old_shift


@inline
def save_best(queues: Queues) -> None:
    """Save the queues that have changed as part of the best solution."""
    for queue in queues.queues:
        if queue.unsaved:
            queue.best_size, queue.unsaved = queue.size, False
            for index in range(queue.first, queue.first + queue.size):
                queues.best_slots[index] = queues.slots[index].task


@kernel
def load_queues(problem: Problem, queues: Queues, sequence: Array, mode: Array, makespan: int) -> None:
    """Fill new queues with a solution, and save it as the best."""
    for task in sequence:
        machine = problem.modes[mode[task]].machine
        queues.lifted[queues.queues[machine].first] = task
        splice(problem, queues, machine, queues.queues[machine].size, 0, machine, 1)
    for machine in range(len(queues.queues)):
        time_queue(problem, queues, machine, makespan)
    save_best(queues)
