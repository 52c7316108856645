"""Holds a shop of one step per order as one queue per machine, with the edits that move tasks between queues."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline, kernel, routine
from ....problem import NO_TIME, NONE, Array, Problem, Record, Solution, record, task_of_modes
from ....timing.placement import place, setup_time, work_span
from ...scales import PIN_PRICE

SLOT = record(task=np.uint32, family=np.int32, duration=np.int64, setup=np.int64)
LANE = record(
    first=np.int64,  # in `slots`, with room for every task that the machine can do
    size=np.int64,
    work=np.int64,  # setups included
    end=np.int64,
    shift=np.float64,  # the cost of its tasks' shifts and missed pins
    reassigned=np.int64,  # how many of them were on another machine in the old plan
    price=np.float64,
    penalty=np.float64,  # on ending past the target
    best_size=np.int64,
    unsaved=np.bool_,  # whether it has changed since the best solution was saved
    seamless=np.bool_,  # whether its end follows from its work alone, in whatever order
)
EDIT = record(
    machine=np.int64,
    out_at=np.int64,  # the block that leaves the lane
    out_size=np.int64,
    source=np.int64,  # the machine whose leaving block joins it
    in_slot=np.int64,  # that block, in `slots`
    in_size=np.int64,
    in_at=np.int64,  # its place among the tasks that stay
    old_end=np.int64,
    old_shift=np.float64,
)


class Lanes(NamedTuple):
    """Each machine's queue as a stretch of one array."""

    lanes: Array  # by machine
    slots: Array
    lifted: Array  # uint32, laid out like `slots`: the tasks that last left each queue
    starts: Array  # int64, scratch
    mode_on: Array  # int32 by task and machine, or NONE
    best_slots: Array  # int32: tasks


def new_lanes(problem: Problem, prices: Array) -> Lanes:
    """Make empty queues, with room on each machine for every task that it can do."""
    tasks, machines = problem.tasks, problem.modes["machine"]
    owner = task_of_modes(problem)
    room = np.bincount(machines, minlength=len(problem.machines))
    lanes = np.zeros(len(room), LANE)
    lanes["first"], lanes["price"], lanes["penalty"] = np.cumsum(room) - room, prices, 1

    of_mode = problem.machines[machines]
    minds_pauses = ~tasks["interruptible"][owner] | (problem.modes["duration"] == 0)
    may_wait = (tasks["earliest"][owner] > of_mode["free"]) | minds_pauses & (
        of_mode["end_pause"] > of_mode["first_pause"]
    )
    may_wait |= tasks["pin"][owner] != NO_TIME
    lanes["seamless"] = (np.bincount(machines, may_wait, len(room)) == 0) & (problem.header[0]["shift"] == 0)

    mode_on = np.full((len(tasks), len(room)), NONE, np.int32)
    mode_on[owner, machines] = np.arange(len(machines))
    slots, lifted, best = (np.zeros(len(machines), kind) for kind in (SLOT, np.uint32, np.int32))
    return Lanes(lanes, slots, lifted, np.zeros(len(tasks), np.int64), mode_on, best)


def best_solution(lanes: Lanes) -> Solution:
    """Return the solution that `save_best` last saved."""
    first, sizes = lanes.lanes["first"], lanes.lanes["best_size"]
    machines = np.repeat(np.arange(len(sizes)), sizes)
    sequence = lanes.best_slots[np.arange(len(machines)) + (first - np.cumsum(sizes) + sizes)[machines]]
    mode = np.zeros(len(sequence), np.int32)
    mode[sequence] = lanes.mode_on[sequence, machines]
    return Solution.prompt(sequence, mode)


@inline
def is_reassigned(problem: Problem, task: int, machine: int) -> int:
    """Return 1 if the task pays for being moved to that machine, or else 0."""
    if problem.header[0].reassign == 0:
        return 0
    old = problem.tasks[task].old_machine
    return int(old != NONE and old != machine)


@inline
def seamless_end(problem: Problem, machine: int, work: int) -> int:
    """Return when the machine would end that much work if it never had to wait for a task."""
    return work_span(problem, machine, problem.machines[machine].free, work, True)[1]


@routine
def time_lane(problem: Problem, lanes: Lanes, machine: int, makespan: int) -> None:
    """Set the queue's end and shift cost. Tasks are assumed to wait where that lowers it, but not past the makespan."""
    lane = lanes.lanes[machine]
    if lane.seamless or lane.size == 0:
        lane.end, lane.shift = seamless_end(problem, machine, lane.work) if lane.size else 0, 0.0
        return
    free, missed = problem.machines[machine].free, 0
    for at in range(lane.size):
        slot = lanes.slots[lane.first + at]
        mode, ready = lanes.mode_on[slot.task, machine], problem.tasks[slot.task].earliest
        lanes.starts[at], free = place(problem, slot.task, mode, free, slot.setup, ready, 0)
        if problem.tasks[slot.task].pin != NO_TIME:
            missed += lanes.starts[at] - problem.tasks[slot.task].pin
    latest, shift = max(free, makespan), 0
    for at in range(lane.size - 1 if problem.header[0].shift > 0 else -1, -1, -1):
        slot = lanes.slots[lane.first + at]
        old, start = problem.tasks[slot.task].old_start, latest - slot.duration
        if problem.tasks[slot.task].pin != NO_TIME:
            start = lanes.starts[at]
        if old != NO_TIME:
            start = max(lanes.starts[at], min(old, start))
            shift += abs(start - old)
        latest = start - slot.setup
    lane.end, lane.shift = free, problem.header[0].shift * shift + PIN_PRICE * missed


@routine
def splice(problem: Problem, lanes: Lanes, machine: int, at: int, removed: int, source: int, added: int) -> None:
    """At that position in the queue, remove some tasks and insert the first `added` that were lifted off `source`."""
    lane, slots = lanes.lanes[machine], lanes.slots
    begin, end, growth = lane.first + at, lane.first + lane.size, added - removed
    for index in range(begin, begin + removed):
        slot = slots[index]
        lane.work -= slot.duration + slot.setup
        lane.reassigned -= is_reassigned(problem, slot.task, machine)
    for index in range(end - 1, begin + removed - 1, -1) if growth > 0 else range(begin + removed, end, 1):
        slots[index + growth] = slots[index]
    for index in range(added):
        slot, task = slots[begin + index], lanes.lifted[lanes.lanes[source].first + index]
        slot.task, slot.family, slot.setup = task, problem.tasks[task].family, 0
        slot.duration = problem.modes[lanes.mode_on[task, machine]].duration
        lane.work += slot.duration
        lane.reassigned += is_reassigned(problem, task, machine)
    lane.size, lane.unsaved = lane.size + growth, True
    family = slots[begin - 1].family if at else problem.machines[machine].family
    for index in range(begin, min(begin + added + 1, end + growth)):
        slot = slots[index]
        setup = setup_time(problem, machine, family, slot.family)
        lane.work, slot.setup, family = lane.work + setup - slot.setup, setup, slot.family


@inline
def lift(lanes: Lanes, edit: Record) -> None:
    """Record the tasks that leave the queue. Every edit of a move must be lifted before any is made."""
    lane = lanes.lanes[edit.machine]
    edit.old_end, edit.old_shift = lane.end, lane.shift
    for at in range(edit.out_size):
        lanes.lifted[lane.first + at] = lanes.slots[lane.first + edit.out_at + at].task


@inline
def make_edit(problem: Problem, lanes: Lanes, edit: Record, makespan: int) -> None:
    """Take one block out of a queue, put another in, and time the queue."""
    if edit.out_size:
        splice(problem, lanes, edit.machine, edit.out_at, edit.out_size, edit.machine, 0)
    if edit.in_size:
        splice(problem, lanes, edit.machine, edit.in_at, 0, edit.source, edit.in_size)
    time_lane(problem, lanes, edit.machine, makespan)


@inline
def undo_edit(problem: Problem, lanes: Lanes, edit: Record) -> None:
    """Undo what `make_edit` has done."""
    if edit.in_size:
        splice(problem, lanes, edit.machine, edit.in_at, edit.in_size, edit.machine, 0)
    if edit.out_size:
        splice(problem, lanes, edit.machine, edit.out_at, 0, edit.machine, edit.out_size)
    lanes.lanes[edit.machine].end, lanes.lanes[edit.machine].shift = edit.old_end, edit.old_shift


@inline
def save_best(lanes: Lanes) -> None:
    """Save the queues that have changed as part of the best solution."""
    for lane in lanes.lanes:
        if lane.unsaved:
            lane.best_size, lane.unsaved = lane.size, False
            for index in range(lane.first, lane.first + lane.size):
                lanes.best_slots[index] = lanes.slots[index].task


@kernel
def load_lanes(problem: Problem, lanes: Lanes, sequence: Array, mode: Array, makespan: int) -> None:
    """Fill new queues with a solution, and save it as the best."""
    for task in sequence:
        machine = problem.modes[mode[task]].machine
        lanes.lifted[lanes.lanes[machine].first] = task
        splice(problem, lanes, machine, lanes.lanes[machine].size, 0, machine, 1)
    for machine in range(len(lanes.lanes)):
        time_lane(problem, lanes, machine, makespan)
    save_best(lanes)
