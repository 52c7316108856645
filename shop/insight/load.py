"""Work against capacity, period by period, for every work centre, machine and crew."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import count
from typing import Any, Literal

import numpy as np
from msgspec import Struct

from ..model.calendars import DAY, WEEK
from ..model.pause_parts import pause_parts
from ..model.schedule import Schedule
from ..model.state import State
from ..model.timebase import Timebase
from ..model.working_time import duty_time
from .columns import LANE, Columns, Cover, Whole, whole
from .holds import resource_holds
from .hours import Hours, PausedTime, occupancy, unlimited
from .stock import stock_levels

Period = Literal["hour", "day", "week"]

PERIODS: dict[Period, int] = {"hour": 3600, "day": DAY, "week": WEEK}
MOST_PERIODS = 120
"""Work beyond them still counts in `share`."""


class LoadRow(Struct, frozen=True, kw_only=True):
    """Seconds in each period. A crew's are those of its units together."""

    kind: Literal["centre", "machine", "resource"]
    id: str
    centre: str | None = None
    work: list[int]  # setups included
    capacity: list[int]
    share: float  # of its capacity from now to the plan's end that is used


class Load(Struct, frozen=True, kw_only=True):
    """The load of a schedule. Machines that are `unlimited` have no capacity, and are left out."""

    period: Period
    bounds: list[int]  # now, and the end of each period
    rows: list[LoadRow]
    bottleneck: LoadRow | None  # the centre, machine outside any centre, or crew with the highest share
    stock: dict[str, list[tuple[int, float]]]


def load_of(state: State, schedule: Schedule, period: Period = "day") -> Load:
    """The load from the schedule's `now` on."""
    columns = Columns.of_known(state, schedule)
    end = int(columns.end.max(initial=0))
    bounds = _bounds(schedule.timebase, schedule.now, schedule.now + end, period)
    marks = whole([*bounds, schedule.now + end]) - schedule.now
    hours = Hours(columns, int(marks.max()))
    rows = [*_machine_rows(columns, hours, marks), *_crew_rows(columns, marks)]
    busiest = max((row for row in rows if row.centre is None), key=lambda row: row.share, default=None)
    bottleneck = busiest if busiest and busiest.share else None
    return Load(period=period, bounds=bounds, rows=rows, bottleneck=bottleneck, stock=stock_levels(columns))


def load_document(load: Load, timebase: Timebase) -> dict[str, Any]:
    """The answer of `GET /api/load`."""
    rows = [
        {
            "kind": row.kind,
            "id": row.id,
            **({} if row.centre is None else {"centre": row.centre}),
            "work": list(map(timebase.show_duration, row.work)),
            "capacity": list(map(timebase.show_duration, row.capacity)),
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
    """Days and weeks of a dated shop begin at its midnight and on its Monday."""
    length = PERIODS[period]
    later: Iterator[int] = count((now // length + 1) * length, length)
    if timebase.timezone:
        local = datetime.fromtimestamp(now, timebase.zone)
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


def _row(kind: Any, name: str, work: Whole, capacity: Whole, centre: str | None = None) -> LoadRow:
    """From running totals at each bound, and last at the plan's end."""
    used, offered = int(work[-1] - work[0]), int(capacity[-1] - capacity[0])
    share = round(used / offered, 4) if offered else 0.0
    by_period = np.diff(work[:-1]).tolist(), np.diff(capacity[:-1]).tolist()
    return LoadRow(kind=kind, id=name, centre=centre, work=by_period[0], capacity=by_period[1], share=share)


def _machine_rows(columns: Columns, hours: Hours, marks: Whole) -> Iterator[LoadRow]:
    shop = columns.state.shop
    taken, left = occupancy(columns, hours)
    begun = hours.worked(columns.machine, columns.start)
    # A machine that is set up and waits for its order is not working.
    lanes = np.tile(columns.machine * LANE, 2)
    begins = lanes + np.concatenate((taken, begun))
    ends = lanes + np.concatenate((np.minimum(taken + columns.setup, begun), left))
    in_turn = np.argsort(begins, kind="stable")
    machine = np.repeat(np.arange(len(shop.machines)), len(marks))
    capacity = hours.worked(machine, np.tile(marks, len(shop.machines)))
    work = Cover(begins[in_turn], ends[in_turn]).up_to(machine, capacity).reshape(-1, len(marks))
    capacity = capacity.reshape(-1, len(marks))
    names, groups = list(shop.machines), dict[str | None, list[int]]()
    for place in np.flatnonzero(1 - unlimited(columns)).tolist():
        groups.setdefault(shop.machines[names[place]].centre, []).append(place)
    for centre, places in sorted(groups.items(), key=lambda group: group[0] is None):
        if centre is not None:
            yield _row("centre", centre, work[places].sum(0), capacity[places].sum(0))
        yield from (_row("machine", names[place], work[place], capacity[place], centre) for place in places)


def _crew_rows(columns: Columns, marks: Whole) -> Iterator[LoadRow]:
    """A crew counts as used while it is held and on duty."""
    state, now = columns.state, columns.now
    for name, holds in resource_holds(state, zip(columns.operations, columns.steps, strict=True)).items():
        resource = state.resources[name]
        off = PausedTime([pause_parts(duty_time(state, name), now, now + int(marks.max()))], now)

        def on_duty(instants: Whole, off: PausedTime = off) -> Whole:
            return instants - off.up_to(0 * instants, instants)

        begins, ends, units = np.array([hold[:3] for hold in holds], np.int64).reshape(-1, 3).T
        begins, ends, clock = on_duty(np.maximum(begins - now, 0)), on_duty(np.maximum(ends - now, 0)), on_duty(marks)
        work = whole([int(units @ (np.minimum(ends, at) - np.minimum(begins, at))) for at in clock])
        change = clock if resource.until is None else np.minimum(clock, on_duty(whole([max(resource.until - now, 0)])))
        yield _row("resource", name, work, resource.capacity * change + resource.lasting_capacity * (clock - change))
