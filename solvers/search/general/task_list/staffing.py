"""Books people for the entries of the activity list, in the order of the list.

A person's attention is divided into slots, which are booked like the units of a crew.
"""

from ....kernels.compiler import inline, routine
from ....problem import NEVER, NONE, AttendanceRecord, Problem
from ....timing.rules.people import person_bit, staffing_by
from .state import ENTRY_BITS, ENTRY_MASK, LATEST_END, TaskList


@inline
def _slots(plan: TaskList, units: int) -> int:
    return max(1, int(units * plan.control[0].slots_per_unit + 0.999))


@inline
def _free_slots(
    problem: Problem, plan: TaskList, person: int, units: int, instant: int, horizon: int
) -> tuple[int, int]:
    """Return the next stretch of time in which that much of the person's attention is free.

    That is the person's last idle gap if it is of use, or else all the time after their last booking.
    """
    resource, slots, gap = problem.rules.people[person].resource, _slots(plan, units), plan.gaps[person]
    word = plan.columns[resource, 0] + slots - 1
    since = plan.free[word] >> ENTRY_BITS if word < plan.columns[resource, 1] else NEVER
    if since > instant and gap.end > max(instant, gap.begin) and gap.slots >= slots:
        return gap.begin, gap.end
    return since, NEVER


_staff = staffing_by(_free_slots)


@inline
def _book(problem: Problem, plan: TaskList, attendance: AttendanceRecord, entry: int) -> None:
    """Book an attendance in the person's last idle gap, or else on the slots that became free last before it."""
    resource, gap, free = problem.rules.people[attendance.person].resource, plan.gaps[attendance.person], plan.free
    slots, idle_since = _slots(plan, problem.rules.roles[attendance.role].units), 0
    first, last = plan.columns[resource, 0], plan.columns[resource, 1] - 1
    if free[min(first + slots - 1, last)] >> ENTRY_BITS > attendance.begin:
        gap.begin = attendance.end
        return
    for _ in range(slots):
        slot, word = first, (attendance.end << ENTRY_BITS) + entry
        while slot < last and free[slot + 1] >> ENTRY_BITS <= attendance.begin:
            slot += 1
        idle_since = max(idle_since, free[slot] >> ENTRY_BITS)
        while slot < last and free[slot + 1] < word:
            free[slot], slot = free[slot + 1], slot + 1
        free[slot] = word
    if idle_since < attendance.begin:
        gap.begin, gap.end, gap.slots = idle_since, attendance.begin, slots


@routine
def staff_entry(
    problem: Problem, plan: TaskList, entry: int, in_setup: bool, earliest: int, work: int, preferred: int
) -> tuple[int, int, int]:
    """Book people for the entry's work or setup. Returns its start, its end, and the entry it waited for, or NONE."""
    own, staffing = plan.entries[entry], plan.roster.staffing[0]
    staffing.count, staffing.people, staffing.awaited = 0, preferred, NONE
    interruptible = in_setup or problem.tasks[own.task].interruptible
    start, end = _staff(problem, plan.roster, plan, own.task, own.mode, in_setup, earliest, work, interruptible)
    if end >= LATEST_END:
        return LATEST_END, LATEST_END, NONE
    cause = NONE
    if staffing.awaited != NONE and start > earliest:
        cause = plan.free[plan.columns[problem.rules.people[staffing.awaited].resource, 0]] & ENTRY_MASK
    for attendance in plan.roster.attendances[: staffing.count]:
        own.people |= person_bit(attendance.person)
        _book(problem, plan, attendance, entry)
    return start, end, cause
