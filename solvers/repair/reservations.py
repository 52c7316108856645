"""Helps dispatching to keep pins, deadlines and `max_wait`, which a rule that sees only the queues would miss.

A task that is about to miss one of them gets top priority. Each pinned task also reserves a machine: work that would be
in its way goes elsewhere, or the pinned order is placed ahead of it.
"""

import numpy as np

from ..kernels.compiler import inline, routine
from ..problem import NEVER, NO_TIME, NONE, Array, Bool, Int32, Int64, Problem, Record, Records
from ..timing.placement import changeover
from ..timing.timetable import Timetable

SLOWNESS, BLOCKING = 2.0, 3.5
"""Even with top priority, work is expected to take SLOWNESS times its length, plus BLOCKING mean durations."""
TASKS_PER_MARGIN, WIDEST_MARGIN = 2_000, 8
"""The first margin is one mean duration for so many tasks, up to WIDEST_MARGIN.

A large shop gets few runs in which to adjust its margins, and loses little when one order starts early.
"""


class ReservationRecord(Record):
    """The next pin on a task's route, and how early the task must start to keep it."""

    pin: Int64  # the first from this task on in its route, or NEVER
    work: Int64  # from this task's start to that pin, at the least
    margin: Int64  # it gets top priority so much sooner; this grows when a run misses the pin
    later: Int32  # for a pinned task: the next one that has reserved its machine, or NONE
    unsupplied: Bool  # it was placed ahead in vain, since its resources or materials were missing


RESERVATION = ReservationRecord.dtype()


class PinQueueRecord(Record):
    """The first of a machine's pinned tasks, and the next one that is not placed; NONE if there is none."""

    first: Int32
    next: Int32


PIN_QUEUE = PinQueueRecord.dtype()


def reserve_pins(problem: Problem) -> tuple[Records[ReservationRecord], Records[PinQueueRecord]]:
    """Return the reservations by task, and the queue of pins by machine. A pin reserves its fastest machine."""
    tasks, modes = problem.tasks, problem.modes
    reservations = np.full(len(tasks), np.array((NEVER, 0, 0, NONE, False), RESERVATION))
    pin_queues = np.full(len(problem.machines), np.array((NONE, NONE), PIN_QUEUE))
    pinned = np.flatnonzero(tasks["pin"] != NO_TIME)
    if not len(pinned):
        return reservations, pin_queues
    shortest = np.minimum.reduceat(modes["duration"], tasks["first_mode"])
    for task in pinned[np.argsort(-tasks["pin"][pinned], kind="stable")]:
        own = modes[tasks["first_mode"][task] : tasks["end_mode"][task]]
        machine = own["machine"][own["duration"].argmin()]
        if not problem.machines["unlimited"][machine]:
            reservations["later"][task], pin_queues["first"][machine] = pin_queues["first"][machine], task
    reservations["margin"] = shortest.mean() * min(WIDEST_MARGIN, len(tasks) / TASKS_PER_MARGIN)
    leading, pins, work = pinned, tasks["pin"][pinned], np.zeros(len(pinned), np.int64)
    while len(leading):
        reservations["pin"][leading], reservations["work"][leading] = pins, work
        previous = tasks["previous"][leading]
        goes_on = (previous != NONE) & (tasks["pin"][previous] == NO_TIME)
        leading, pins = previous[goes_on], pins[goes_on]
        work = work[goes_on] + shortest[leading] + tasks["lag"][leading]
    return reservations, pin_queues


def pinned_first(problem: Problem, turns: Array) -> Array:
    """Return the keys by which orders enter the queues, changed so that pinned orders come before all others."""
    pinned = problem.tasks[problem.tasks["pin"] != NO_TIME]
    turns = turns.copy()
    np.minimum.at(turns, pinned["order"], pinned["pin"] - NEVER)
    return turns


@inline
def reset_reservations(reservations: Records[ReservationRecord], pin_queues: Records[PinQueueRecord]) -> None:
    """Reset the reservations and the machines' queues of pins before a dispatching run."""
    for pin_queue in pin_queues:
        pin_queue.next = pin_queue.first
    for reservation in reservations:
        reservation.unsupplied = False


@inline
def widen_margins(
    problem: Problem, timetable: Timetable, reservations: Records[ReservationRecord], sequence: Array
) -> None:
    """Widen the margins of the steps before each missed pin, so that the next run starts them sooner."""
    for pinned in sequence:
        spec = problem.tasks[pinned]
        if spec.pin != NO_TIME and timetable.start[pinned] > spec.pin:
            task = spec.previous
            while task != NONE and problem.tasks[task].pin == NO_TIME:
                reservation = reservations[task]
                reservation.margin = min(spec.pin, 2 * reservation.margin + reservation.work)
                task = problem.tasks[task].previous


@inline
def when_urgent(
    problem: Problem,
    timetable: Timetable,
    reservations: Records[ReservationRecord],
    task: int,
    work_left: int,
    mean: float,
) -> float:
    """Return from when a waiting task needs top priority, to keep a deadline, a `max_wait` or a later step's pin."""
    spec, reservation = problem.tasks[task], reservations[task]
    urgent_at = problem.orders[spec.order].deadline - SLOWNESS * work_left
    if reservation.work > 0:
        urgent_at = min(urgent_at, reservation.pin - SLOWNESS * reservation.work - reservation.margin)
    if spec.previous != NONE:
        urgent_at = min(urgent_at, timetable.end[spec.previous] + problem.tasks[spec.previous].max_wait)
    return float(urgent_at - BLOCKING * mean)


@routine
def pin_in_the_way(
    problem: Problem,
    reservations: Records[ReservationRecord],
    pin_queues: Records[PinQueueRecord],
    route: Array,
    placed: Array,
    task: int,
    mode: int,
    end: int,
) -> int:
    """Return the pinned task that would start late if this task ran in that mode until `end`, or NONE.

    `route` is by order. `placed` is by task: its mode, or NONE.
    """
    machine = problem.modes[mode].machine
    pin_queue = pin_queues[machine]
    while pin_queue.next != NONE:
        pinned, spec = pin_queue.next, problem.tasks[pin_queue.next]
        followed = problem.routes[route[spec.order]]
        if placed[pinned] == NONE and followed.first_task <= pinned < followed.end_task:
            setup, _ = changeover(problem, pinned, machine, problem.tasks[task].family)
            leads_to_it = task <= pinned and problem.tasks[task].order == spec.order
            return pinned if end + setup > spec.pin and not leads_to_it else NONE
        pin_queue.next = reservations[pinned].later
    return NONE


@inline
def next_towards(problem: Problem, placed: Array, pinned: int) -> int:
    """Return the first task of the pinned task's route that is not yet placed."""
    task = pinned
    while problem.tasks[task].previous != NONE and placed[problem.tasks[task].previous] == NONE:
        task = problem.tasks[task].previous
    return task
