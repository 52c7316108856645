"""Annealing for parallel machines, over ejection chains.

A block of tasks leaves its machine for its best place on another, where it may push out a block that moves on in turn.
Shifts and swaps are the shortest chains. A chain is estimated in constant time, and made only if it may be accepted.
Most moves leave the makespan as it is, so the search lowers a surrogate cost that grows with each machine's end. One
draw of random bits serves several choices, each of which takes a few of the bits.
"""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline, kernel, routine, wide
from ....kernels.random import random_bits
from ....problem import NEVER, NONE, Array, Float64, FloatArray, Int64, Problem, Record, Records, task_of_modes
from ....timing.placement import setup_time
from .queues import (
    EDIT,
    EditRecord,
    QueueRecord,
    Queues,
    SlotRecord,
    end_without_idling,
    is_reassigned,
    lift,
    make_edit,
    save_best,
    undo_edit,
)

LONGEST_CHAIN = 4
PLACES_TRIED = 10
PENALTY_FADE = 0.99


class ControlRecord(Record):
    """The temperature, the shape of the surrogate cost, and the counters of one annealing."""

    temperature: Float64
    slope: Float64  # surrogate cost per second of a machine's end, times its price
    target: Int64
    overshoot: Float64  # and per second past the target, times its penalty
    penalty_growth: Float64
    knee: Float64
    curve: Float64  # and per square second past the knee
    optimism: Float64  # the share of a queue's shift cost that an estimate expects a move to save
    uphill_moves: Int64  # moves between machines that were accepted although they raised the surrogate cost
    trials: Int64  # moves that passed the estimate
    best_cost: Float64
    best_makespan: Int64


CONTROL = ControlRecord.dtype()


class Chains(NamedTuple):
    """One worker's state of annealing over ejection chains."""

    control: Records[ControlRecord]  # one record
    edits: Records[EditRecord]
    choices: Array  # uint32, laid out like `Problem.modes`: each task's machines, cheapest first
    thresholds: FloatArray  # 1,024 samples of the exponential distribution
    generator: Array


def new_chains(problem: Problem, prices: Array, generator: Array) -> Chains:
    """Make one worker's state. `prices` are by machine, and decide which machines a task tries first."""
    modes = problem.modes
    cost = prices[modes["machine"]] * modes["duration"]
    owner = task_of_modes(problem)
    choices = modes["machine"][np.argsort(owner + cost / (cost.max() + 1), kind="stable")].astype(np.uint32)
    thresholds = -np.log((np.arange(1024) + 0.5) / 1024)
    return Chains(np.zeros(1, CONTROL), np.zeros(LONGEST_CHAIN, EDIT), choices, thresholds, generator)


@inline
def _draw(chains: Chains) -> int:
    return wide(random_bits(chains.generator) >> np.uint64(1))


@inline
def _surrogate_cost(control: ControlRecord, queue: QueueRecord, end: int) -> float:
    bend, late = max(0.0, end - control.knee), max(0, end - control.target)
    return control.slope * queue.price * end + control.overshoot * queue.penalty * late + control.curve * bend * bend


@inline
def _rise(problem: Problem, queues: Queues, control: ControlRecord, machine: int, added_work: int) -> float:
    """Estimate, optimistically, how much the surrogate cost rises when the machine's work changes by that much."""
    queue = queues.queues[machine]
    work = queue.work + added_work
    end = end_without_idling(problem, machine, work) if work else 0
    return (
        _surrogate_cost(control, queue, end)
        - _surrogate_cost(control, queue, queue.end)
        - control.optimism * queue.shift
    )


@inline
def _staying(queues: Queues, edit: EditRecord, at: int) -> SlotRecord:
    """Return the slot at that position among those that stay in the edited queue."""
    skipped = edit.out_size if at >= edit.out_at else 0
    return queues.slots[queues.queues[edit.machine].first + at + skipped]


@inline
def _family_before(problem: Problem, queues: Queues, edit: EditRecord, at: int) -> int:
    return _staying(queues, edit, at - 1).family if at else problem.machines[edit.machine].family


@inline
def _take_out(problem: Problem, queues: Queues, edit: EditRecord, bits: int) -> tuple[int, int]:
    """Choose a block to leave the queue, mostly of one task. Return the work and the reassignments that this saves."""
    queue, machine = queues.queues[edit.machine], edit.machine
    edit.out_size = min(
        queue.size, 1 if bits & 3 else 2 if bits & 4 else 2 + ((bits >> 3 & 15) * min(queue.size, 32) >> 4)
    )
    edit.out_at = (bits >> 7 & 0xFFFFF) * (queue.size - edit.out_size + 1) >> 20
    work, reassigned = 0, 0
    for index in range(queue.first + edit.out_at, queue.first + edit.out_at + edit.out_size):
        slot = queues.slots[index]
        work += slot.duration + slot.setup
        reassigned += is_reassigned(problem, slot.task, machine)
    if problem.machines[machine].setup_table != NONE and edit.out_at + edit.out_size < queue.size:
        before, after = _family_before(problem, queues, edit, edit.out_at), _staying(queues, edit, edit.out_at)
        work += after.setup - setup_time(problem, machine, before, after.family)
    return work, reassigned


@inline
def _joining(problem: Problem, queues: Queues, edit: EditRecord) -> tuple[int, int]:
    """Return the joining block's work without its outer setups, and its reassignments; NEVER if it cannot join."""
    work, reassigned, machine = 0, 0, edit.machine
    for index in range(edit.in_slot, edit.in_slot + edit.in_size):
        slot = queues.slots[index]
        mode = queues.mode_on[slot.task, machine]
        if mode == NONE:
            return NEVER, 0
        work += problem.modes[mode].duration
        reassigned += is_reassigned(problem, slot.task, machine)
        if index > edit.in_slot:
            work += setup_time(problem, machine, queues.slots[index - 1].family, slot.family)
    return work, reassigned


@inline
def _choose_place(problem: Problem, queues: Queues, edit: EditRecord, bits: int) -> int:
    """Choose, of a few consecutive places, the one where the joining block adds least setup. Return how much."""
    machine, staying = edit.machine, queues.queues[edit.machine].size - edit.out_size
    has_setups = problem.machines[machine].setup_table != NONE
    # Where timing counts, the place with least setup is not always the best, so now and then there is no choice.
    tried = min(staying + 1, PLACES_TRIED if has_setups and bits & 7 else 1)
    edit.in_at = (bits >> 5 & 0xFFFFF) * (staying + 2 - tried) >> 20
    if bits & 24 == 0:
        edit.in_at = min(edit.out_at if edit.out_size else staying, staying + 1 - tried)
    if not has_setups:
        if queues.queues[machine].never_idle:
            edit.in_at = staying  # all places are alike, and the last is the cheapest to fill
        return 0
    first = queues.slots[edit.in_slot].family
    last = queues.slots[edit.in_slot + edit.in_size - 1].family
    where_it_was = edit.out_at if edit.source == machine else NONE
    least, best, before = NEVER >> 8, edit.in_at, _family_before(problem, queues, edit, edit.in_at)
    for at in range(edit.in_at, edit.in_at + tried):
        added = setup_time(problem, machine, before, first)
        if at < staying:
            after = _staying(queues, edit, at).family
            added += setup_time(problem, machine, last, after) - setup_time(problem, machine, before, after)
            before = after
        if added < least and at != where_it_was:
            least, best = added, at
    edit.in_at = best
    return least


@inline
def _next_machine(problem: Problem, queues: Queues, chains: Chains, slot: int, bits: int) -> int:
    """Draw a machine for the task in that slot. A cheaper machine is likelier."""
    task, share = problem.tasks[queues.slots[slot].task], min(bits & 1023, bits >> 10 & 1023)
    return chains.choices[task.first_mode + (share * (task.end_mode - task.first_mode) >> 10)]


@inline
def _build_chain(problem: Problem, queues: Queues, chains: Chains, threshold: float) -> int:
    """Draw a chain into `edits`. Return how many queues it changes, or 0 once its estimate exceeds the threshold."""
    control, edits, fee, bits = chains.control[0], chains.edits, problem.header[0].reassign, _draw(chains)
    one, other = (bits & 0xFFFF) * len(queues.queues) >> 16, (bits >> 16 & 0xFFFF) * len(queues.queues) >> 16
    origin = edits[0]
    origin.machine = one if queues.queues[one].end >= queues.queues[other].end else other
    if queues.queues[origin.machine].size == 0:
        return 0
    origin_freed, returned = _take_out(problem, queues, origin, bits >> 32)
    origin.in_size, origin_rise = 0, _rise(problem, queues, control, origin.machine, -origin_freed)
    threshold += fee * returned - origin_rise
    for length in range(1, LONGEST_CHAIN):
        source, bits = edits[length - 1], _draw(chains)
        slot = queues.queues[source.machine].first + source.out_at
        machine = (
            origin.machine if length > 1 and bits >> 20 & 7 < 3 else _next_machine(problem, queues, chains, slot, bits)
        )
        for earlier in range(1, length):
            if edits[earlier].machine == machine:
                return 0
        closes, ejects = machine == origin.machine, False
        edit = origin if closes else edits[length]
        edit.machine, edit.source, edit.in_slot, edit.in_size = machine, source.machine, slot, source.out_size
        work, reassigned = _joining(problem, queues, edit)
        if work == NEVER:
            return 0
        threshold -= fee * reassigned
        if closes:
            work, threshold = work - origin_freed, threshold + origin_rise
        else:
            edit.out_at = edit.out_size = 0
            ejects = bits >> 23 & 3 == 0 or _rise(problem, queues, control, machine, work) > threshold
            ejects = ejects and queues.queues[machine].size > 0
            if ejects:
                freed, returned = _take_out(problem, queues, edit, bits >> 32)
                work, threshold = work - freed, threshold + fee * returned
        if length > 1 and _rise(problem, queues, control, machine, work) > threshold:
            return 0
        threshold -= _rise(
            problem, queues, control, machine, work + _choose_place(problem, queues, edit, _draw(chains))
        )
        if threshold < 0:
            return 0
        if not ejects:
            return length + (not closes)
    return 0


@inline
def _charges(problem: Problem, queue: QueueRecord) -> float:
    return queue.shift + problem.header[0].reassign * queue.reassigned


@routine
def _try_chain(problem: Problem, queues: Queues, chains: Chains, length: int, threshold: float) -> None:
    control, header, rise = chains.control[0], problem.header[0], 0.0
    for index in range(length):
        lift(queues, chains.edits[index])
    for index in range(length):
        queue = queues.queues[chains.edits[index].machine]
        rise -= _surrogate_cost(control, queue, queue.end) + _charges(problem, queue)
        make_edit(problem, queues, chains.edits[index], control.best_makespan)
        rise += _surrogate_cost(control, queue, queue.end) + _charges(problem, queue)
    if rise > threshold:
        for index in range(length):
            undo_edit(problem, queues, chains.edits[index])
        return
    control.uphill_moves += length > 1 and rise > 0.1 * control.temperature
    makespan, cost = header.fixed_end, 0.0
    for queue in queues.queues:
        makespan, cost = max(makespan, queue.end), cost + _charges(problem, queue)
    cost += header.makespan * makespan
    if cost < control.best_cost - 1e-6:
        control.best_cost, control.best_makespan, control.target = (
            cost,
            makespan,
            min(control.target, makespan - header.grain),
        )
        save_best(queues)


@kernel
def anneal_queues(problem: Problem, queues: Queues, chains: Chains, steps: int) -> int:
    """Try that many chains at the present temperature."""
    control = chains.control[0]
    for step in range(steps):
        if step & 255 == 255:
            # A machine that stays past the target weighs more and more, until the others make room for its work.
            for queue in queues.queues:
                queue.penalty = (
                    1 + (queue.penalty - 1) * PENALTY_FADE + control.penalty_growth * (queue.end > control.target)
                )
        threshold = control.temperature * chains.thresholds[_draw(chains) & 1023]
        length = _build_chain(problem, queues, chains, threshold)
        if length == 1:
            # A move within a long queue mostly passes the estimate and is slow to make, so only a few are tried.
            queue = queues.queues[chains.edits[0].machine]
            matters = queue.never_idle and problem.machines[chains.edits[0].machine].setup_table != NONE
            length = 1 if matters or _draw(chains) % (queue.size + 1) == 0 else 0
        if length:
            control.trials += 1
            _try_chain(problem, queues, chains, length, threshold)
    return steps
