"""Finds the people for a task's work or setup. The work advances only while every one of its roles is filled.

A person goes on for as long as they can, and then hands over to whoever else is free.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...kernels.compiler import inline
from ...problem import (
    ATTENDANCE,
    NEVER,
    NONE,
    AttendanceRecord,
    Float64,
    Int32,
    Int64,
    Int64Array,
    Problem,
    Record,
    Records,
)
from ..pauses import OPEN_STRETCH, OpenStretchRecord, calendar_of, open_stretch, span_in


class ChoiceRecord(Record):
    """The person who is chosen for one role."""

    until: Int64  # when the person must leave
    person: Int32
    tried: Int32  # in `rules.members`: the next candidate to try; NONE before the best one has been tried


CHOICE = ChoiceRecord.dtype()


class StaffingRecord(Record):
    """Holds the result of the last search for people. The people that it found are not booked yet."""

    count: Int64  # of all attendances, with the new ones last
    people: Int64  # a bit for each of those who are asked first, and for each who has been chosen
    first_lot: Int64  # when the work passes its first units on, if it does so before its end
    awaited: Int64  # the last person for whom it has had to wait, or NONE
    asked_first: Float64  # these three weigh a candidate: for being among `people`,
    versatility: Float64  # against each rank of the skills that others may miss,
    idleness: Float64  # and against each second that they have been idle


STAFFING = StaffingRecord.dtype()
MOST_CHOICES = 60
"""So many candidates are tried for the roles of one task at one instant, before it waits for the next."""


class Roster(NamedTuple):
    """Holds the attendances of the placed tasks, and the scratch arrays of the search for people."""

    attendances: Records[AttendanceRecord]
    staffing: Records[StaffingRecord]  # one record
    choices: Records[ChoiceRecord]  # by role
    promised: Int64Array  # by person: the units that other roles of the task in hand take at the instant in hand
    stretches: Records[OpenStretchRecord]  # by calendar


def most_handovers(problem: Problem) -> int:
    """Return a bound on the number of instants at which someone begins or stops work on a task."""
    return 6 * len(problem.tasks) + 2 * len(problem.pauses) + len(problem.levels) if len(problem.rules.roles) else 0


def new_roster(problem: Problem) -> Roster:
    """Make a roster with no attendances."""
    rules = problem.rules
    room = most_handovers(problem) * min(len(rules.roles) * len(problem.machines), 64)
    return Roster(
        np.empty(room, ATTENDANCE),
        np.array([(0, 0, 0, NONE, 1e12, 1e6, 1e-3)], STAFFING),
        np.zeros(len(rules.roles), CHOICE),
        np.zeros(len(rules.people), np.int64),
        np.zeros(len(problem.calendars) if room else 0, OPEN_STRETCH),
    )


@inline
def person_bit(person: int) -> int:
    """Return the bit that stands for a person in `Solution.people`."""
    return 1 << (person & 63)


@inline
def duty_from(problem: Problem, roster: Roster, person: int, instant: int) -> tuple[int, int, int]:
    """Return the begin and end of the person's next stretch on duty, and how many of their units are absent in it."""
    spec = problem.rules.people[person]
    begin, until = open_stretch(problem, roster.stretches, spec.calendar, instant)
    absent = 0
    if spec.absences != NONE:
        levels = problem.resources[spec.absences]
        for level in range(levels.first_level, levels.end_level):
            if problem.levels[level].begin > begin:
                return begin, min(until, problem.levels[level].begin), absent
            absent = problem.levels[level].units
    return begin, until, absent


@inline
def _shift_start(problem: Problem, roster: Roster, person: int) -> int:
    """Return when the shift began that `duty_from` has just found."""
    calendar = problem.rules.people[person].calendar
    return 0 if calendar == NONE else roster.stretches[calendar].begin


@inline
def run_unattended(problem: Problem, roster: Roster, mode: int, instant: int, done: int, work: int) -> int:
    """Return when the work ends if its people leave at the instant, after `done` seconds, and it runs on alone."""
    way = problem.modes[mode]
    if done == work:
        return instant
    if way.first_lot > done:
        roster.staffing[0].first_lot = span_in(problem, way.machine, way.calendar, instant, way.first_lot - done, True)[
            1
        ]
    return span_in(problem, way.machine, way.calendar, instant, work - done, True)[1]


def staffing_by(spare_span: Callable[[Problem, Any, int, int, int, int], tuple[int, int]]) -> Callable[..., Any]:
    """Make the routine that staffs work, for one way of keeping the people's bookings.

    `spare_span(problem, bookings, person, units, instant, horizon)` gives the stretch in which the person next has
    those units to spare. It begins before the instant if they are spare then, and need not be right past the horizon.
    """

    @inline
    def choose(
        problem: Problem, roster: Roster, bookings: Any, role: int, instant: int, horizon: int
    ) -> tuple[int, bool]:
        """Choose a person for the role: the best at first, and then each in turn. Writes NONE if there is none.

        Returns the next time worth trying, and whether someone was passed over who fills another role of the task.
        """
        spec, choice, staffing = problem.rules.roles[role], roster.choices[role], roster.staffing[0]
        in_turn, retry, contested, best = choice.tried != NONE, NEVER, False, -np.inf
        first, choice.person = max(spec.first_person, choice.tried), NONE
        choice.tried = spec.end_person if in_turn else spec.first_person
        for member in range(first, spec.end_person):
            person = problem.rules.members[member]
            on_duty, until, absent = duty_from(problem, roster, person, instant)
            if on_duty > instant:
                retry = min(retry, on_duty)
                continue
            units = spec.units + absent + roster.promised[person]
            since, booked = spare_span(problem, bookings, person, units, instant, min(until, horizon))
            if since > instant:
                staffing.awaited = person if since < retry else staffing.awaited
                retry, contested = min(retry, since, until), contested or roster.promised[person] > 0
                continue
            merit = staffing.asked_first * (staffing.people & person_bit(person) != 0)
            merit -= staffing.versatility * problem.rules.people[person].skills
            merit -= staffing.idleness * (instant - max(since, _shift_start(problem, roster, person)))
            if merit > best:
                best, choice.person, choice.until = merit, person, min(until, booked)
            if in_turn:
                choice.tried = member + 1
                break
        return retry, contested

    @inline
    def fill_roles(
        problem: Problem, roster: Roster, bookings: Any, first: int, end: int, instant: int, horizon: int
    ) -> tuple[bool, int]:
        """Choose a person for each role at the instant.

        Returns True and the time until which they can all stay, or else False and the next time that is worth trying.
        """
        role, retry, backtracks = first, NEVER, False
        roster.choices[role].tried = NONE
        for _ in range(MOST_CHOICES + end - first):
            later, contested = choose(problem, roster, bookings, role, instant, horizon)
            retry, backtracks = min(retry, later), backtracks or contested
            if roster.choices[role].person != NONE:
                roster.promised[roster.choices[role].person] += problem.rules.roles[role].units
                role += 1
                if role == end:
                    break
                roster.choices[role].tried = NONE
            elif role > first and backtracks:
                role -= 1
                roster.promised[roster.choices[role].person] -= problem.rules.roles[role].units
            else:
                break
        until = NEVER
        for filled in range(first, role):
            roster.promised[roster.choices[filled].person], until = 0, min(until, roster.choices[filled].until)
        return role == end, until if role == end else retry

    @inline
    def staff(
        problem: Problem,
        roster: Roster,
        bookings: Any,
        task: int,
        mode: int,
        in_setup: bool,
        earliest: int,
        work: int,
        interruptible: bool,
    ) -> tuple[int, int]:
        """Find the first start and end of that much work or setup, and add its attendances. NEVER if there is none."""
        spec, way, staffing = problem.tasks[task], problem.modes[mode], roster.staffing[0]
        first, end = (spec.first_setup_role, spec.end_role) if in_setup else (spec.first_role, spec.first_setup_role)
        calendar = calendar_of(problem, way.machine, way.setup_calendar if in_setup else way.calendar)
        attended = work if in_setup else min(work, spec.attended)
        known, instant, start, done = staffing.count, earliest, NEVER, 0
        while done < attended:
            instant, closes = open_stretch(problem, roster.stretches, calendar, instant)
            filled, until = False, closes
            if interruptible or done or instant + work <= closes:
                horizon = instant + attended - done
                filled, until = fill_roles(problem, roster, bookings, first, end, instant, horizon)
            if (until >= NEVER and not filled) or staffing.count + end - first > len(roster.attendances):
                return NEVER, NEVER
            if filled:
                until = min(until, closes, instant + attended - done)
                for role in range(first, end):
                    attendance, person = roster.attendances[staffing.count], roster.choices[role].person
                    attendance.task, attendance.role, attendance.person = task, role, person
                    attendance.begin, attendance.end = instant, until
                    staffing.count, staffing.people = staffing.count + 1, staffing.people | person_bit(person)
                if done == 0:
                    start, staffing.first_lot = instant, NEVER
                if done <= way.first_lot <= done + until - instant:
                    staffing.first_lot = min(staffing.first_lot, instant + way.first_lot - done)
                done += until - instant
            elif not interruptible:
                staffing.count, done = known, 0
            instant = until
        return start, run_unattended(problem, roster, mode, instant, attended, work)

    return staff


@inline
def needs_people(problem: Problem, task: int, in_setup: bool, work: int) -> bool:
    """Tell whether that much of the task's work or setup has a role to fill."""
    if work == 0 or not len(problem.rules.roles):
        return False
    spec = problem.tasks[task]
    return spec.first_setup_role < spec.end_role if in_setup else spec.first_role < spec.first_setup_role
