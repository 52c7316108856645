"""Gives a task the same people and hours as in the plan in force, if it starts as planned and they are still free.

Staffed afresh, in another order than the search had them in, the same tasks could end at quite other times. Only
the repair asks for this. A search staffs afresh, and so makes use of overtime or of someone who has become free.
"""

from ..kernels.compiler import inline
from ..problem import NEVER, AttendanceRecord, Problem
from .pauses import calendar_of, open_stretch, span_in
from .rules.people import duty_from, run_unattended
from .supplies import spare_span
from .timetable import Timetable

AS_PLANNED = -1
"""Stands in `Solution.people` for the attendances of the plan in force, or failing those for its people."""


@inline
def _is_free(problem: Problem, timetable: Timetable, kept: AttendanceRecord, first: int) -> bool:
    """Tell whether the person can still attend, beside the roster's attendances from `first` on, not yet booked."""
    roster, units = timetable.roster, problem.rules.roles[kept.role].units
    for other in roster.attendances[first : roster.staffing[0].count]:
        if other.person == kept.person and other.end > kept.begin:
            units += problem.rules.roles[other.role].units
    instant, resource = kept.begin, problem.rules.people[kept.person].resource
    while instant < kept.end:
        on_duty, until, absent = duty_from(problem, roster, kept.person, instant)
        since, booked = spare_span(timetable.spare, resource, units + absent, instant, kept.end)
        if max(on_duty, since) > instant:
            return False
        instant = min(until, booked)
    return True


@inline
def staff_as_planned(
    problem: Problem, timetable: Timetable, task: int, mode: int, in_setup: bool, start: int, work: int, pauses: bool
) -> int:
    """Add the planned attendances of the task's work or setup to the roster, and return its end.

    If they no longer hold, add none and return NEVER.
    """
    spec, way, roster = problem.tasks[task], problem.modes[mode], timetable.roster
    calendar = calendar_of(problem, way.machine, way.setup_calendar if in_setup else way.calendar)
    staffing, attended = roster.staffing[0], work if in_setup else min(work, spec.attended)
    known, instant, done, missing = staffing.count, start, 0, 0
    for role in range(
        spec.first_setup_role if in_setup else spec.first_role, spec.end_role if in_setup else spec.first_setup_role
    ):
        missing += attended * problem.rules.roles[role].units
    holds = span_in(problem, way.machine, calendar, start, work, pauses)[0] == start
    for kept in problem.rules.attendances[spec.first_attendance : spec.end_attendance]:
        if holds and (kept.role >= spec.first_setup_role) == in_setup:
            opens, closes = open_stretch(problem, roster.stretches, calendar, kept.begin)
            holds = (done > 0 or kept.begin == start) and opens == kept.begin and kept.end <= closes
            holds = holds and staffing.count < len(roster.attendances) and _is_free(problem, timetable, kept, known)
            if holds:
                roster.attendances[staffing.count] = kept
                roster.attendances[staffing.count].task = task
                staffing.count += 1
                begin, instant = max(instant, kept.begin), max(instant, kept.end)
                if (done == 0 and way.first_lot == 0) or done < way.first_lot <= done + instant - begin:
                    staffing.first_lot = begin + way.first_lot - done
                done, missing = (
                    done + instant - begin,
                    missing - (kept.end - kept.begin) * problem.rules.roles[kept.role].units,
                )
    if holds and done == attended and missing == 0:
        return run_unattended(problem, roster, mode, instant, attended, work)
    staffing.count = known
    return NEVER
