"""Finds the best slot for one task among the gaps and the open batches of its machines, and books it."""

import numpy as np

from ....kernels.compiler import inline
from ....kernels.random import random_below, random_share
from ....problem import NEVER, NO_TIME, NONE, Array, Bool, Float64, Int64, Problem, Record
from ....timing.placement import changeover, first_parts, start_for_parts
from ....timing.supplies import add_demand
from ....timing.timetable import ROOM_TOLERANCE, supplied_span
from .bookings import (
    Bookings,
    first_run_from,
    has_supplies_to_join,
    hold_supplies,
    insert_run,
    needs_setter,
    renew_setup,
    setup_behind,
    touch,
)

MOST_MODES_TRIED = 12


class SlotRecord(Record):
    """What a search for a slot asks for, and the best slot that it has found."""

    # What the search asks for.
    ready: Int64  # when the order is ready for the task
    last_parts: Int64
    hold: Int64  # it starts no sooner
    too_late: Int64  # and before this
    load_weight: Float64  # how much a second of a machine's time counts, beside a second of the task's end
    noise: Float64  # the most that is added at random to a mode's score, as a share of its duration
    seconds_per_cost: Float64  # turns costs into seconds of the task's end
    forbidden_score: Float64
    # The best slot so far.
    score: Float64
    mode: Int64  # NONE if there is no slot
    index: Int64  # in `runs`: of the run that it goes before, or of the batch that it joins
    start: Int64
    end: Int64
    setup: Int64
    setup_start: Int64
    setup_end: Int64
    forbidden: Bool
    joins: Bool


SLOT = SlotRecord.dtype()


@inline
def parts_times(problem: Problem, plan: Bookings, task: int) -> tuple[int, int]:
    """Return when the task's order is ready for it, and when its last units are; NEVER while one of them is pending."""
    spec = problem.tasks[task]
    if spec.previous != NONE:
        previous = plan.tasks[spec.previous]
        if plan.requests[spec.previous].pending:
            return NEVER, NEVER
        return previous.first_parts, previous.end + problem.tasks[spec.previous].lag
    ready = spec.earliest
    for link in range(problem.orders[spec.order].first_before, problem.orders[spec.order].end_before):
        last = problem.routes[plan.routes[problem.links[link]]].end_task - 1
        ready = max(ready, NEVER if plan.requests[last].pending else plan.tasks[last].end)
    return ready, spec.last_parts


@inline
def _may_join(problem: Problem, plan: Bookings, task: int, mode: int, index: int) -> bool:
    """Tell whether the task fits into the batch at that index without changing its times."""
    head, spec, way = plan.runs[index].head, problem.tasks[task], problem.modes[mode]
    batch, other = plan.tasks[head], problem.modes[plan.tasks[head].mode]
    room, member = problem.machines[way.machine].batch * (1 + ROOM_TOLERANCE), head
    while member != NONE:
        room, member = room - problem.tasks[member].size, plan.tasks[member].next_member
    if spec.size > room or way.duration > batch.work or batch.work == 0:
        return False
    if way.calendar != other.calendar or way.setup_calendar != other.setup_calendar:
        return False
    if not spec.interruptible and batch.end - batch.start > batch.work:
        return False
    if changeover(problem, task, way.machine, plan.runs[index - 1].family)[0] > batch.setup:
        return False
    return has_supplies_to_join(problem, plan, task, head)


@inline
def _try_batches(
    problem: Problem, plan: Bookings, slot: SlotRecord, task: int, mode: int, ready: int, extra: float
) -> None:
    """Consider the first batch on the mode's machine that the task can join."""
    machine = problem.modes[mode].machine
    for index in range(first_run_from(plan, machine, max(ready, slot.hold)), plan.queues[machine].last):
        run = plan.runs[index]
        if run.end + extra >= slot.score or run.start >= slot.too_late:
            return
        if run.family != problem.tasks[task].family:
            continue
        batch = plan.tasks[run.head]
        if not problem.machines[machine].anticipatory and batch.setup > 0 and ready > batch.ready:
            continue
        if _may_join(problem, plan, task, mode, index):
            slot.score = run.end + extra + slot.forbidden_score * batch.forbidden
            slot.mode, slot.index, slot.start, slot.end, slot.joins = mode, index, run.start, run.end, True
            return


@inline
def _try_gaps(
    problem: Problem, plan: Bookings, slot: SlotRecord, task: int, mode: int, ready: int, extra: float
) -> None:
    """Consider the gaps of the mode's machine, from the first in which the task could run."""
    spec, way, spare = problem.tasks[task], problem.modes[mode], plan.spare
    machine, work = problem.machines[way.machine], way.duration
    per_second = slot.load_weight * (not machine.unlimited) + machine.price * slot.seconds_per_cost
    per_setup = per_second + problem.header[0].setup * slot.seconds_per_cost
    extra += per_second * work
    earliest = max(ready, slot.hold, start_for_parts(problem, mode, ready, slot.last_parts))
    if earliest + work + extra >= slot.score or earliest >= slot.too_late:
        return
    for index in range(first_run_from(plan, way.machine, earliest + work), plan.queues[way.machine].last + 1):
        before, after = plan.runs[index - 1], plan.runs[index]
        free, until = (0, NEVER) if machine.unlimited else (before.end, min(after.start, NEVER))
        if max(free, earliest) + work > until:
            continue
        if max(free, earliest) + work + extra >= slot.score:
            return
        setup, forbidden = changeover(problem, task, way.machine, before.family)
        if free + setup + work > until:
            continue
        count = add_demand(problem, spare, task, 0)
        # First without the setup: where the crews have no room, no later gap need be looked at either.
        start, end = supplied_span(problem, spare, count, mode, False, max(free, earliest), work, spec.interruptible)
        earliest, setup_start, setup_end = start, NO_TIME, free
        if start >= slot.too_late or end + extra >= slot.score:
            return
        if setup > 0 and end <= until:
            begin = free if machine.anticipatory else max(free, ready)
            setup_start, setup_end = supplied_span(problem, spare, count, mode, True, begin, setup, True)
            setup_start = setup_start if needs_setter(plan, count) else NO_TIME
            if setup_end > start:
                start, end = supplied_span(problem, spare, count, mode, False, setup_end, work, spec.interruptible)
        if end > until or start >= slot.too_late:
            continue
        score = end + extra + per_setup * setup + slot.forbidden_score * forbidden
        if after.head != NONE and not machine.unlimited:
            next_setup, _, next_setup_end, next_forbidden = setup_behind(problem, plan, after.head, spec.family, end)
            if next_setup_end > until:
                continue
            score += per_setup * (next_setup - plan.tasks[after.head].setup)
            score += slot.forbidden_score * (int(next_forbidden) - int(plan.tasks[after.head].forbidden))
        if score < slot.score:
            slot.score, slot.mode, slot.start, slot.end, slot.joins = score, mode, start, end, False
            slot.index = first_run_from(plan, way.machine, start) if machine.unlimited else index
            slot.setup, slot.setup_start, slot.setup_end, slot.forbidden = setup, setup_start, setup_end, forbidden
        if machine.unlimited:
            return


@inline
def find_slot(
    problem: Problem, plan: Bookings, slot: SlotRecord, task: int, keeps_mode: bool, generator: Array
) -> None:
    """Write the task's best slot to `slot`: the one that ends first, with the machine's time and the costs counted."""
    spec, old_mode = problem.tasks[task], plan.requests[task].old_mode
    modes = spec.end_mode - spec.first_mode
    slot.score, slot.mode = np.inf, NONE
    # Its old mode is tried first, since that often gives a score that rules the others out early.
    offset = random_below(generator, modes) if modes > 1 else 0
    for turn in range(-(old_mode != NONE), 0 if keeps_mode and old_mode != NONE else min(modes, MOST_MODES_TRIED)):
        offset = offset + 1 if offset + 1 < modes else 0
        mode = old_mode if turn < 0 else spec.first_mode + offset
        if mode == old_mode and turn >= 0:
            continue
        machine, ready = problem.modes[mode].machine, slot.ready
        extra = slot.noise * problem.modes[mode].duration * random_share(generator) if modes > 1 else 0.0
        if spec.old_machine != NONE and machine != spec.old_machine:
            extra += spec.reassign * slot.seconds_per_cost
        if problem.machines[machine].batch > 0:
            ready = max(ready, slot.last_parts)
            _try_batches(problem, plan, slot, task, mode, ready, extra)
        _try_gaps(problem, plan, slot, task, mode, ready, extra)


@inline
def book(problem: Problem, plan: Bookings, slot: SlotRecord, task: int) -> None:
    """Book a pending task in the slot that was just found for it."""
    booking, head = plan.tasks[task], plan.runs[slot.index].head if slot.joins else task
    booking.mode, booking.head, booking.next_member, booking.ready = slot.mode, head, NONE, slot.ready
    booking.start, booking.end = slot.start, slot.end
    booking.first_parts = first_parts(problem, task, slot.mode, slot.start, slot.end)
    plan.requests[task].pending = False
    plan.counts[0].pending -= 1
    if slot.joins:
        touch(plan, head)
        hold_supplies(problem, plan, head, -1)
        booking.next_member, plan.tasks[head].next_member = plan.tasks[head].next_member, task
    else:
        booking.work, booking.before = problem.modes[slot.mode].duration, plan.runs[slot.index - 1].head
        booking.setup, booking.setup_start, booking.setup_end = slot.setup, slot.setup_start, slot.setup_end
        booking.forbidden = slot.forbidden
        insert_run(problem, plan, task, slot.index)
    hold_supplies(problem, plan, head, 1)
    if not (slot.joins or problem.machines[problem.modes[slot.mode].machine].unlimited):
        renew_setup(problem, plan, slot.index + 1)
