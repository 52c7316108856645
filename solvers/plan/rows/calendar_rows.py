"""The problem's pauses and calendars. Machines that work alike share their pauses."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

import numpy as np

from retakt.shop.model.calendars import WEEK, YEAR
from retakt.shop.model.rules.pause_parts import PausePart, pause_parts
from retakt.shop.model.rules.people import absences, duty_of
from retakt.shop.model.rules.tools import outages
from retakt.shop.model.state import State
from retakt.shop.model.working_time import WorkingTime, step_time

from ...problem import CALENDAR, INDEX_SHIFT, NONE, PAUSE, Array
from .task_rows import Numbering

_WINDOW_STEP = 4 * WEEK
_MOST_INDEX_COLUMNS = 256  # about half a year; later instants are found by bisection
_LIST_SHIFT = 36  # no horizon has more bits

Hours = tuple[Hashable, Callable[[], WorkingTime]]
"""All that a working time depends on, and the function that works it out."""


class Calendars(NamedTuple):
    """The arrays of `Problem` that have these names, and each person's calendar."""

    pauses: Array
    pause_index: Array
    calendars: Array
    of_people: list[int]


class PauseLists:
    """The pauses of each machine and calendar, kept until an event changes them or the clock has gone weeks on."""

    def __init__(self) -> None:
        self._known: dict[Hashable, list[PausePart]] = {}

    def parts(self, state: State, owners: list[Hours], horizon: int) -> list[list[PausePart]]:
        """Return the pauses of each working time as instants, from now to the horizon at least."""
        window = state.now // _WINDOW_STEP * _WINDOW_STEP, ((state.now + horizon) // _WINDOW_STEP + 1) * _WINDOW_STEP
        known, self._known, found = self._known, {}, []
        for own_causes, work_out in owners:
            causes = window, own_causes
            if (parts := self._known.get(causes) or known.get(causes)) is None:
                working = work_out()
                working = WorkingTime(None, None) if working.down_indefinitely else working
                parts = pause_parts(working, *window, near=YEAR + _WINDOW_STEP)
            self._known[causes] = parts
            found.append(parts)
        return found


def _machine_hours(state: State, machine: str, crews: frozenset[str]) -> Hours:
    own = state.shop.machines[machine].calendar, state.downtime(machine), state.overtime(machine)
    of_crews = tuple((crew, state.crew_overtime(crew), *outages(state, crew)) for crew in crews)
    return (own, of_crews), partial(step_time, state, machine, crews)


def _person_hours(state: State, person: str) -> Hours:
    spec = state.shop.people[person]
    away = tuple((begin, end) for begin, end, count in absences(state, person) if count == spec.count)
    return (spec.calendar, state.person_overtime(person), away), partial(duty_of, state, person)


def calendar_rows(state: State, numbering: Numbering, lists: PauseLists, horizon: int, machines: Array) -> Calendars:
    """Write the calendars from now to the horizon, and tell each of `machines` which one is its own."""
    owners = [*numbering.calendars, *((machine, frozenset[str]()) for machine in numbering.machines)]
    people = [_person_hours(state, person) for person in state.shop.people]
    duties = dict(people)  # people with the same hours share a calendar
    hours = [*(_machine_hours(state, *owner) for owner in owners), *duties.items()]
    calendars, sources = _linked_parts(lists.parts(state, hours, horizon))
    lengths = [len(source) for source in sources]
    spans, source_of = np.concatenate(sources) - state.now, np.repeat(np.arange(len(sources)), lengths)
    ahead = (spans[:, 1] > 0) & (spans[:, 0] < horizon)
    pauses = np.clip(spans[ahead], 0, horizon).ravel().view(PAUSE)
    places, offsets = np.append(0, np.cumsum(ahead)), np.cumsum([0, *lengths])[calendars["index"]]
    for edge in ("first_pause", "end_pause"):
        calendars[edge] = places[offsets + calendars[edge]]
    calendars["until"] -= state.now
    has_pauses = (calendars["first_pause"] < calendars["end_pause"]) | (calendars["next"] != NONE)
    numbers, rows = np.where(has_pauses, np.arange(len(calendars)), NONE), slice(len(numbering.calendars), len(owners))
    machines["calendar"], own = numbers[rows], calendars[rows]
    duty_numbers = dict(zip(duties, numbers[len(owners) :].tolist(), strict=False))
    machines["first_pause"], machines["end_pause"] = own["first_pause"], own["end_pause"]
    return Calendars(
        pauses,
        _index(pauses["end"], source_of[ahead], len(sources)),
        calendars,
        [duty_numbers[causes] for causes, _ in people],
    )


def _linked_parts(calendars: list[list[PausePart]]) -> tuple[Array, list[Array]]:
    """Rows of CALENDAR, each calendar's first part at its own index, and the distinct lists that they slice."""
    sources = {id(part.pauses): part.pauses for parts in calendars for part in parts}
    numbers = {key: number for number, key in enumerate(sources)}
    first_rows, later_rows = [], list[tuple[int, ...]]()
    for number, parts in enumerate(calendars):
        later = len(calendars) + len(later_rows)
        chain = [NONE, number, *range(later, later + len(parts) - 1), NONE]
        first_row, *others = (
            (part.until, part.first, part.end, numbers[id(part.pauses)], previous, following)
            for part, previous, following in zip(parts, chain, chain[2:], strict=False)
        )
        first_rows.append(first_row)
        later_rows += others
    return np.array([*first_rows, *later_rows], CALENDAR), list(sources.values())


def _index(ends: Array, source_of: Array, sources: int) -> Array:
    columns = min(int(ends.max(initial=0)) >> INDEX_SHIFT, _MOST_INDEX_COLUMNS) + 2
    times = (np.arange(sources)[:, None] << _LIST_SHIFT) + (np.arange(columns) << INDEX_SHIFT)
    return ((source_of << _LIST_SHIFT) + ends).searchsorted(times, "right").astype(np.int32)
