"""Finds when work waits for people, and whether they are off duty, away or busy then."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.factory import Person, Step
from ...model.rules.people import absences
from ...model.schedule import Attendance
from ...model.state import State
from ...model.timebase import Span
from ...model.working_time import WorkingTime, duty_time
from ..columns import LANE, Columns, Whole, whole
from ..obstacles import Delays, Details, Obstacle, Stage, orders_during, span_array, united

_ROUNDING = 1e-6


class Attendances:
    """The attendances of a schedule as arrays. A batch has them once, in the row of the member that lists them."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._batches: dict[tuple[str, str, int], list[int]] = {}
        self._listing: dict[tuple[str, str, int], int] = {}
        rows: list[int] = []
        self.listed: list[Attendance] = []
        for row, operation in enumerate(columns.operations):
            if operation.batch is not None:
                batch = operation.machine, operation.batch, operation.start
                self._batches.setdefault(batch, []).append(row)
                if operation.people and self._listing.setdefault(batch, row) != row:
                    continue
            rows += [row] * len(operation.people)
            self.listed += operation.people
        places = {name: place for place, name in enumerate(columns.state.shop.people)}
        self.row = whole(rows)
        self.person = whole([places.get(one.person, -1) for one in self.listed])  # -1: removed since
        self.share = np.array([one.share for one in self.listed], float)
        self.begin = whole([one.begin for one in self.listed]) - columns.now
        self.end = whole([one.end for one in self.listed]) - columns.now

    def before_each(self) -> tuple[Delays, Whole]:
        """Give the pause before each attendance of each row, which may be empty, and the end of that attendance."""
        columns, row, place = self._columns, [self.row], [np.arange(len(self.row))]
        for batch, first in self._listing.items():
            shared = np.arange(*self.row.searchsorted([first, first + 1]))
            for member in set(self._batches[batch]) - {first}:
                row.append(np.full_like(shared, member))
                place.append(shared)
        rows, places = np.concatenate(row), np.concatenate(place)
        in_turn = np.lexsort((self.begin[places], rows))
        rows, begin, end = rows[in_turn], self.begin[places[in_turn]], self.end[places[in_turn]]
        in_setup = begin < columns.start[rows]
        since = np.where(in_setup, columns.setup_start[rows], columns.start[rows])
        reached = np.append(-LANE, np.maximum.accumulate(rows * LANE + end))[:-1] - rows * LANE
        stage = np.where(in_setup, Stage.IN_SETUP, Stage.IN_WORK)
        return Delays(rows, stage, np.minimum(np.maximum(since, reached), begin), begin), end


class Duty(NamedTuple):
    """When an entry of `people` is on duty. Each row is a begin, an end and a number of people."""

    rostered: Whole  # by the calendar and overtime
    away: Whole  # within those hours


def duties(state: State, now: int, windows: Sequence[Span]) -> dict[str, Duty]:
    """Work out everyone's duty within some stretches of time. All instants count from `now`."""
    shop, found = state.shop, {}
    rosters: dict[tuple[str | None, tuple[Span, ...]], Whole] = {}
    for name, person in shop.people.items():
        key = person.calendar, state.person_overtime(name)
        if key not in rosters:
            hours = WorkingTime(shop.calendars.get(person.calendar or ""), shop.timebase.zone, (), key[1])
            spans = [span for begin, end in windows for span in hours.stretches(now + begin, now + end)]
            rosters[key] = span_array(spans, now)
        away = [
            _counted(np.clip(rosters[key], begin - now, end - now), count)
            for begin, end, count in absences(state, name)
        ]
        rostered = _counted(rosters[key], person.count)
        found[name] = Duty(rostered, np.concatenate([rostered[:0], *away]))
    return found


def _counted(spans: Whole, count: int) -> Whole:
    spans = spans[spans[:, 0] < spans[:, 1]]
    return np.column_stack((spans, np.full(len(spans), count)))


class _Supply(NamedTuple):
    """How many of the people who can meet a need there are, from each instant until the next."""

    instants: Whole
    levels: NDArray[np.float64]  # three rows: those on the roster, those of them present, and those of them free
    attendances: Whole  # the places of those people's, in the order of time


class PeopleObstacles:
    """Lists the obstacles that come from people within the stretches of some delays, and works each out once."""

    def __init__(self, columns: Columns, attendances: Attendances, delays: Delays) -> None:
        self._columns, self._attendances = columns, attendances
        self._windows: list[Span] = list(map(tuple, united(np.column_stack((delays.begin, delays.end))).tolist()))
        self._supplies: dict[str, _Supply] = {}
        self._known: dict[tuple[str, float], list[Obstacle]] = {}

    def __call__(self, step: Step, stage: Stage, has_setup: bool) -> list[Obstacle]:
        """List a step's obstacles: for all its needs first who is off duty, then who is away, then who is busy."""
        needs = list(step.setup_people.items()) if has_setup and stage <= Stage.IN_SETUP else []
        needs += step.people.items() if stage != Stage.IN_SETUP else ()
        by_need = [self._known.get(need) or self._known.setdefault(need, self._of_need(*need)) for need in needs]
        # A pause in attended work may also be that of a crew which it needs.
        crews = {Stage.IN_SETUP: step.setup_needs, Stage.IN_WORK: step.needs}.get(stage, {})
        return [*map(self._of_crew, crews), *(obstacle for alike in zip(*by_need, strict=True) for obstacle in alike)]

    def _of_crew(self, name: str) -> Obstacle:
        state, now = self._columns.state, self._columns.now
        hours = duty_time(state, name)
        spans = [span for begin, end in self._windows for span in hours.pauses(now + begin, now + end)]
        return Obstacle("closed", span_array(spans, now), lambda *_: {"resource": name})

    def _of_need(self, need: str, share: float) -> list[Obstacle]:
        columns, attendances = self._columns, self._attendances
        people = columns.state.shop.qualified(need)
        supply = self._supplies.get(need) or self._supplies.setdefault(need, self._supply(people))
        stretches = np.column_stack((supply.instants[:-1], supply.instants[1:]))
        off, absent, busy = (levels[:-1] < share - _ROUNDING for levels in supply.levels)
        orders, places = list(columns.state.orders), supply.attendances
        busy_with = orders_during(
            np.column_stack((attendances.begin[places], attendances.end[places])),
            [orders[order] for order in columns.order[attendances.row[places]].tolist()],
        )

        def who_is_away(_: str, begin: int, end: int) -> Details:
            stays = ((person.id, self._duties[person.id].away) for person in people)
            names = [name for name, away in stays if ((away[:, 0] < end) & (away[:, 1] > begin)).any()]
            return {"skill": need, "absent": names}

        return [
            Obstacle("closed", stretches[off], lambda *_: {"skill": need}),
            Obstacle("closed", stretches[absent & ~off], who_is_away),
            Obstacle("resource", stretches[busy & ~absent], lambda *wait: {"skill": need, "orders": busy_with(*wait)}),
        ]

    def _supply(self, people: list[Person]) -> _Supply:
        attendances, ids = self._attendances, {person.id for person in people}
        is_qualified = np.array([name in ids for name in self._columns.state.shop.people] + [False])
        places = np.flatnonzero(is_qualified[attendances.person] & (attendances.end > 0))
        places = places[attendances.begin[places].argsort(kind="stable")]
        nobody = np.zeros((0, 3), np.int64)
        rostered, away = (np.concatenate([nobody, *(self._duties[name][at] for name in ids)]) for at in (0, 1))
        changes = [
            (*rostered[:, :2].T, rostered[:, 2]),
            (*away[:, :2].T, -away[:, 2]),
            (np.maximum(attendances.begin[places], 0), attendances.end[places], -attendances.share[places]),
        ]
        instants = np.unique(np.concatenate([(0, self._windows[-1][1]), *(at for each in changes for at in each[:2])]))
        steps = [
            np.bincount(instants.searchsorted(np.append(begin, end)), np.append(amount, -amount), len(instants))
            for begin, end, amount in changes
        ]
        return _Supply(instants, np.cumsum(np.cumsum(steps, axis=1, dtype=float), axis=0), places)

    @cached_property
    def _duties(self) -> dict[str, Duty]:
        return duties(self._columns.state, self._columns.now, self._windows)
