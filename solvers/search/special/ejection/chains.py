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
from ....problem import NEVER, NONE, Array, Problem, Record, record, task_of_modes
from ....timing.placement import setup_time
from .lanes import EDIT, Lanes, is_reassigned, lift, make_edit, save_best, seamless_end, undo_edit

LONGEST_CHAIN = 4
PLACES_TRIED = 10
PENALTY_FADE = 0.99

HEAT = record(
    temperature=np.float64,
    slope=np.float64,  # surrogate cost per second of a machine's end, times its price
    target=np.int64,
    overshoot=np.float64,  # and per second past the target, times its penalty
    penalty_growth=np.float64,
    knee=np.float64,
    curve=np.float64,  # and per square second past the knee
    hope=np.float64,  # the share of a queue's shift cost that an estimate expects a move to save
    climbs=np.int64,  # moves between machines that were accepted although they raised the surrogate cost
    trials=np.int64,  # moves that passed the estimate
    best_cost=np.float64,
    best_makespan=np.int64,
)


class Chains(NamedTuple):
    """One worker's state of annealing over ejection chains."""

    heat: Array  # one record
    edits: Array
    choices: Array  # uint32, laid out like `Problem.modes`: each task's machines, cheapest first
    allowances: Array  # 1,024 samples of the exponential distribution
    generator: Array


def new_chains(problem: Problem, prices: Array, generator: Array) -> Chains:
    """Make one worker's state. `prices` are by machine, and decide which machines a task tries first."""
    modes = problem.modes
    cost = prices[modes["machine"]] * modes["duration"]
    owner = task_of_modes(problem)
    choices = modes["machine"][np.argsort(owner + cost / (cost.max() + 1), kind="stable")].astype(np.uint32)
    allowances = -np.log((np.arange(1024) + 0.5) / 1024)
    return Chains(np.zeros(1, HEAT), np.zeros(LONGEST_CHAIN, EDIT), choices, allowances, generator)


@inline
def _draw(chains: Chains) -> int:
    return wide(random_bits(chains.generator) >> np.uint64(1))


@inline
def _strain(heat: Record, lane: Record, end: int) -> float:
    bend, late = max(0.0, end - heat.knee), max(0, end - heat.target)
    return heat.slope * lane.price * end + heat.overshoot * lane.penalty * late + heat.curve * bend * bend


@inline
def _rise(problem: Problem, lanes: Lanes, heat: Record, machine: int, added_work: int) -> float:
    """Estimate, optimistically, how much the surrogate cost rises when the machine's work changes by that much."""
    lane = lanes.lanes[machine]
    work = lane.work + added_work
    end = seamless_end(problem, machine, work) if work else 0
    return _strain(heat, lane, end) - _strain(heat, lane, lane.end) - heat.hope * lane.shift


@inline
def _staying(lanes: Lanes, edit: Record, at: int) -> Record:
    """Return the slot at that position among those that stay in the edited queue."""
    skipped = edit.out_size if at >= edit.out_at else 0
    return lanes.slots[lanes.lanes[edit.machine].first + at + skipped]


@inline
def _family_before(problem: Problem, lanes: Lanes, edit: Record, at: int) -> int:
    return _staying(lanes, edit, at - 1).family if at else problem.machines[edit.machine].family


@inline
def _take_out(problem: Problem, lanes: Lanes, edit: Record, bits: int) -> tuple[int, int]:
    """Choose a block to leave the queue, mostly of one task. Return the work and the reassignments that this saves."""
    lane, machine = lanes.lanes[edit.machine], edit.machine
    edit.out_size = min(
        lane.size, 1 if bits & 3 else 2 if bits & 4 else 2 + ((bits >> 3 & 15) * min(lane.size, 32) >> 4)
    )
    edit.out_at = (bits >> 7 & 0xFFFFF) * (lane.size - edit.out_size + 1) >> 20
    work, reassigned = 0, 0
    for index in range(lane.first + edit.out_at, lane.first + edit.out_at + edit.out_size):
        slot = lanes.slots[index]
        work += slot.duration + slot.setup
        reassigned += is_reassigned(problem, slot.task, machine)
    if problem.machines[machine].setup_table != NONE and edit.out_at + edit.out_size < lane.size:
        before, after = _family_before(problem, lanes, edit, edit.out_at), _staying(lanes, edit, edit.out_at)
        work += after.setup - setup_time(problem, machine, before, after.family)
    return work, reassigned


@inline
def _joining(problem: Problem, lanes: Lanes, edit: Record) -> tuple[int, int]:
    """Return the joining block's work without the setups at its ends, and its reassignments; NEVER if it cannot join."""
    work, reassigned, machine = 0, 0, edit.machine
    for index in range(edit.in_slot, edit.in_slot + edit.in_size):
        slot = lanes.slots[index]
        mode = lanes.mode_on[slot.task, machine]
        if mode == NONE:
            return NEVER, 0
        work += problem.modes[mode].duration
        reassigned += is_reassigned(problem, slot.task, machine)
        if index > edit.in_slot:
            work += setup_time(problem, machine, lanes.slots[index - 1].family, slot.family)
    return work, reassigned


@inline
def _choose_place(problem: Problem, lanes: Lanes, edit: Record, bits: int) -> int:
    """Choose, of a few consecutive places, the one where the joining block adds least setup. Return how much."""
    machine, staying = edit.machine, lanes.lanes[edit.machine].size - edit.out_size
    has_setups = problem.machines[machine].setup_table != NONE
    # Where timing counts, the place with least setup is not always the best, so now and then there is no choice.
    tried = min(staying + 1, PLACES_TRIED if has_setups and bits & 7 else 1)
    edit.in_at = (bits >> 5 & 0xFFFFF) * (staying + 2 - tried) >> 20
    if bits & 24 == 0:
        edit.in_at = min(edit.out_at if edit.out_size else staying, staying + 1 - tried)
    if not has_setups:
        if lanes.lanes[machine].seamless:
            edit.in_at = staying  # all places are alike, and the last is the cheapest to fill
        return 0
    first = lanes.slots[edit.in_slot].family
    last = lanes.slots[edit.in_slot + edit.in_size - 1].family
    where_it_was = edit.out_at if edit.source == machine else NONE
    least, best, before = NEVER >> 8, edit.in_at, _family_before(problem, lanes, edit, edit.in_at)
    for at in range(edit.in_at, edit.in_at + tried):
        added = setup_time(problem, machine, before, first)
        if at < staying:
            after = _staying(lanes, edit, at).family
            added += setup_time(problem, machine, last, after) - setup_time(problem, machine, before, after)
            before = after
        if added < least and at != where_it_was:
            least, best = added, at
    edit.in_at = best
    return least


@inline
def _next_machine(problem: Problem, lanes: Lanes, chains: Chains, slot: int, bits: int) -> int:
    """Draw a machine for the task in that slot. A cheaper machine is likelier."""
    task, share = problem.tasks[lanes.slots[slot].task], min(bits & 1023, bits >> 10 & 1023)
    return chains.choices[task.first_mode + (share * (task.end_mode - task.first_mode) >> 10)]


@inline
def _build_chain(problem: Problem, lanes: Lanes, chains: Chains, allowance: float) -> int:
    """Draw a chain into `edits`. Return how many queues it changes, or 0 once its estimate exceeds the threshold."""
    heat, edits, fee, bits = chains.heat[0], chains.edits, problem.header[0].reassign, _draw(chains)
    one, other = (bits & 0xFFFF) * len(lanes.lanes) >> 16, (bits >> 16 & 0xFFFF) * len(lanes.lanes) >> 16
    origin = edits[0]
    origin.machine = one if lanes.lanes[one].end >= lanes.lanes[other].end else other
    if lanes.lanes[origin.machine].size == 0:
        return 0
    origin_freed, returned = _take_out(problem, lanes, origin, bits >> 32)
    origin.in_size, origin_rise = 0, _rise(problem, lanes, heat, origin.machine, -origin_freed)
    allowance += fee * returned - origin_rise
    for length in range(1, LONGEST_CHAIN):
        source, bits = edits[length - 1], _draw(chains)
        slot = lanes.lanes[source.machine].first + source.out_at
        machine = (
            origin.machine if length > 1 and bits >> 20 & 7 < 3 else _next_machine(problem, lanes, chains, slot, bits)
        )
        for earlier in range(1, length):
            if edits[earlier].machine == machine:
                return 0
        closes, ejects = machine == origin.machine, False
        edit = origin if closes else edits[length]
        edit.machine, edit.source, edit.in_slot, edit.in_size = machine, source.machine, slot, source.out_size
        work, reassigned = _joining(problem, lanes, edit)
        if work == NEVER:
            return 0
        allowance -= fee * reassigned
        if closes:
            work, allowance = work - origin_freed, allowance + origin_rise
        else:
            edit.out_at = edit.out_size = 0
            ejects = bits >> 23 & 3 == 0 or _rise(problem, lanes, heat, machine, work) > allowance
            ejects = ejects and lanes.lanes[machine].size > 0
            if ejects:
                freed, returned = _take_out(problem, lanes, edit, bits >> 32)
                work, allowance = work - freed, allowance + fee * returned
        if length > 1 and _rise(problem, lanes, heat, machine, work) > allowance:
            return 0
        allowance -= _rise(problem, lanes, heat, machine, work + _choose_place(problem, lanes, edit, _draw(chains)))
        if allowance < 0:
            return 0
        if not ejects:
            return length + (not closes)
    return 0


@inline
def _charges(problem: Problem, lane: Record) -> float:
    return lane.shift + problem.header[0].reassign * lane.reassigned


@routine
def _try_chain(problem: Problem, lanes: Lanes, chains: Chains, length: int, allowance: float) -> None:
    heat, header, rise = chains.heat[0], problem.header[0], 0.0
    for index in range(length):
        lift(lanes, chains.edits[index])
    for index in range(length):
        lane = lanes.lanes[chains.edits[index].machine]
        rise -= _strain(heat, lane, lane.end) + _charges(problem, lane)
        make_edit(problem, lanes, chains.edits[index], heat.best_makespan)
        rise += _strain(heat, lane, lane.end) + _charges(problem, lane)
    if rise > allowance:
        for index in range(length):
            undo_edit(problem, lanes, chains.edits[index])
        return
    heat.climbs += length > 1 and rise > 0.1 * heat.temperature
    makespan, cost = header.fixed_end, 0.0
    for lane in lanes.lanes:
        makespan, cost = max(makespan, lane.end), cost + _charges(problem, lane)
    cost += header.makespan * makespan
    if cost < heat.best_cost - 1e-6:
        heat.best_cost, heat.best_makespan, heat.target = cost, makespan, min(heat.target, makespan - header.grain)
        save_best(lanes)


@kernel
def anneal_lanes(problem: Problem, lanes: Lanes, chains: Chains, steps: int) -> int:
    """Try that many chains at the present temperature."""
    heat = chains.heat[0]
    for step in range(steps):
        if step & 255 == 255:
            # A machine that stays past the target weighs more and more, until the others make room for its work.
            for lane in lanes.lanes:
                lane.penalty = 1 + (lane.penalty - 1) * PENALTY_FADE + heat.penalty_growth * (lane.end > heat.target)
        allowance = heat.temperature * chains.allowances[_draw(chains) & 1023]
        length = _build_chain(problem, lanes, chains, allowance)
        if length == 1:
            # A move within a long queue mostly passes the estimate and is slow to make, so only a few are tried.
            lane = lanes.lanes[chains.edits[0].machine]
            matters = lane.seamless and problem.machines[chains.edits[0].machine].setup_table != NONE
            length = 1 if matters or _draw(chains) % (lane.size + 1) == 0 else 0
        if length:
            heat.trials += 1
            _try_chain(problem, lanes, chains, length, allowance)
    return steps
