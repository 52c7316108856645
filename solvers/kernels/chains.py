"""Annealing for parallel machines, over ejection chains.

A block of tasks leaves its machine for its best place on another, where it may push out a block that moves on in
turn. Shifts and swaps are the shortest chains. A chain is estimated in constant time, and timed only if it may pass.
The makespan is flat over most moves, so the search lowers a strain instead, which grows with each machine's end.
"""

from typing import NamedTuple

import numpy as np

from retakt.solvers.kernels.compiler import inline, kernel, routine
from retakt.solvers.kernels.lanes import (
    EDIT,
    Lanes,
    adopt_draft,
    draft_edit,
    reassign_fee,
    save_best,
    staying_slot,
    time_draft,
)
from retakt.solvers.kernels.placement import setup_time, work_span
from retakt.solvers.kernels.random import random_bits
from retakt.solvers.problem import NEVER, NONE, Array, Problem, record

LONGEST_CHAIN = 4
PLACES_TRIED = 10
PENALTY_FADE = 0.99

HEAT = record(
    temperature=np.float64,
    slope=np.float64,  # strain per second of a machine's end, times its price
    target=np.int64,
    overshoot=np.float64,  # and per second past the target, times its penalty
    knee=np.float64,
    curve=np.float64,  # and per square second past the knee
    climbs=np.int64,  # moves accepted although they raised the strain
    best_cost=np.float64,
    best_makespan=np.int64,
    penalty_growth=np.float64,
)


class Chains(NamedTuple):
    heat: Array  # one record
    edits: Array
    choices: Array  # uint32, laid out like `Problem.modes`: each task's machines, cheapest first
    allowances: Array  # samples of the exponential distribution
    generator: Array


def new_chains(problem: Problem, prices: Array, generator: Array) -> Chains:
    modes, tasks = problem.modes, problem.tasks
    owner = np.repeat(np.arange(len(tasks)), tasks["end_mode"] - tasks["first_mode"])
    choices = modes["machine"][np.lexsort((prices[modes["machine"]] * modes["duration"], owner))].astype(np.uint32)
    allowances = -np.log((np.arange(1024) + 0.5) / 1024)
    return Chains(np.zeros(1, HEAT), np.zeros(LONGEST_CHAIN, EDIT), choices, allowances, generator)


@inline
def _strain(heat: Array, lane: Array, end: int) -> float:
    bend = max(0.0, end - heat.knee)
    return (
        heat.slope * lane.price * end
        + heat.overshoot * lane.penalty * max(0, end - heat.target)
        + heat.curve * bend * bend
    )


@inline
def _rise(problem: Problem, lanes: Lanes, heat: Array, machine: int, added_work: int) -> float:
    """The least that the strain can rise by when the lane's work changes that much."""
    lane = lanes.lanes[np.uint64(machine)]
    work = lane.work + added_work
    end = work_span(problem, machine, problem.machines[machine].free, work, True)[1] if work else 0
    return _strain(heat, lane, end) - _strain(heat, lane, lane.end) - lane.shift


@inline
def _family_before(problem: Problem, lanes: Lanes, edit: Array, at: int) -> int:
    if at == 0:
        return np.int64(problem.machines[edit.machine].family)
    return np.int64(lanes.slots[staying_slot(lanes, edit, at - 1)].family)


@inline
def _take_out(problem: Problem, lanes: Lanes, edit: Array, bits: int) -> tuple[int, float]:
    """Choose a block to leave the lane. Returns the change in the lane's work and fees."""
    lane, machine = lanes.lanes[np.uint64(edit.machine)], edit.machine
    edit.out_size = min(lane.size, 1 if bits & 3 else 2 if bits & 4 else 2 + ((bits >> 3 & 15) * lane.size >> 4))
    edit.out_at = (bits >> 7 & 0xFFFFF) * (lane.size - edit.out_size + 1) >> 20
    work, setups, fees = 0, 0, 0.0
    for index in range(lane.first + edit.out_at, lane.first + edit.out_at + edit.out_size):
        slot = lanes.slots[np.uint64(index)]
        work, setups = work - slot.duration, setups - slot.setup
        fees -= reassign_fee(problem, np.int64(np.uint32(slot.task)), machine)
    if problem.machines[machine].setup_table != NONE and edit.out_at + edit.out_size < lane.size:
        after, before = (
            lanes.slots[staying_slot(lanes, edit, edit.out_at)],
            _family_before(problem, lanes, edit, edit.out_at),
        )
        setups += setup_time(problem, machine, before, np.int64(after.family)) - after.setup
    return work + setups, fees + problem.header[0].setup * setups


@inline
def _block_work(problem: Problem, lanes: Lanes, edit: Array) -> tuple[int, float]:
    """The work and fees of the block that joins the lane, but for the setups at its ends. NEVER if it cannot join."""
    work, setups, fees, machine = 0, 0, 0.0, edit.machine
    for index in range(edit.in_slot, edit.in_slot + edit.in_size):
        slot = lanes.slots[np.uint64(index)]
        mode = lanes.mode_on[np.uint32(slot.task), np.uint64(machine)]
        if mode == NONE:
            return NEVER, 0.0
        work += problem.modes[np.uint32(mode)].duration
        fees += reassign_fee(problem, np.int64(np.uint32(slot.task)), machine)
        if index > edit.in_slot:
            before = np.int64(lanes.slots[np.uint64(index - 1)].family)
            setups += setup_time(problem, machine, before, np.int64(slot.family))
    return work + setups, fees + problem.header[0].setup * setups


@inline
def _choose_place(problem: Problem, lanes: Lanes, edit: Array, bits: int, other_than: int) -> int:
    """Find the joining block the place that adds least setup, among a few, and return how much."""
    machine, staying = edit.machine, lanes.lanes[np.uint64(edit.machine)].size - edit.out_size
    # Where timing counts, the place with least setup is not always the best, so now and then there is no choice.
    tried = min(staying + 1, PLACES_TRIED if bits & 7 and problem.machines[machine].setup_table != NONE else 1)
    edit.in_at = (bits >> 5 & 0xFFFFF) * (staying + 2 - tried) >> 20
    if bits & 24 == 0:
        edit.in_at = min(edit.out_at if edit.out_size else staying, staying + 1 - tried)
    if problem.machines[machine].setup_table == NONE:
        return 0
    first = np.int64(lanes.slots[np.uint64(edit.in_slot)].family)
    last = np.int64(lanes.slots[np.uint64(edit.in_slot + edit.in_size - 1)].family)
    least, best, before = NEVER >> 8, edit.in_at, _family_before(problem, lanes, edit, edit.in_at)
    for at in range(edit.in_at, edit.in_at + tried):
        added = setup_time(problem, machine, before, first)
        if at < staying:
            after = np.int64(lanes.slots[staying_slot(lanes, edit, at)].family)
            added += setup_time(problem, machine, last, after) - setup_time(problem, machine, before, after)
            before = after
        if added < least and at != other_than:
            least, best = added, at
    edit.in_at = best
    return least


@inline
def _draw(generator: Array) -> int:
    return np.int64(random_bits(generator) >> np.uint64(1))


@inline
def _next_machine(problem: Problem, lanes: Lanes, chains: Chains, slot: int, bits: int) -> int:
    """A machine for the task in that slot: the cheaper, the likelier."""
    task = problem.tasks[np.uint32(lanes.slots[np.uint64(slot)].task)]
    share = min(bits & 1023, bits >> 10 & 1023)
    return np.int64(chains.choices[np.uint64(task.first_mode + (share * (task.end_mode - task.first_mode) >> 10))])


@inline
def _build_chain(problem: Problem, lanes: Lanes, chains: Chains, allowance: float) -> int:
    """Draw a chain into `edits`. Returns how many lanes it changes, or 0 if it cannot stay within the allowance."""
    heat, edits, bits = chains.heat[0], chains.edits, _draw(chains.generator)
    one, other = (bits & 0xFFFF) * len(lanes.lanes) >> 16, (bits >> 16 & 0xFFFF) * len(lanes.lanes) >> 16
    origin = edits[0]
    origin.machine, origin.in_size, origin.in_at = (
        one if lanes.lanes[one].end >= lanes.lanes[other].end else other,
        0,
        0,
    )
    if lanes.lanes[np.uint64(origin.machine)].size == 0:
        return 0
    origin_work, fees = _take_out(problem, lanes, origin, bits >> 32)
    origin_rise, rise = _rise(problem, lanes, heat, origin.machine, origin_work), 0.0
    for length in range(1, LONGEST_CHAIN):
        source, bits = edits[length - 1], _draw(chains.generator)
        slot = lanes.lanes[np.uint64(source.machine)].first + source.out_at
        machine = _next_machine(problem, lanes, chains, slot, bits)
        if length > 1 and bits >> 20 & 7 < 3:
            machine = origin.machine
        for earlier in range(1, length):
            if edits[earlier].machine == machine:
                return 0
        closes = machine == origin.machine
        edit = origin if closes else edits[length]
        edit.machine, edit.in_slot, edit.in_size = machine, slot, source.out_size
        work, added_fees = _block_work(problem, lanes, edit)
        if work == NEVER:
            return 0
        fees += added_fees
        ejects = False
        if closes:
            work, origin_rise = work + origin_work, 0.0
        else:
            edit.out_at = edit.out_size = 0
            fits = rise + fees + origin_rise + _rise(problem, lanes, heat, machine, work) <= allowance
            ejects = lanes.lanes[np.uint64(machine)].size > 0 and (not fits or bits >> 23 & 3 == 0)
            if ejects:
                freed, freed_fees = _take_out(problem, lanes, edit, bits >> 32)
                work, fees = work + freed, fees + freed_fees
        if length > 1 and rise + fees + origin_rise + _rise(problem, lanes, heat, machine, work) > allowance:
            return 0
        setups = _choose_place(
            problem, lanes, edit, _draw(chains.generator), edit.out_at if closes and length == 1 else NONE
        )
        rise += _rise(problem, lanes, heat, machine, work + setups) + problem.header[0].setup * setups
        if rise + fees + origin_rise > allowance:
            return 0
        if not ejects:
            return length + (not closes)
    return 0


@routine
def _try_edits(problem: Problem, lanes: Lanes, chains: Chains, count: int, allowance: float) -> None:
    heat, header, rise = chains.heat[0], problem.header[0], 0.0
    for index in range(count):
        edit = chains.edits[index]
        draft_edit(problem, lanes, edit)
        time_draft(problem, lanes, edit.machine, heat.best_makespan)
        lane, draft = lanes.lanes[edit.machine], lanes.drafts[edit.machine]
        rise += _strain(heat, lane, draft.end) - _strain(heat, lane, lane.end)
        rise += draft.shift - lane.shift + draft.fees - lane.fees
    if rise > allowance:
        return
    heat.climbs += count > 1 and rise > 0.1 * heat.temperature
    for index in range(count):
        adopt_draft(lanes, chains.edits[index].machine)
    makespan, cost = header.fixed_end, 0.0
    for lane in lanes.lanes:
        makespan, cost = max(makespan, lane.end), cost + lane.shift + lane.fees
    cost += header.makespan * makespan
    if cost < heat.best_cost - 1e-6:
        heat.best_cost, heat.best_makespan, heat.target = cost, makespan, min(heat.target, makespan - header.grain)
        save_best(lanes)


@kernel
def anneal_lanes(problem: Problem, lanes: Lanes, chains: Chains, steps: int) -> int:
    """Try that many chains at the present heat."""
    heat = chains.heat[0]
    for step in range(steps):
        if step & 255 == 255:
            # A machine that stays past the target weighs more and more, until the others make room for its work.
            for lane in lanes.lanes:
                lane.penalty = 1 + (lane.penalty - 1) * PENALTY_FADE + heat.penalty_growth * (lane.end > heat.target)
        allowance = chains.heat[0].temperature * chains.allowances[np.uint64(_draw(chains.generator) & 1023)]
        count = _build_chain(problem, lanes, chains, allowance)
        # Without setups a move within a lane always passes the estimate; a few are enough to form new blocks.
        if count > 1 or (count and (problem.machines[chains.edits[0].machine].setup_table != NONE or step & 7 == 0)):
            _try_edits(problem, lanes, chains, count, allowance)
    return steps
