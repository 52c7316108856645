"""The loop of ruin and recreate: take tasks off, book them again, and keep the result by the rule of annealing."""

import math

from ....kernels.compiler import inline, kernel, routine
from ....kernels.random import random_below, random_share
from ....problem import NEVER, NO_TIME, NONE, PRODUCES, Array, Problem, Record
from ....timing.costs import wished_start
from ....timing.placement import start_to_outlast
from ....timing.supplies import least_spare, makes_material, merge_levels
from .bookings import Bookings, roll_back
from .pricing import PRESENT, TRIAL, Progress, energy, keep_move, price_move
from .removal import change_route, choose_removal
from .requests import cancel_requested, end_move, pop, push, request
from .slots import book, find_slot, parts_times

MOST_POSTPONEMENTS = 24
"""How often a step is put off for the sake of its `max_wait` in one move, before the limit is left broken."""
WAITING_SHARE = 0.7
"""Of the moves: those in which tasks wait for their due date or their old start, where that pays."""
MOVES_PER_MERGE = 16


@inline
def _pass_on(problem: Problem, plan: Bookings, task: int, old_end: int) -> None:
    """Request the steps that wait for a task just booked, unless its new end makes no difference to them."""
    spec, end = problem.tasks[task], plan.tasks[task].end
    order = problem.orders[spec.order]
    for link in range(order.first_after, order.end_after if spec.next == NONE else order.first_after + 1):
        follower = spec.next if spec.next != NONE else problem.routes[plan.routes[problem.links[link]]].first_task
        if plan.requests[follower].pending:
            push(plan, follower)
            continue
        booking, lag = plan.tasks[follower], spec.lag * (spec.next != NONE)
        anticipates = problem.machines[problem.modes[booking.mode].machine].anticipatory
        has_slack = anticipates and spec.max_wait == NEVER and old_end + lag < booking.start
        if end + lag > booking.start or not (has_slack or end == old_end):
            request(plan, follower, booking.start)


@inline
def _postpone_previous(problem: Problem, plan: Bookings, task: int, start: int) -> bool:
    """Request the step before the task for a later time, if the task would wait too long after it."""
    previous = problem.tasks[task].previous
    if previous == NONE or problem.tasks[previous].pin != NO_TIME:
        return False
    wanted, entry = start - problem.tasks[previous].max_wait, plan.requests[previous]
    if plan.tasks[previous].end >= wanted or entry.postponed >= MOST_POSTPONEMENTS:
        return False
    request(plan, previous, plan.requests[task].priority)
    entry.hold, entry.postponed = start_to_outlast(problem, plan.tasks[previous].mode, wanted, 0), entry.postponed + 1
    return True


@routine
def book_best_slot(
    problem: Problem, plan: Bookings, slot: Record, task: int, keeps_mode: bool, generator: Array
) -> bool:
    """Book a pending task in its best slot. Returns False if it has none."""
    find_slot(problem, plan, slot, task, keeps_mode, generator)
    if slot.mode != NONE:
        book(problem, plan, slot, task)
    return slot.mode != NONE


@inline
def _recreate(problem: Problem, plan: Bookings, progress: Progress, seed: int, generator: Array) -> int:
    """Book the pending tasks by their priorities. Returns the number of slots that it has searched for."""
    control, slot, counts = progress.control[0], progress.slot[0], plan.counts[0]
    slot.load_weight, slot.noise = control.load_weight * random_share(generator), control.noise
    keeps_modes, waits = random_share(generator) < control.keeping_share, random_share(generator) < WAITING_SHARE
    searches, most, starved, next_task = 0, 100 + 20 * counts.pending, 0, NONE
    while searches < most:
        cancel_requested(problem, plan)
        if next_task == NONE and not counts.heap:
            break
        task, next_task = next_task if next_task != NONE else pop(plan), NONE
        spec, entry = problem.tasks[task], plan.requests[task]
        slot.ready, slot.last_parts = parts_times(problem, plan, task)
        if not entry.pending or slot.ready == NEVER:
            continue
        slot.hold, old_end = max(entry.hold, spec.pin), plan.tasks[task].end
        if waits and (problem.header[0].may_idle or problem.orders[spec.order].earliness > 0):
            wish = wished_start(problem, task, spec.first_mode if entry.old_mode == NONE else entry.old_mode)
            if spec.order == seed:
                wish -= int(8 * control.mean_duration * max(0.0, 2 * random_share(generator) - 1) ** 2)
            elif entry.old_mode != NONE and plan.tasks[task].start < wish:
                wish = max(plan.tasks[task].start, wish - random_below(generator, 2) * (wish >> 1))
            slot.hold = max(slot.hold, wish)
        searches += 1
        if not book_best_slot(problem, plan, slot, task, keeps_modes and spec.order != seed, generator):
            if starved < len(progress.starved):
                progress.starved[starved], starved = task, starved + 1
            continue
        if _postpone_previous(problem, plan, task, slot.start):
            request(plan, task, entry.priority)
            entry.hold, entry.postponed, next_task = slot.start, max(1, entry.postponed), spec.previous
            continue
        _pass_on(problem, plan, task, old_end if entry.postponed == 0 else NEVER)
        if spec.max_wait < NEVER and spec.next != NONE and plan.requests[spec.next].pending:
            next_task = spec.next
        while starved and makes_material(problem, task):
            starved -= 1
            push(plan, progress.starved[starved])
    return searches


@inline
def _overdraws(problem: Problem, plan: Bookings, progress: Progress) -> bool:
    """Tell whether a task that makes a material now ends too late for one that takes it."""
    for task in plan.touched[: plan.counts[0].touched]:
        for need in problem.needs[problem.tasks[task].first_need : problem.tasks[task].end_need]:
            if need.kind == PRODUCES and least_spare(plan.spare, need.resource) < progress.floors[need.resource]:
                return True
    return False


@kernel
def ruin_and_recreate(problem: Problem, plan: Bookings, progress: Progress, effort: int, generator: Array) -> int:
    """Try moves until about that many slots have been searched for. Returns the number that were."""
    control, spent, moves = progress.control[0], 0, 0
    while spent < effort:
        draw, index = random_share(generator), 0
        while progress.neighbourhoods[index].until < draw:
            index += 1
        kind = progress.neighbourhoods[index]
        seed, rerouted = choose_removal(
            problem, plan, kind, control.mean_duration, control.pace, progress.new_routes, generator
        )
        for route in progress.new_routes[:rerouted]:
            change_route(problem, plan, route)
        searches = 1 + _recreate(problem, plan, progress, seed, generator)
        spent, moves, kind.effort, accepted = spent + searches, moves + 1, kind.effort + searches, False
        if plan.counts[0].pending == 0:
            price_move(problem, plan, progress)
            rise = energy(control, progress.totals[TRIAL]) - energy(control, progress.totals[PRESENT])
            accepted = rise <= -control.temperature * math.log(random_share(generator))
            if accepted := accepted and not _overdraws(problem, plan, progress):
                kind.gain += max(0.0, -rise)
                keep_move(problem, plan, progress)
        if not accepted:
            roll_back(problem, plan)
        end_move(plan)
        for resource in range(len(problem.resources) if moves % MOVES_PER_MERGE == 0 else 0):
            merge_levels(plan.spare, resource)
    return spent
