"""A timetable in which any task can be booked or cancelled while all others keep their times."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline
from ....problem import (
    NEVER,
    NO_TIME,
    NONE,
    SETUP,
    Bool,
    Float64,
    Int32,
    Int32Array,
    Int64,
    Problem,
    Record,
    Records,
)
from ....timing.placement import changeover
from ....timing.supplies import Spare, add_demand, new_spare, supplied_from, take
from ....timing.timetable import supplied_span


class BookingRecord(Record):
    """Where and when a task is booked, and what that costs."""

    mode: Int32  # NONE while it is not booked; the times then tell where it last was
    head: Int32  # the first member of its batch, or itself
    next_member: Int32  # of its batch, or NONE
    before: Int32  # the head of the batch or task before it on its machine, or NONE
    start: Int64
    end: Int64
    ready: Int64  # when its order was ready for it
    first_parts: Int64  # when the next step may start
    work: Int64  # from here to `setup_end`: those of the whole batch, which only the head has
    setup: Int64
    setup_start: Int64  # NO_TIME for a setup that needs no crew, and so can move freely
    setup_end: Int64
    cost: Float64  # its part of the objective
    guidance: Float64  # a cost that the search adds, to steer it where the objective is flat
    overrun: Int64
    pin_delay: Int64
    forbidden: Bool  # whether its changeover is


BOOKING = BookingRecord.dtype()


class RunRecord(Record):
    """One task or batch in a machine's queue."""

    start: Int64
    end: Int64
    head: Int32
    family: Int32


RUN = RunRecord.dtype()


class QueueRecord(Record):
    """A machine's slice of `runs`, both ends included. The first and the last run are sentinels, not real work."""

    first: Int32
    last: Int32


QUEUE = QueueRecord.dtype()


class RequestRecord(Record):
    """What the present move asks of a task, and has done to it."""

    priority: Float64  # the lowest is booked first
    hold: Int64  # it starts no sooner
    old_mode: Int32
    postponed: Int32  # how often in this move, for the sake of a `max_wait`
    pending: Bool  # it is off the timetable, and must be booked again
    in_heap: Bool
    touched: Bool  # the journal has its booking from before this move
    differs_from_best: Bool


REQUEST = RequestRecord.dtype()


class CountsRecord(Record):
    """How many tasks are touched, requested, in the heap and pending."""

    touched: Int64
    requested: Int64
    heap: Int64
    pending: Int64


COUNTS = CountsRecord.dtype()


class Bookings(NamedTuple):
    """The timetable, and the state of the move in hand."""

    tasks: Records[BookingRecord]
    runs: Records[RunRecord]  # what each machine does, in order of start. A batch is one run
    queues: Records[QueueRecord]  # by machine
    routes: Int32Array  # by order: the one that it follows
    spare: Spare
    requests: Records[RequestRecord]  # by task
    requested: Int32Array  # pending tasks that are still to be cancelled
    heap: Int32Array  # pending tasks, by priority
    touched: Int32Array  # the tasks that this move has changed
    journal: Records[BookingRecord]  # beside `touched`: their bookings before it
    counts: Records[CountsRecord]  # one record


def new_bookings(problem: Problem) -> Bookings:
    """Make an empty timetable with room for the problem's tasks."""
    count = len(problem.tasks)
    room = np.bincount(problem.modes["machine"], minlength=len(problem.machines)) + 2
    queues = np.zeros(len(room), QUEUE)
    queues["first"] = np.cumsum(room) - room
    return Bookings(
        np.zeros(count, BOOKING),
        np.empty(int(room.sum()), RUN),
        queues,
        np.zeros(len(problem.orders), np.int32),
        new_spare(problem),
        np.zeros(count, REQUEST),
        np.zeros(count, np.int32),
        np.zeros(count, np.int32),
        np.zeros(count, np.int32),
        np.zeros(count, BOOKING),
        np.zeros(1, COUNTS),
    )


@inline
def empty_queues(problem: Problem, plan: Bookings) -> None:
    """Take every run off the machines."""
    for machine in range(len(problem.machines)):
        queue, spec = plan.queues[machine], problem.machines[machine]
        queue.last = queue.first + 1
        past, future = plan.runs[queue.first], plan.runs[queue.last]
        past.start, past.end, past.head, past.family = NO_TIME, spec.free, NONE, spec.family
        future.start, future.end, future.head, future.family = 2 * NEVER, 2 * NEVER, NONE, NONE


@inline
def first_run_from(plan: Bookings, machine: int, instant: int) -> int:
    """Find the machine's first run that starts at the instant or later."""
    index = plan.queues[machine].first
    size = plan.queues[machine].last - index
    while size > 1:
        half = size >> 1
        index += half * (plan.runs[index + half].start < instant)
        size -= half
    return index + 1


@inline
def run_of(problem: Problem, plan: Bookings, head: int) -> int:
    """Find the run that a booked task heads."""
    index = first_run_from(plan, problem.modes[plan.tasks[head].mode].machine, plan.tasks[head].start)
    while plan.runs[index].head != head:
        index += 1
    return index


@inline
def touch(plan: Bookings, task: int) -> None:
    """Write the task's booking to the journal, unless this move has done so."""
    if not plan.requests[task].touched:
        counts = plan.counts[0]
        plan.requests[task].touched, plan.touched[counts.touched] = True, task
        plan.journal[counts.touched] = plan.tasks[task]
        counts.touched += 1


@inline
def batch_demand(problem: Problem, plan: Bookings, head: int) -> int:
    """Gather what the members of a batch need in `spare.demand`, and return the number of entries."""
    count, member = 0, head
    while member != NONE:
        count, member = add_demand(problem, plan.spare, member, count), plan.tasks[member].next_member
    return count


@inline
def hold_supplies(problem: Problem, plan: Bookings, head: int, sign: int) -> None:
    """Take the crews and materials of a run, or give them back with a sign of -1."""
    booking, count = plan.tasks[head], batch_demand(problem, plan, head)
    if count:
        take(plan.spare, count, False, booking.start, booking.end, sign)
        if booking.setup_start != NO_TIME:
            take(plan.spare, count, True, booking.setup_start, booking.setup_end, sign)


@inline
def insert_run(problem: Problem, plan: Bookings, head: int, index: int) -> None:
    """Put a run into its machine's queue, before the run at that index."""
    queue = plan.queues[problem.modes[plan.tasks[head].mode].machine]
    for later in range(queue.last, index - 1, -1):
        plan.runs[later + 1] = plan.runs[later]
    queue.last += 1
    describe_run(problem, plan, head, index)


@inline
def describe_run(problem: Problem, plan: Bookings, head: int, index: int) -> None:
    """Write the head's times and family to the run at that index."""
    run, booking = plan.runs[index], plan.tasks[head]
    run.start, run.end, run.head, run.family = booking.start, booking.end, head, problem.tasks[head].family


@inline
def delete_run(plan: Bookings, machine: int, index: int) -> None:
    """Take the run at that index out of the machine's queue."""
    for later in range(index, plan.queues[machine].last):
        plan.runs[later] = plan.runs[later + 1]
    plan.queues[machine].last -= 1


@inline
def needs_setter(plan: Bookings, count: int) -> bool:
    """Tell whether the gathered demand holds a crew during the setup."""
    found = False
    for index in range(count):
        found |= plan.spare.demand[index].kind == SETUP
    return found


@inline
def setup_behind(problem: Problem, plan: Bookings, head: int, family: int, free: int) -> tuple[int, int, int, bool]:
    """Fit a booked run's setup behind work of that family which ends at `free`.

    Returns its working time, start and end, and whether it is forbidden. It fits if it ends by the run's start.
    """
    booking, member = plan.tasks[head], head
    machine, setup, ready, forbidden = problem.modes[booking.mode].machine, 0, 0, False
    while member != NONE:
        own, forbidden = changeover(problem, member, machine, family)
        setup, ready, member = max(setup, own), max(ready, plan.tasks[member].ready), plan.tasks[member].next_member
    if setup == 0:
        return 0, NO_TIME, free, forbidden
    if setup == booking.setup and booking.setup_start >= free:
        return setup, booking.setup_start, booking.setup_end, forbidden
    if not problem.machines[machine].anticipatory:
        free = max(free, ready)
    if free + setup > booking.start:
        return setup, NO_TIME, NEVER, forbidden
    count = batch_demand(problem, plan, head)
    count *= needs_setter(plan, count)
    # The run's present setup gives its crew back while the new one is fitted.
    lent = count * (booking.setup_start != NO_TIME)
    take(plan.spare, lent, True, booking.setup_start, booking.setup_end, -1)
    start, end = supplied_span(problem, plan.spare, count, booking.mode, True, free, setup, True)
    take(plan.spare, lent, True, booking.setup_start, booking.setup_end, 1)
    return setup, start if count else NO_TIME, end, forbidden


@inline
def renew_setup(problem: Problem, plan: Bookings, index: int) -> bool:
    """Give the run at that index the setup that the run before it calls for. Returns False if that does not fit."""
    head, before = plan.runs[index].head, plan.runs[index - 1]
    if head == NONE:
        return True
    booking = plan.tasks[head]
    setup, start, end, forbidden = setup_behind(problem, plan, head, before.family, before.end)
    if end > booking.start:
        return False
    moved = start != booking.setup_start or setup != booking.setup
    if moved or forbidden != booking.forbidden or problem.tasks[head].reorder > 0:
        touch(plan, head)
        count = batch_demand(problem, plan, head) * moved
        take(plan.spare, count * (booking.setup_start != NO_TIME), True, booking.setup_start, booking.setup_end, -1)
        take(plan.spare, count * (start != NO_TIME), True, start, end, 1)
        booking.setup, booking.setup_start, booking.setup_end = setup, start, end
        booking.forbidden, booking.before = forbidden, before.head
    return True


@inline
def has_supplies_to_join(problem: Problem, plan: Bookings, task: int, head: int) -> bool:
    """Tell whether the crews and materials suffice for the batch with the task in it."""
    if problem.tasks[task].first_need == problem.tasks[task].end_need:
        return True
    booking = plan.tasks[head]
    hold_supplies(problem, plan, head, -1)
    count = add_demand(problem, plan.spare, task, batch_demand(problem, plan, head))
    enough = supplied_from(plan.spare, count, False, booking.start, booking.end, 0) == booking.start
    if booking.setup > 0 and needs_setter(plan, count):
        begin = booking.setup_start
        enough &= begin != NO_TIME and supplied_from(plan.spare, count, True, begin, booking.setup_end, 0) == begin
    hold_supplies(problem, plan, head, 1)
    return enough


@inline
def roll_back(problem: Problem, plan: Bookings) -> None:
    """Restore every booking that the move in hand has changed."""
    count = plan.counts[0].touched
    # A batch needs the supplies of all its members, so all runs go before any booking is restored.
    for task in plan.touched[:count]:
        if plan.tasks[task].mode != NONE and plan.tasks[task].head == task:
            hold_supplies(problem, plan, task, -1)
            delete_run(plan, problem.modes[plan.tasks[task].mode].machine, run_of(problem, plan, task))
    for entry in range(count):
        plan.tasks[plan.touched[entry]] = plan.journal[entry]
    for task in plan.touched[:count]:
        if plan.tasks[task].mode != NONE:
            enter(problem, plan, task)


@inline
def enter(problem: Problem, plan: Bookings, task: int) -> None:
    """Put a task whose booking is written already on the timetable. A batch comes with its head."""
    booking = plan.tasks[task]
    plan.routes[problem.tasks[task].order] = problem.tasks[task].route
    if booking.head == task:
        hold_supplies(problem, plan, task, 1)
        index = first_run_from(plan, problem.modes[booking.mode].machine, booking.start)
        while plan.runs[index].end == booking.start:  # work of no length comes first
            index += 1
        insert_run(problem, plan, task, index)
