"""When people are on duty, and how many of a crew are there."""

from itertools import pairwise

from ..progress.facts import AbsenceAdded, AbsenceRemoved
from ..schedule import Attendance, Operation
from ..state import State, step_of
from ..timebase import FOREVER
from ..working_time import WorkingTime, step_time

Absence = tuple[int, int, int]
"""A stretch's begin and end, and how many of the entry's people are away throughout it."""


def absences(state: State, person_id: str) -> list[Absence]:
    """List when some or all of an entry's people are away, in the order of time and never overlapping."""
    person, known = state.shop.people[person_id], state.people.get(person_id)
    changes = [(begin, end, person.count) for begin, end in person.absent]
    for fact in known.bookings if known else ():
        if isinstance(fact, AbsenceAdded | AbsenceRemoved):
            count = int(fact.count or person.count)
            changes.append((fact.begin, fact.until, count if isinstance(fact, AbsenceAdded) else -count))
    found: list[Absence] = []
    for low, high in pairwise(sorted({instant for begin, end, _ in changes for instant in (begin, end)})):
        away = 0
        for begin, end, change in changes:
            if begin <= low < end:
                away = min(max(away + change, 0), person.count)
        if found and found[-1][1:] == (low, away):
            found[-1] = found[-1][0], high, away
        elif away:
            found.append((low, high, away))
    return found


def duty_of(state: State, person_id: str) -> WorkingTime:
    """Give the time in which a person is on duty: calendar and overtime, less absences of the whole entry."""
    shop, person = state.shop, state.shop.people[person_id]
    away = [(begin, end) for begin, end, count in absences(state, person_id) if count == person.count]
    if person.calendar is None:
        return WorkingTime(None, None, away)
    return WorkingTime(shop.calendars[person.calendar], shop.timebase.zone, away, state.person_overtime(person_id))


def partial_absences(state: State, person_id: str) -> list[Absence]:
    """List the stretches in which some, but not all, of an entry's people are away."""
    return [one for one in absences(state, person_id) if one[2] < state.shop.people[person_id].count]


def setup_end(state: State, operation: Operation) -> int:
    """Return when a setup that has begun is done, with the time that it stands still for want of people."""
    if not operation.setup:
        return operation.setup_start
    entry = state.orders[operation.order]
    hours = step_time(state, operation.machine, step_of(entry.order, operation).setup_needs)
    if (record := entry.steps.get(operation.step)) and record.staffing:
        hours = hours.without(record.staffing.waits)
    span = hours.span(operation.setup_start, operation.setup)
    return FOREVER if span is None else span[1]


def setup_attendances(state: State, operation: Operation) -> list[Attendance]:
    """List who attends a setup that has begun. The operation itself also lists the plan's people for its work."""
    record = state.orders[operation.order].steps.get(operation.step)
    people = record.staffing.people if record and record.staffing else ()
    return [one for one in people if one.begin >= operation.setup_start]
