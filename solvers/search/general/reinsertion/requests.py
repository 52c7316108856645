"""Taking tasks off the timetable, and the heap in which they wait to be booked again."""

from ....kernels.compiler import inline
from ....problem import NONE, Problem
from ....timing.placement import first_parts, span_in
from .bookings import Bookings, delete_run, describe_run, hold_supplies, renew_setup, run_of, touch


@inline
def push(plan: Bookings, task: int) -> None:
    """Put a pending task into the heap, unless it is there."""
    request, counts = plan.requests[task], plan.counts[0]
    if request.in_heap:
        return
    at, request.in_heap = counts.heap, True
    counts.heap += 1
    while at > 0 and plan.requests[plan.heap[(at - 1) >> 1]].priority > request.priority:
        plan.heap[at] = plan.heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    plan.heap[at] = task


@inline
def pop(plan: Bookings) -> int:
    """Take the task with the lowest priority out of the heap."""
    heap, requests, counts = plan.heap, plan.requests, plan.counts[0]
    counts.heap -= 1
    first, last, at, child = heap[0], heap[counts.heap], 0, 1
    while child < counts.heap:
        child += child + 1 < counts.heap and requests[heap[child + 1]].priority < requests[heap[child]].priority
        if requests[heap[child]].priority >= requests[last].priority:
            break
        heap[at], at, child = heap[child], child, 2 * child + 1
    heap[at], requests[first].in_heap = last, False
    return first


@inline
def request(plan: Bookings, task: int, priority: float) -> None:
    """Ask for the task to be booked anew. `cancel_requested` then takes it off the timetable."""
    entry, counts = plan.requests[task], plan.counts[0]
    if not entry.pending:
        touch(plan, task)
        entry.pending, entry.priority, entry.old_mode = True, priority, plan.tasks[task].mode
        plan.requested[counts.requested] = task
        counts.requested, counts.pending = counts.requested + 1, counts.pending + 1


@inline
def _leave_batch(problem: Problem, plan: Bookings, task: int) -> int:
    """Unlink the task from its batch, which may then end sooner. Returns the batch's head, or NONE if it is empty."""
    old_head, following = plan.tasks[task].head, plan.tasks[task].next_member
    head = following if old_head == task else old_head
    if head == NONE:
        return NONE
    member, work, old = head, 0, plan.tasks[old_head]
    while member != NONE:
        touch(plan, member)
        booking = plan.tasks[member]
        booking.head, work = head, max(work, problem.modes[booking.mode].duration)
        if booking.next_member == task:
            booking.next_member = following
        member = booking.next_member
    booking, mode = plan.tasks[head], problem.modes[plan.tasks[head].mode]
    end = (
        booking.end if work == old.work else span_in(problem, mode.machine, mode.calendar, booking.start, work, True)[1]
    )
    booking.setup, booking.setup_start, booking.setup_end = old.setup, old.setup_start, old.setup_end
    booking.work, booking.forbidden, booking.before, member = work, old.forbidden, old.before, head
    while member != NONE and end != plan.tasks[member].end:
        booking = plan.tasks[member]
        booking.end, booking.first_parts = end, first_parts(problem, member, booking.mode, booking.start, end)
        member = booking.next_member
    return head


@inline
def _cancel(problem: Problem, plan: Bookings, task: int) -> None:
    """Take a task off the timetable. The run behind it is requested if its new setup does not fit."""
    machine, index = problem.modes[plan.tasks[task].mode].machine, run_of(problem, plan, plan.tasks[task].head)
    hold_supplies(problem, plan, plan.tasks[task].head, -1)
    head = _leave_batch(problem, plan, task)
    plan.tasks[task].mode = NONE
    if head == NONE:
        delete_run(plan, machine, index)
    else:
        hold_supplies(problem, plan, head, 1)
        describe_run(problem, plan, head, index)
    behind = plan.runs[index].head
    if behind == NONE or problem.machines[machine].unlimited or plan.requests[behind].pending:
        return
    leaves_route = plan.routes[problem.tasks[behind].order] != problem.tasks[behind].route
    if not (leaves_route or renew_setup(problem, plan, index)):
        request(plan, behind, plan.tasks[behind].start)


@inline
def cancel_requested(problem: Problem, plan: Bookings) -> None:
    """Take all requested tasks off the timetable. Those that wait for no pending step go into the heap."""
    counts = plan.counts[0]
    while counts.requested:
        counts.requested -= 1
        task = plan.requested[counts.requested]
        if plan.tasks[task].mode != NONE:
            _cancel(problem, plan, task)
        previous = problem.tasks[task].previous
        if previous == NONE or not plan.requests[previous].pending:
            push(plan, task)


@inline
def end_move(plan: Bookings) -> None:
    """Clear the journal and the requests."""
    counts = plan.counts[0]
    for task in plan.touched[: counts.touched]:
        entry = plan.requests[task]
        entry.hold, entry.postponed, entry.pending, entry.in_heap, entry.touched = 0, 0, False, False, False
    counts.touched, counts.requested, counts.heap, counts.pending = 0, 0, 0, 0
