"""What is to spare of each person, and whether a step can ever get its people."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Literal

from msgspec.structs import replace

from retakt.shop.model.calendars import WEEK, merged
from retakt.shop.model.factory import Calendar, Shop, Step
from retakt.shop.model.rules.people import duty_of, partial_absences
from retakt.shop.model.schedule import Attendance
from retakt.shop.model.state import State
from retakt.shop.model.timebase import Span
from retakt.shop.model.working_time import WorkingTime, step_time

from ....problem import NONE, WHOLE_PERSON
from .numbering import RuleNumbering, roles_of, units_of_share

_USUAL_WEEKS = 3 * WEEK
Staffing = Literal["usual", "in overtime", "never"]


def people_rows(
    state: State, numbering: RuleNumbering, calendars: Sequence[int], booked: Iterable[Attendance], first_resource: int
) -> tuple[list[tuple[int, ...]], list[Counter[int]]]:
    """Return the rows of PERSON, and how each of the resources that they name changes at each time from now."""
    changes = [Counter({0: person.count * WHOLE_PERSON}) for person in state.shop.people.values()]
    for attendance in booked:
        if attendance.end > state.now and attendance.person in numbering.people:
            change, units = changes[numbering.people[attendance.person]], units_of_share(attendance.share)
            change[max(0, attendance.begin - state.now)] -= units
            change[attendance.end - state.now] += units
    rows = list[tuple[int, ...]]()
    for name, index in numbering.people.items():
        away = Counter({0: 0})
        for begin, end, count in partial_absences(state, name):
            away[max(0, begin - state.now)] += count * WHOLE_PERSON
            away[max(0, end - state.now)] -= count * WHOLE_PERSON
        absences = first_resource + len(changes) if len(away) > 1 else NONE
        changes += [away] * (len(away) > 1)
        rows.append((calendars[index], first_resource + index, absences, numbering.versatility[index]))
    return rows, changes


class Coverage:
    """Tells whether a step can be staffed. It remembers the usual weeks, which no event changes."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._usual: dict[object, list[tuple[Span, int]]] = {}

    def of(self, state: State, step: Step, machine: str, seconds: int) -> Staffing:
        """Tell when that much of the step's work, and a setup, can have their people on the machine."""
        attended = seconds if step.attended is None else min(seconds, step.attended)
        unbroken = (1, 1) if step.interruptible else (attended, seconds)
        parts = [(step.people, step.needs, unbroken)] * (attended > 0) + [(step.setup_people, step.setup_needs, (1, 1))]
        found: Staffing = "usual"
        for people, resources, lengths in parts:
            if people and not _has_room(self._usual_stretches(state, people, machine, resources), *lengths):
                if not _has_room(_overtime_stretches(state, people, machine, resources), *lengths):
                    return "never"
                found = "in overtime"
        return found

    def _usual_stretches(
        self, state: State, needs: Mapping[str, float], machine: str, resources: Iterable[str]
    ) -> list[tuple[Span, int]]:
        shop = self._shop
        names = frozenset([shop.machines[machine].calendar, *(shop.resources[name].calendar for name in resources)])
        if (key := (names, *needs.items())) not in self._usual:
            working = WorkingTime(None, None)
            for name in names:
                working &= self._usual_time(name)
            duties = {person.id: self._usual_time(person.calendar) for need in needs for person in shop.qualified(need)}
            self._usual[key] = _covered(shop, needs, working, duties, (state.now, state.now + _USUAL_WEEKS))
        return self._usual[key]

    def _usual_time(self, calendar: str | None) -> WorkingTime:
        weekly: Calendar | None = replace(self._shop.calendars[calendar], holidays=frozenset()) if calendar else None
        return WorkingTime(weekly, self._shop.timebase.zone)


def _overtime_stretches(
    state: State, needs: Mapping[str, float], machine: str, resources: Iterable[str]
) -> list[tuple[Span, int]]:
    working = step_time(state, machine, resources)
    duties = {person.id: duty_of(state, person.id) for need in needs for person in state.shop.qualified(need)}
    overtime = [*state.overtime(machine), *(span for name in duties for span in state.person_overtime(name))]
    windows = merged((max(begin - WEEK, state.now), end + WEEK) for begin, end in overtime if end > state.now)
    return [stretch for window in windows for stretch in _covered(state.shop, needs, working, duties, window)]


def _covered(
    shop: Shop, needs: Mapping[str, float], working: WorkingTime, duties: Mapping[str, WorkingTime], window: Span
) -> list[tuple[Span, int]]:
    """List the stretches in which the machine works and the needs can be met, each with when the machine stops."""
    shifts = {name: duty.stretches(*window) for name, duty in duties.items()}
    edges, found = sorted({edge for spans in shifts.values() for span in spans for edge in span}), []
    for opens, closes in working.stretches(*window):
        covered = []
        for begin, end in pairwise([opens, *(edge for edge in edges if opens < edge < closes), closes]):
            present = [name for name, spans in shifts.items() if any(low <= begin < high for low, high in spans)]
            if _can_fill(shop, roles_of(needs), {name: shop.people[name].count * WHOLE_PERSON for name in present}):
                covered.append((begin, end))
        found += [(span, closes) for span in merged(covered)]
    return found


def _can_fill(shop: Shop, roles: Sequence[tuple[str, float]], spare: dict[str, int]) -> bool:
    """Tell whether each role can be given to someone, by moving people from one role to another where that helps."""
    filled_by: dict[int, str] = {}

    def fill(role: int, asked: set[str]) -> bool:
        need, units = roles[role][0], units_of_share(roles[role][1])
        for name in (person.id for person in shop.qualified(need) if person.id in spare):
            if name in asked:
                continue
            asked.add(name)
            for other in [other for other, person in filled_by.items() if person == name]:
                if spare[name] < units and fill(other, asked):
                    spare[name] += units_of_share(roles[other][1])
            if spare[name] >= units:
                filled_by[role], spare[name] = name, spare[name] - units
                return True
        return False

    return all(fill(role, set()) for role in range(len(roles)))


def _has_room(stretches: Iterable[tuple[Span, int]], attended: int, work: int) -> bool:
    """Tell whether a stretch has room for work without a pause. One that fills the usual weeks has no end."""
    return any(
        end - begin >= min(attended, _USUAL_WEEKS) and closes - begin >= min(work, _USUAL_WEEKS)
        for (begin, end), closes in stretches
    )
