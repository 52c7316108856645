"""A shop of one step per order as one queue, or lane, per machine; and edits to lanes, estimated and exact."""

from typing import NamedTuple

import numpy as np

from retakt.solvers.kernels.compiler import inline, kernel, routine
from retakt.solvers.kernels.placement import place, setup_time
from retakt.solvers.problem import NO_TIME, NONE, Array, Problem, Solution, record

SLOT = record(task=np.int32, family=np.int32, mode=np.int64, duration=np.int64, setup=np.int64, start=np.int64)
LANE = record(
    first=np.int64,  # in `slots`, with room for every task that the machine can do
    size=np.int64,
    work=np.int64,  # setups included
    end=np.int64,
    shift=np.float64,  # the cost of its tasks' shifts
    fees=np.float64,  # and of their setups and changes of machine
    price=np.float64,
    penalty=np.float64,  # on ending past the target
    best_size=np.int64,
    unsaved=np.bool_,  # whether it has changed since the best solution was saved
)
EDIT = record(
    machine=np.int64,
    out_at=np.int64,  # the tasks that leave the lane
    out_size=np.int64,
    in_slot=np.int64,  # the tasks that join it, in `slots`
    in_size=np.int64,
    in_at=np.int64,  # their place among those that stay
)


class Lanes(NamedTuple):
    lanes: Array  # by machine
    slots: Array
    drafts: Array  # the same two after the edits under trial
    draft_slots: Array
    mode_on: Array  # int32 by task and machine, or NONE
    best_slots: Array  # int32: tasks


def new_lanes(problem: Problem, prices: Array) -> Lanes:
    tasks, machines = problem.tasks, problem.modes["machine"]
    room = np.bincount(machines, minlength=len(problem.machines))
    lanes = np.zeros(len(room), LANE)
    lanes["first"], lanes["price"], lanes["penalty"] = np.cumsum(room) - room, prices, 1
    mode_on = np.full((len(tasks), len(room)), NONE, np.int32)
    mode_on[np.repeat(np.arange(len(tasks)), tasks["end_mode"] - tasks["first_mode"]), machines] = range(len(machines))
    slots = np.zeros(len(machines), SLOT)
    return Lanes(lanes, slots, lanes.copy(), slots.copy(), mode_on, np.zeros(len(slots), np.int32))


def best_solution(lanes: Lanes) -> Solution:
    first, sizes = lanes.lanes["first"], lanes.lanes["best_size"]
    machines = np.repeat(np.arange(len(sizes)), sizes)
    sequence = lanes.best_slots[np.arange(len(machines)) + (first - np.cumsum(sizes) + sizes)[machines]]
    mode = np.zeros(len(sequence), np.int32)
    mode[sequence] = lanes.mode_on[sequence, machines]
    return Solution(sequence, mode, np.zeros(len(sequence), np.int64))


@inline
def reassign_fee(problem: Problem, task: int, machine: int) -> float:
    old = problem.tasks[task].old_machine
    return problem.header[0].reassign if old != NONE and old != machine else 0.0


@routine
def time_draft(problem: Problem, lanes: Lanes, machine: int, makespan: int) -> None:
    """Time a drafted lane. Where it lowers their shift, tasks are taken to wait, though not past the makespan."""
    header, draft = problem.header[0], lanes.drafts[machine]
    free, family = problem.machines[machine].free, np.int64(problem.machines[machine].family)
    draft.work, draft.fees, draft.shift = 0, 0.0, 0.0
    for index in range(draft.first, draft.first + draft.size):
        slot = lanes.draft_slots[np.uint64(index)]
        task = np.int64(np.uint32(slot.task))
        slot.setup, family = setup_time(problem, machine, family, np.int64(slot.family)), np.int64(slot.family)
        slot.start, free = place(problem, task, slot.mode, free, slot.setup, problem.tasks[task].earliest, 0)
        draft.work += slot.setup + slot.duration
        draft.fees += header.setup * slot.setup + reassign_fee(problem, task, machine)
    draft.end = free if draft.size else 0
    if header.shift > 0:
        latest, shift = max(free, makespan), 0
        for index in range(draft.first + draft.size - 1, draft.first - 1, -1):
            slot = lanes.draft_slots[np.uint64(index)]
            old, start = problem.tasks[np.uint32(slot.task)].old_start, latest - slot.duration
            if old != NO_TIME:
                start = max(slot.start, min(old, start))
                shift += abs(start - old)
            latest = start - slot.setup
        draft.shift = header.shift * shift


@inline
def _append(problem: Problem, lanes: Lanes, machine: int, task: int) -> None:
    draft = lanes.drafts[machine]
    slot = lanes.draft_slots[np.uint64(draft.first + draft.size)]
    slot.task, slot.family, slot.mode = task, problem.tasks[task].family, lanes.mode_on[task, machine]
    slot.duration = problem.modes[np.uint64(slot.mode)].duration
    draft.size += 1


@inline
def staying_slot(lanes: Lanes, edit: Array, at: int) -> np.uint64:
    """The slot of the task at that place among those that stay in the edited lane."""
    return np.uint64(lanes.lanes[np.uint64(edit.machine)].first + at + (edit.out_size if at >= edit.out_at else 0))


@inline
def draft_edit(problem: Problem, lanes: Lanes, edit: Array) -> None:
    lanes.drafts[edit.machine].size = 0
    for at in range(lanes.lanes[edit.machine].size - edit.out_size + edit.in_size):
        if at < edit.in_at:
            slot = staying_slot(lanes, edit, at)
        elif at < edit.in_at + edit.in_size:
            slot = np.uint64(edit.in_slot + at - edit.in_at)
        else:
            slot = staying_slot(lanes, edit, at - edit.in_size)
        _append(problem, lanes, edit.machine, np.int64(np.uint32(lanes.slots[slot].task)))


@inline
def adopt_draft(lanes: Lanes, machine: int) -> None:
    lane, draft = lanes.lanes[machine], lanes.drafts[machine]
    lane.size, lane.work, lane.end, lane.shift, lane.fees = draft.size, draft.work, draft.end, draft.shift, draft.fees
    lane.unsaved = True
    for index in range(lane.first, lane.first + lane.size):
        lanes.slots[np.uint64(index)] = lanes.draft_slots[np.uint64(index)]


@inline
def save_best(lanes: Lanes) -> None:
    for lane in lanes.lanes:
        if lane.unsaved:
            lane.best_size, lane.unsaved = lane.size, False
            for index in range(lane.first, lane.first + lane.size):
                lanes.best_slots[index] = lanes.slots[index].task


@kernel
def load_lanes(problem: Problem, lanes: Lanes, sequence: Array, mode: Array, makespan: int) -> None:
    """Make the lanes those of a solution, which is also saved as the best."""
    for draft in lanes.drafts:
        draft.size = 0
    for task in sequence:
        _append(problem, lanes, np.int64(problem.modes[mode[task]].machine), np.int64(task))
    for machine in range(len(lanes.lanes)):
        time_draft(problem, lanes, machine, makespan)
        adopt_draft(lanes, machine)
    save_best(lanes)
