"""People in the activity list. Each is a crew of slots, and takes on work in the order of the list."""

from ....kernels.compiler import inline, routine
from ....problem import NEVER, NONE, Problem
from ....timing.rules.people import person_bit, staffing_by
from .state import ENTRY_BITS, ENTRY_MASK, LATEST_END, TaskList


@inline
def _slots(plan: TaskList, units: int) -> int:
    return int(units * plan.control[0].slots_per_unit + 0.999)


@inline
def _free_slots(
    problem: Problem, plan: TaskList, person: int, units: int, instant: int, horizon: int
) -> tuple[int, int]:
    """Return the time from which that much of the person's attention is free, which it then stays."""
    resource = problem.rules.people[person].resource
    word = plan.columns[resource, 0] + max(_slots(plan, units), 1) - 1
    return plan.free[word] >> ENTRY_BITS if word < plan.columns[resource, 1] else NEVER, NEVER


_staff = staffing_by(_free_slots)


@inline
def _take_slot(plan: TaskList, resource: int, begin: int, word: int) -> None:
    """Take the slot that has become free last before `begin`. The words stay in order."""
    free, slot, last = plan.free, plan.columns[resource, 0], plan.columns[resource, 1] - 1
    while slot < last and free[slot + 1] >> ENTRY_BITS <= begin:
        slot += 1
    word = max(word, free[slot])
    while slot < last and free[slot + 1] < word:
        free[slot], slot = free[slot + 1], slot + 1
    free[slot] = word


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
        for _ in range(max(_slots(plan, problem.rules.roles[attendance.role].units), 1)):
            resource = problem.rules.people[attendance.person].resource
            _take_slot(plan, resource, attendance.begin, (attendance.end << ENTRY_BITS) + entry)
    return start, end, cause
