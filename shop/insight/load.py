"""Sets work against capacity, period by period, for every work centre, machine, resource, skill and person."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import count
from typing import Any, Literal

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from ..model.calendars import DAY, WEEK
from ..model.rules.pause_parts import pause_parts
from ..model.schedule import Schedule, Service
from ..model.state import State
from ..model.timebase import Timebase, local_time
from ..model.working_time import duty_time
from .columns import Columns, Whole, whole
from .holds import resource_holds
from .hours import Hours, PausedTime, cover_of, occupancy, unlimited
from .rules import machine_uses
from .rules.people import Attendances, duties
from .rules.services import tool_services
from .stock import stock_levels

Period = Literal["hour", "day", "week"]

PERIODS: dict[Period, int] = {"hour": 3600, "day": DAY, "week": WEEK}
MOST_PERIODS = 120
"""At most this many periods are listed. Work beyond them still counts in `share`."""


class LoadRow(Struct, frozen=True, kw_only=True):
    """The load of one machine, person or the like, in seconds for each period. A group's is that of all together."""

    kind: Literal["centre", "machine", "resource", "skill", "person"]
    id: str
    centre: str | None = None
    work: list[int]  # setups included
    blocked: list[int] | None = None  # these two are None where the plan has none
    service: list[int] | None = None
    capacity: list[int]
    share: float  # of its capacity from now to the plan's end that these three take


class Load(Struct, frozen=True, kw_only=True):
    """The load of a schedule. Machines that are `unlimited` have no capacity, and are left out."""

    period: Period
    bounds: list[int]  # now, and the end of each period
    rows: list[LoadRow]
    bottleneck: LoadRow | None  # the one with the highest share, of those that no other can stand in for
    stock: dict[str, list[tuple[int, float]]]


def load_of(state: State, schedule: Schedule, period: Period = "day") -> Load:
    """Work out the load from the schedule's `now` on."""
    columns = Columns.of_known(state, schedule)
    end = int(columns.end.max(initial=0))
    bounds = _bounds(schedule.timebase, schedule.now, schedule.now + end, period)
    marks = whole([*bounds, schedule.now + end]) - schedule.now
    hours = Hours(columns, int(marks.max()))
    rows = [
        *_machine_rows(columns, schedule.services, hours, marks),
        *_resource_rows(columns, schedule.services, marks),
        *_people_rows(columns, marks),
    ]
    # Others can take over from a machine of a centre, and from a person whom no step asks for by name.
    named = {need for step in columns.steps for need in (*step.people, *step.setup_people)} if state.shop.people else ()
    candidates = (row for row in rows if row.centre is None and (row.kind != "person" or row.id in named))
    busiest = max(candidates, key=lambda row: row.share, default=None)
    bottleneck = busiest if busiest and busiest.share else None
    return Load(period=period, bounds=bounds, rows=rows, bottleneck=bottleneck, stock=stock_levels(columns))


def load_document(load: Load, timebase: Timebase) -> dict[str, Any]:
    """Write the answer of `GET /api/load`."""
    rows = [
        {
            "kind": row.kind,
            "id": row.id,
            **({} if row.centre is None else {"centre": row.centre}),
            **{
                key: list(map(timebase.show_duration, times))
                for key in ("work", "blocked", "service", "capacity")
                if (times := getattr(row, key)) is not None
            },
            "share": row.share,
            "bottleneck": row is load.bottleneck,
        }
        for row in load.rows
    ]
    stock = {
        name: [{"at": timebase.show_instant(at), "stock": level} for at, level in levels]
        for name, levels in load.stock.items()
    }
    return {
        "period": load.period,
        "bounds": list(map(timebase.show_instant, load.bounds)),
        "rows": rows,
        "stock": stock,
    }


def _bounds(timebase: Timebase, now: int, end: int, period: Period) -> list[int]:
    """List now and the end of each period. In a dated shop a day begins at its midnight, and a week on its Monday."""
    length = PERIODS[period]
    later: Iterator[int] = count((now // length + 1) * length, length)
    if timebase.timezone:
        local = local_time(now, timebase.zone)
        if period == "hour":
            later = count(now - local.minute * 60 - local.second + length, length)
        else:
            first = local.date() - timedelta(local.weekday() if period == "week" else 0)
            days = (first + timedelta(seconds=number * length) for number in count(1))
            later = (int(datetime.combine(day, time(), timebase.zone).timestamp()) for day in days)
    bounds = [now, next(later)]
    while bounds[-1] < end and len(bounds) <= MOST_PERIODS:
        bounds.append(next(later))
    return bounds


def _row(kind: Any, name: str, used: dict[str, Whole], capacity: Whole, centre: str | None = None) -> LoadRow:
    """Make a row from running totals at each bound and, last, at the plan's end. `used` has them by field."""
    taken, offered = sum(int(each[-1] - each[0]) for each in used.values()), int(capacity[-1] - capacity[0])
    by_period = {key: np.diff(each[:-1]).tolist() for key, each in used.items() if key == "work" or each[-1] > each[0]}
    share = round(taken / offered, 4) if offered else 0.0
    return LoadRow(
        kind=kind, id=name, centre=centre, capacity=np.diff(capacity[:-1]).tolist(), share=share, **by_period
    )


def _totals(begins: Whole, ends: Whole, amounts: NDArray[Any], marks: Whole) -> Whole:
    """Add up each amount times the part of its span that lies before each mark."""
    return whole([round(amounts @ (np.minimum(ends, at) - np.minimum(begins, at))) for at in marks])


def _machine_rows(columns: Columns, services: Sequence[Service], hours: Hours, marks: Whole) -> Iterator[LoadRow]:
    shop = columns.state.shop
    taken, left = occupancy(columns, hours)
    begun = hours.worked(columns.machine, columns.start)
    machine = np.repeat(np.arange(len(shop.machines)), len(marks))
    capacity = hours.worked(machine, np.tile(marks, len(shop.machines)))
    # A machine that is set up and waits for its order is not working.
    spans = [(columns.machine, taken, np.minimum(taken + columns.setup, begun)), (columns.machine, begun, left)]
    used = {"work": cover_of(spans).up_to(machine, capacity).reshape(-1, len(marks))}
    for use in machine_uses(columns, services):
        spans.append((use.machine, hours.worked(use.machine, use.begin), hours.worked(use.machine, use.end)))
        used[use.name] = cover_of(spans).up_to(machine, capacity).reshape(-1, len(marks)) - sum(used.values())
    capacity = capacity.reshape(-1, len(marks))

    def row(kind: str, name: str, places: list[int], centre: str | None = None) -> LoadRow:
        return _row(
            kind, name, {key: each[places].sum(0) for key, each in used.items()}, capacity[places].sum(0), centre
        )

    names, groups = list(shop.machines), dict[str | None, list[int]]()
    for place in np.flatnonzero(1 - unlimited(columns)).tolist():
        groups.setdefault(shop.machines[names[place]].centre, []).append(place)
    for centre, places in sorted(groups.items(), key=lambda group: group[0] is None):
        if centre is not None:
            yield row("centre", centre, places)
        yield from (row("machine", names[place], [place], centre) for place in places)


def _resource_rows(columns: Columns, services: Sequence[Service], marks: Whole) -> Iterator[LoadRow]:
    """Yield a row for each resource, which counts as used while it is held and on duty."""
    state, now = columns.state, columns.now
    for name, holds in resource_holds(state, zip(columns.operations, columns.steps, strict=True)).items():
        resource = state.resources[name]
        off = PausedTime([pause_parts(duty_time(state, name), now, now + int(marks.max()))], now)

        def on_duty(instants: Whole, off: PausedTime = off) -> Whole:
            return instants - off.up_to(0 * instants, instants)

        begins, ends, units = np.array([hold[:3] for hold in holds], np.int64).reshape(-1, 3).T
        begins, ends, clock = on_duty(np.maximum(begins - now, 0)), on_duty(np.maximum(ends - now, 0)), on_duty(marks)
        start, end = map(on_duty, tool_services(services, name, now).T)
        used = {"work": _totals(begins, ends, units, clock), "service": _totals(start, end, np.ones_like(end), clock)}
        change = clock if resource.until is None else np.minimum(clock, on_duty(whole([max(resource.until - now, 0)])))
        yield _row("resource", name, used, resource.capacity * change + resource.lasting_capacity * (clock - change))


def _people_rows(columns: Columns, marks: Whole) -> Iterator[LoadRow]:
    """Yield a row for each skill and each person. A skill's capacity leaves out what its people give to other needs."""
    shop = columns.state.shop
    if not shop.people:
        return
    attendances, duty = Attendances(columns), duties(columns.state, columns.now, [(0, int(marks.max()))])
    needs = np.array([attendance.need for attendance in attendances.listed], object)

    def work(chosen: NDArray[np.bool_]) -> Whole:
        return _totals(attendances.begin[chosen], attendances.end[chosen], attendances.share[chosen], marks)

    def present(rostered: Whole, away: Whole) -> Whole:
        on_duty, absent = (_totals(rows[:, 0], rows[:, 1], rows[:, 2], marks) for rows in (rostered, away))
        return on_duty - absent

    worked = {name: work(attendances.person == place) for place, name in enumerate(shop.people)}
    capacity = {name: present(*duty[name]) for name in shop.people}
    for skill in dict.fromkeys(skill for person in shop.people.values() for skill in person.skills):
        for_skill, spare = work(needs == skill), (capacity[one.id] - worked[one.id] for one in shop.qualified(skill))
        yield _row("skill", skill, {"work": for_skill}, sum(spare, for_skill))
    yield from (_row("person", name, {"work": worked[name]}, capacity[name]) for name in shop.people)
