"""Builds a whole plan in one pass: whichever machine is free first takes the most pressing task that waits for it.

The priority is the apparent tardiness cost with setups of Lee, Bhaskaran and Pinedo, as a logarithm.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import inline, kernel, routine
from ..problem import (
    NEVER,
    NONE,
    Array,
    Float64,
    FloatArray,
    Int32,
    Int64,
    Int64Array,
    Problem,
    Record,
    Records,
    Solution,
)
from ..timing.advancing import advance
from ..timing.costs import just_in_time
from ..timing.placement import changeover, mode_on, work_span
from ..timing.rules.feeds import may_follow
from ..timing.rules.people import needs_people
from ..timing.supplies import add_demand, makes_material, person_free_from, supplied_from
from ..timing.timetable import Timetable, clear, cost_at, machine_before, parts_times, soonest_span
from .crew_waits import CREW_WAIT, CrewWaitRecord, ask_for_crew, first_crew, first_to_wake, pressure, sleep_for_crew
from .outline import shortest_duration
from .reservations import (
    PinQueueRecord,
    ReservationRecord,
    next_towards,
    pin_in_the_way,
    reserve_pins,
    reset_reservations,
    when_urgent,
    widen_margins,
)

OPEN_ORDERS = 500
"""Only so many orders wait in the queues at once, which keeps the time linear in the size of the shop."""

TIGHT_WAIT = 3.0
"""A step whose `max_wait` is below this many mean durations is placed right after the step before it."""
LIMIT_PRIORITY = 1e3
OBJECTION_SECONDS = 1e13
"""The penalty for each rank of objection to a machine (see `soonest_span`).

It is far longer than any plan, yet small enough for a float to tell two ends apart when added to it.
"""
LONGEST_CREW_WAIT = 0.7
"""A machine waits this many mean durations for a crew before it looks at other tasks."""


class GuideRecord(Record):
    """What a plan that the dispatcher follows says of one task."""

    turn: Int64  # it is not considered before this time, though it may then start sooner
    hold: Int64
    mode: Int32  # or NONE for any


GUIDE = GuideRecord.dtype()


class WaitingRecord(Record):
    """A task that waits in a machine's queue."""

    ready: Int64
    latest: Float64
    urgent_at: Float64
    merit: Float64
    task: Int32


WAITING = WaitingRecord.dtype()


class Rule(NamedTuple):
    """The weights of a dispatching rule. The first four lower a task's priority, per mean duration."""

    slack: float  # the time its order can spare
    setup: float
    idle: float  # the time the machine would wait for it
    slowness: float  # the time it takes here beyond its shortest
    lead: float  # each second of work left is expected to take this long, with its queueing
    brevity: float  # how much a short task is preferred
    nearness: float  # how much an order with little work left is preferred
    load: float  # how much the time that it takes from a machine counts, beside its end, in choosing one
    batch_wait: float  # how long a batch waits for one more member, as a share of its duration


class Dispatcher(NamedTuple):
    """What steers one dispatching run, and its scratch arrays."""

    route: Int64Array  # by order: the one to follow
    bias: FloatArray  # by task: added to its priority
    turn: FloatArray  # by task: when its slack runs out, or NaN to work that out from its order's due date
    extra_price: FloatArray  # by mode: seconds that count against it in choosing a machine
    guide: Records[GuideRecord]  # by task: a plan to follow, or none
    admission: Int64Array  # the orders, as they enter the queues; each after those it waits for
    waits: Int64Array  # by order: how many things it still waits for, which are its admission and other orders
    work_left: Int64Array  # by task, its own included
    queues: Records[WaitingRecord]
    first: Int64Array  # by machine, in `queues`
    end: Int64Array
    wakes: Int64Array  # by machine: when it can next begin something
    crew_waits: Records[CrewWaitRecord]  # by machine
    reservations: Records[ReservationRecord]  # by task
    pin_queues: Records[PinQueueRecord]  # by machine


def new_dispatcher(problem: Problem, admission: Array) -> Dispatcher:
    """Make a dispatcher that lets the orders in by that sequence."""
    room = np.bincount(problem.modes["machine"], minlength=len(problem.machines))
    first, orders = np.cumsum(room) - room, len(problem.orders)
    return Dispatcher(
        problem.orders["first_route"].astype(np.int64),
        np.zeros(len(problem.tasks)),
        np.full(len(problem.tasks), np.nan),
        np.zeros(len(problem.modes)),
        np.full(len(problem.tasks), np.array((0, 0, NONE), GUIDE)),
        admission.astype(np.int64),
        np.zeros(orders, np.int64),
        np.zeros(len(problem.tasks), np.int64),
        np.zeros(len(problem.modes), WAITING),
        first.astype(np.int64),
        first.astype(np.int64),
        np.zeros(len(problem.machines), np.int64),
        np.zeros(len(problem.machines), CREW_WAIT),
        *reserve_pins(problem),
    )


@kernel
def balance_routes(problem: Problem, dispatcher: Dispatcher, load: Array) -> None:
    """Give each order the route that adds least to the sum of the machines' squared loads."""
    for order in dispatcher.admission:
        best_rise = np.inf
        for route in range(problem.orders[order].first_route, problem.orders[order].end_route):
            rise = _spread(problem, route, load, 0.0)
            if rise < best_rise:
                dispatcher.route[order], best_rise = route, rise
        _spread(problem, dispatcher.route[order], load, 1.0)


@routine
def _spread(problem: Problem, route: int, load: Array, share: float) -> float:
    rise = 0.0
    for task in range(problem.routes[route].first_task, problem.routes[route].end_task):
        best, best_rise = NONE, np.inf
        for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
            duration = problem.modes[mode].duration
            mode_rise = duration * (2 * load[problem.modes[mode].machine] + duration)
            if mode_rise < best_rise:
                best, best_rise = mode, mode_rise
        rise += best_rise
        load[problem.modes[best].machine] += share * problem.modes[best].duration
    return rise


@inline
def _choice(problem: Problem, dispatcher: Dispatcher, task: int) -> range:
    mode, spec = dispatcher.guide[task].mode, problem.tasks[task]
    return range(spec.first_mode if mode == NONE else mode, spec.end_mode if mode == NONE else mode + 1)


@routine
def _enqueue(
    problem: Problem, dispatcher: Dispatcher, timetable: Timetable, rule: Rule, mean: float, task: int
) -> None:
    spec = problem.tasks[task]
    order, work_left = problem.orders[spec.order], dispatcher.work_left[task]
    ready, shortest = max(parts_times(problem, timetable, task)[0], spec.pin), shortest_duration(problem, task)
    guide, merit, latest = dispatcher.guide[task], dispatcher.bias[task], -np.inf
    ready = max(ready, guide.turn, guide.hold)
    if order.tardiness > 0 or order.deadline < NEVER:
        merit += math.log(order.tardiness or 1.0) - rule.brevity * math.log(shortest / mean + 0.2)
        merit -= rule.nearness * math.log(work_left / mean + 0.2) - (order.deadline < NEVER)
        due = min(order.due, order.deadline) if order.tardiness > 0 else order.deadline
        latest = due - shortest - rule.lead * (work_left - shortest)
        if spec.next == NONE and order.earliness > 0 and guide.mode == NONE:
            ready = max(ready, due - shortest)
    elif problem.header[0].makespan > 0:
        merit += rule.slack * work_left / mean
    else:
        merit -= 20.0
    if not math.isnan(dispatcher.turn[task]):
        latest = dispatcher.turn[task]
    urgent_at = when_urgent(problem, timetable, dispatcher.reservations, task, work_left, mean)
    if spec.latest < NEVER or spec.previous_blocks:
        merit, latest = merit + LIMIT_PRIORITY, -np.inf
    crew = first_crew(problem, task)
    for mode in _choice(problem, dispatcher, task):
        machine = problem.modes[mode].machine
        if guide.mode == NONE and not may_follow(problem, task, machine_before(problem, timetable, task), machine):
            continue
        entry = dispatcher.queues[dispatcher.end[machine]]
        dispatcher.end[machine] += 1
        entry.task, entry.ready, entry.latest, entry.urgent_at = task, ready, latest, max(urgent_at, ready - mean)
        entry.merit = (
            merit - rule.slowness * (problem.modes[mode].duration - shortest + dispatcher.extra_price[mode]) / mean
        )
        dispatcher.wakes[machine] = min(dispatcher.wakes[machine], max(ready, timetable.queues[machine].free))
        wait = dispatcher.crew_waits[machine]
        if wait.crew != crew:
            wait.crew = NONE
        elif crew != NONE and entry.merit - rule.slack * max(0.0, latest - ready) / mean > pressure(
            dispatcher.crew_waits, machine, ready, rule.slack / mean
        ):
            wait.merit, wait.latest = entry.merit, latest


@inline
def _most_pressing(
    problem: Problem, dispatcher: Dispatcher, timetable: Timetable, rule: Rule, mean: float, mode: Array, machine: int
) -> tuple[int, float]:
    """Return the index in the queues and the priority of the machine's best task; NONE if it can begin none now."""
    now, queue = dispatcher.wakes[machine], timetable.queues[machine]
    best, best_priority, soonest = NONE, -np.inf, NEVER
    at = dispatcher.first[machine]
    while at < dispatcher.end[machine]:
        entry = dispatcher.queues[at]
        if mode[entry.task] != NONE:
            dispatcher.end[machine] -= 1
            dispatcher.queues[at] = dispatcher.queues[dispatcher.end[machine]]
            continue
        soonest = min(soonest, entry.ready)
        priority = entry.merit - rule.slack * max(0.0, entry.latest - now) / mean
        if now >= entry.urgent_at:
            priority = max(priority, LIMIT_PRIORITY / 2 + min((now - entry.urgent_at) / mean, LIMIT_PRIORITY / 4))
        if priority > best_priority and entry.ready < NEVER:
            setup, forbidden = changeover(problem, entry.task, machine, queue.family)
            idle = max(0, entry.ready - max(now, queue.free + setup))
            priority -= (rule.setup * setup + rule.idle * idle) / mean + 2 * LIMIT_PRIORITY * forbidden
            if priority > best_priority:
                best, best_priority = at, priority
        at += 1
    soonest = max(soonest, queue.free, now * (dispatcher.crew_waits[machine].crew != NONE))
    dispatcher.wakes[machine] = work_span(problem, machine, soonest, 0, True)[0]
    return best if dispatcher.wakes[machine] <= now else NONE, best_priority


@inline
def _best_mode(
    problem: Problem, dispatcher: Dispatcher, timetable: Timetable, placed: Array, task: int, load: float
) -> tuple[int, int, int, int]:
    """Return the task's best mode, its start and end there, and the pinned task in its way.

    The best mode ends first, with the time that it takes from the machine weighed in by `load`.
    """
    best, best_start, best_end, best_pinned, best_cost = NONE, 0, 0, NONE, np.inf
    reservations, pin_queues = dispatcher.reservations, dispatcher.pin_queues
    for mode in _choice(problem, dispatcher, task):
        start, end, setup, objection = soonest_span(problem, timetable, task, mode)
        cost = (
            end
            + load * (setup + problem.modes[mode].duration + dispatcher.extra_price[mode])
            + OBJECTION_SECONDS * objection
        )
        pinned = NONE
        if pin_queues[problem.modes[mode].machine].next != NONE:
            pinned = pin_in_the_way(problem, reservations, pin_queues, dispatcher.route, placed, task, mode, end)
        if pinned != NONE:
            cost += max(0, problem.tasks[pinned].pin + shortest_duration(problem, pinned) - start)
        if cost < best_cost:
            best, best_start, best_end, best_pinned, best_cost = mode, start, end, pinned, cost
    return best, best_start, best_end, best_pinned


@inline
def _pulled_ahead(problem: Problem, dispatcher: Dispatcher, placed: Array, task: int, pinned: int) -> int:
    """Return the task to place before this one so that a pinned task is not delayed, or NONE.

    Only a pin that is sooner than the task's own has this effect, so it cannot go on for ever.
    """
    if pinned == NONE or dispatcher.waits[problem.tasks[pinned].order] > 0:
        return NONE
    pulled = next_towards(problem, placed, pinned)
    own, other = dispatcher.reservations[task], dispatcher.reservations[pulled]
    return pulled if other.pin < own.pin and not other.unsupplied else NONE


@inline
def _fill_batch(
    problem: Problem, dispatcher: Dispatcher, timetable: Timetable, solution: Solution, first: int, until: float
) -> int:
    """Add the most pressing tasks that fit the batch at that position and are ready by then. Returns its end."""
    head, end = solution.sequence[first], first + 1
    machine, family = problem.modes[solution.mode[head]].machine, problem.tasks[head].family
    room = problem.machines[machine].batch - problem.tasks[head].size
    count = add_demand(problem, timetable.spare, head, 0)
    while True:
        best, best_priority = NONE, -np.inf
        for entry in dispatcher.queues[dispatcher.first[machine] : dispatcher.end[machine]]:
            spec, priority = problem.tasks[entry.task], entry.merit - 1e-6 * max(entry.latest, 0.0)
            fits = solution.mode[entry.task] == NONE and spec.family == family and spec.size <= room
            if fits and entry.ready <= until and priority > best_priority:
                best, best_priority = entry.task, priority
        if best == NONE:
            return end
        count = add_demand(problem, timetable.spare, best, count)
        if supplied_from(timetable.spare, count, False, int(until), int(until), 0) > until:
            return end
        solution.sequence[end], solution.mode[best] = best, mode_on(problem, best, machine)
        solution.hold[best], solution.joins[best] = 0, True
        end, room = end + 1, room - problem.tasks[best].size


@inline
def _recheck_supplies(problem: Problem, dispatcher: Dispatcher, timetable: Timetable, time: int) -> None:
    """Let the tasks that wait for supplies be considered again, since a material is made at that time."""
    for machine in range(len(problem.machines)):
        for entry in dispatcher.queues[dispatcher.first[machine] : dispatcher.end[machine]]:
            spec = problem.tasks[entry.task]
            if entry.ready > time and spec.first_need < spec.end_need:
                entry.ready = max(time, parts_times(problem, timetable, entry.task)[0], spec.pin)
                dispatcher.wakes[machine] = min(dispatcher.wakes[machine], entry.ready)


@inline
def _begin(problem: Problem, dispatcher: Dispatcher, solution: Solution) -> tuple[int, float]:
    """Empty the queues. Returns the number of tasks and their mean duration."""
    count, total = 0, 0
    reset_reservations(dispatcher.reservations, dispatcher.pin_queues)
    for task in range(len(problem.tasks)):
        solution.mode[task] = NONE
    for order in range(len(problem.orders)):
        dispatcher.waits[order] = 1 + problem.orders[order].end_before - problem.orders[order].first_before
        route, work_left = problem.routes[dispatcher.route[order]], 0
        for task in range(route.end_task - 1, route.first_task - 1, -1):
            work_left += shortest_duration(problem, task)
            dispatcher.work_left[task] = work_left
        count, total = count + route.end_task - route.first_task, total + work_left
    for machine in range(len(problem.machines)):
        dispatcher.end[machine], dispatcher.wakes[machine] = dispatcher.first[machine], NEVER
        dispatcher.crew_waits[machine].crew = NONE
    return count, max(1.0, total / max(1, count))


@inline
def _give_up(problem: Problem, dispatcher: Dispatcher, solution: Solution, placed: int) -> None:
    """Append the tasks that are not placed, route by route, when dispatching cannot go on."""
    for route in dispatcher.route:
        for task in range(problem.routes[route].first_task, problem.routes[route].end_task):
            if solution.mode[task] == NONE:
                solution.sequence[placed], solution.mode[task] = task, problem.tasks[task].first_mode
                solution.hold[task], solution.joins[task], placed = 0, False, placed + 1


@kernel
def dispatch(
    problem: Problem, dispatcher: Dispatcher, rule: Rule, solution: Solution, timetable: Timetable
) -> tuple[float, int]:
    """Build a solution by the dispatching rule, and return its cost and the length of its sequence.

    `solution` must have room for every task. It is overwritten, and so is `timetable`.

    The cost is infinite if some task never gets its material.
    """
    clear(problem, timetable)
    count, mean = _begin(problem, dispatcher, solution)
    waits = dispatcher.crew_waits
    placed, admitted, room, forced = 0, 0, OPEN_ORDERS, NONE
    while placed < count:
        while admitted < min(len(problem.orders), room):
            _stop_waiting(problem, dispatcher, timetable, rule, mean, dispatcher.admission[admitted])
            admitted += 1
        task, at, now = forced, NONE, 0
        if task == NONE:
            awake = first_to_wake(waits, dispatcher.wakes, rule.slack / mean)
            if dispatcher.wakes[awake] >= NEVER and admitted == len(problem.orders):
                _give_up(problem, dispatcher, solution, placed)
                return np.inf, count
            room += dispatcher.wakes[awake] >= NEVER
            now = dispatcher.wakes[awake]
            if sleep_for_crew(problem, timetable, waits, dispatcher.wakes, awake, LONGEST_CREW_WAIT * mean):
                continue
            at, priority = _most_pressing(problem, dispatcher, timetable, rule, mean, solution.mode, awake)
            if at == NONE:
                waits[awake].crew = NONE
                continue
            entry, crew = dispatcher.queues[at], first_crew(problem, dispatcher.queues[at].task)
            task, asked = entry.task, waits[awake].crew == crew and waits[awake].task == entry.task
            if crew != NONE and not asked:
                # It competes with the other machines that wait for this crew.
                slack = rule.slack * max(0.0, entry.latest - now) / mean
                ask_for_crew(waits, solution.mode, awake, task, crew, priority + slack, entry.latest)
                dispatcher.wakes[awake] = now
                continue
        mode, start, end, pinned = _best_mode(problem, dispatcher, timetable, solution.mode, task, rule.load)
        forced = _pulled_ahead(problem, dispatcher, solution.mode, task, pinned)
        if forced != NONE:
            continue
        demands = add_demand(problem, timetable.spare, task, 0)
        if demands or needs_people(problem, task, False, end - start):
            supplied = supplied_from(timetable.spare, demands, False, start, end, 0)
            if needs_people(problem, task, False, end - start):
                role = problem.tasks[task].first_role
                supplied = person_free_from(problem, timetable.roster, timetable.spare, role, supplied)
            if at != NONE and supplied > max(start, dispatcher.queues[at].ready, now):
                dispatcher.queues[at].ready = supplied
                continue
            if supplied == NEVER:
                dispatcher.reservations[task].unsupplied = True
                continue
        solution.sequence[placed], solution.mode[task], solution.joins[task] = task, mode, False
        guide = dispatcher.guide[task]
        solution.hold[task] = just_in_time(problem, task, mode) if guide.mode == NONE else guide.hold
        machine, last = problem.modes[mode].machine, placed + 1
        if problem.machines[machine].batch > 0:
            until = max(start, guide.turn) + rule.batch_wait * (end - start)
            last = _fill_batch(problem, dispatcher, timetable, solution, placed, until)
        position = placed
        while position < last:
            position = advance(problem, timetable, solution, position, last)
        if timetable.totals[last].makespan >= NEVER:
            _give_up(problem, dispatcher, solution, last)
            return np.inf, count
        dispatcher.wakes[machine] = max(dispatcher.wakes[machine], timetable.queues[machine].free)
        waits[machine].crew = NONE
        for member in solution.sequence[placed:last]:
            spec = problem.tasks[member]
            if makes_material(problem, member):
                _recheck_supplies(problem, dispatcher, timetable, timetable.end[member])
            if spec.next != NONE:
                _enqueue(problem, dispatcher, timetable, rule, mean, spec.next)
                forced = spec.next if spec.blocks or spec.max_wait < TIGHT_WAIT * mean else forced
                continue
            room += 1
            for link in range(problem.orders[spec.order].first_after, problem.orders[spec.order].end_after):
                _stop_waiting(problem, dispatcher, timetable, rule, mean, problem.links[link])
        placed = last
    widen_margins(problem, timetable, dispatcher.reservations, solution.sequence[:count])
    return cost_at(problem, timetable, count), count


@inline
def _stop_waiting(
    problem: Problem, dispatcher: Dispatcher, timetable: Timetable, rule: Rule, mean: float, order: int
) -> None:
    dispatcher.waits[order] -= 1
    if dispatcher.waits[order] == 0:
        _enqueue(problem, dispatcher, timetable, rule, mean, problem.routes[dispatcher.route[order]].first_task)
