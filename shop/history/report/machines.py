"""Works out each machine's time and output in a period, the ratios of ISO 22400-2, and the stops by reason."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

from ...model.account import DIGITS, plain_number
from ...model.calendars import merged, without
from ...model.timebase import FOREVER, Span, Timebase
from ...model.working_time import WorkingTime
from ..records import BookingRecord, HoursRecord, OperationRecord, Stay, StopRecord, length_of


@dataclass
class _Machine:
    planned: list[Span] = field(default_factory=list)  # its calendar and overtime, less planned downtime
    maintenance: int = 0
    stops: list[tuple[StopRecord, int]] = field(default_factory=list)  # each with the working time that it cost
    setting_up: list[Span] = field(default_factory=list)
    running: list[Span] = field(default_factory=list)
    reported: list[Span] = field(default_factory=list)  # those of the last two that reports bound
    assumed: list[Span] = field(default_factory=list)
    runs: dict[Any, tuple[int, int]] = field(default_factory=dict)  # standard and true time; a batch is in it once
    operations: int = 0
    made: float = 0
    good: float = 0


class MachineFigures:
    """Adds up the machines' records for a period.

    An operation counts with the part of its time that lies in the period, and with all its units if it ends there.
    """

    def __init__(self, period: Span, hours: Sequence[HoursRecord], bookings: Iterable[BookingRecord]) -> None:
        self._period = period
        self._machines: defaultdict[str, _Machine] = defaultdict(_Machine)
        booked: defaultdict[tuple[str, str], list[Span]] = defaultdict(list)
        for booking in bookings:
            booked[booking.machine, booking.kind].append((booking.begin, booking.end))
        changes = [-FOREVER, *(record.since for record in hours[1:]), FOREVER]
        for record, since, until in zip(hours, changes, changes[1:], strict=False):
            if since <= period[1] and until > period[0]:
                self._add_hours(record, (max(since, period[0]), min(until, period[1])), booked)

    def add_stops(self, stops: Iterable[StopRecord]) -> None:
        """Count the breakdowns, each for the planned time that it took away. Call it before `add_operation`."""
        clocks: dict[str, _Clock] = {}
        for stop in stops:
            machine, end = self._machines[stop.machine], FOREVER if stop.end is None else stop.end
            if stop.machine not in clocks:
                clocks[stop.machine] = _Clock(machine.planned)
            if end > self._period[0] and (stop.begin < self._period[1] or stop.end is None):
                machine.stops.append((stop, clocks[stop.machine].between(stop.begin, end)))

    def add_operation(self, record: OperationRecord, ended: bool) -> None:
        """Count an operation's time, and its output if it `ended` in the period."""
        for stay in record.stays:
            machine = self._machines[stay.machine]
            setting_up, running = (stay.setting_up, stay.running) if stay.end is not None else self._so_far(stay)
            machine.setting_up += setting_up
            machine.running += running
            is_reported = stay.begin_reported and (stay.end_reported or stay.end is None)
            (machine.reported if is_reported else machine.assumed).extend((*setting_up, *running))
        if ended:
            machine = self._machines[record.machine]
            machine.operations += 1
            if record.end_reported and not record.loss_uncounted:
                machine.made += record.made
                machine.good += record.good
            if record.measured:
                machine.runs[record.batch or len(machine.runs)] = record.standard_run, record.run

    def machines(self, timebase: Timebase) -> list[dict[str, Any]]:
        """Return one row for each machine."""
        return [self._row(name, machine, timebase) for name, machine in self._machines.items()]

    def stops(self, timebase: Timebase) -> list[dict[str, Any]]:
        """Return one row for each reason, the costliest first."""
        by_reason: defaultdict[str | None, list[tuple[StopRecord, int]]] = defaultdict(list)
        for machine in self._machines.values():
            for stop, time in machine.stops:
                by_reason[stop.reason].append((stop, time))
        rows: list[dict[str, Any]] = [
            {
                "reason": reason,
                "time": timebase.show_duration(sum(time for _, time in stops)),
                "count": len(stops),
                "assumed": timebase.show_duration(self._estimated(stops)),
                "machines": sorted({stop.machine for stop, _ in stops}),
            }
            for reason, stops in by_reason.items()
        ]
        return sorted(rows, key=lambda row: -row["time"])

    def _add_hours(self, record: HoursRecord, span: Span, booked: defaultdict[tuple[str, str], list[Span]]) -> None:
        for name, spec in record.machines.items():
            overtime = without(merged(spec.overtime), merged(booked[name, "overtime_cancelled"]))
            downtime = without(merged(spec.downtime), merged(booked[name, "maintenance_cancelled"]))
            calendar = None if spec.calendar is None else record.calendars[spec.calendar]
            is_open = WorkingTime(calendar, record.timebase.zone, (), overtime + booked[name, "overtime"]).stretches(
                *span
            )
            planned = without(is_open, merged(downtime + booked[name, "maintenance"]))
            self._machines[name].planned += planned
            self._machines[name].maintenance += length_of(is_open) - length_of(planned)

    def _so_far(self, stay: Stay) -> tuple[Sequence[Span], Sequence[Span]]:
        """Return the setup and the work of a stay that goes on: all the time in which its machine could work."""
        machine = self._machines[stay.machine]
        stops = merged((stop.begin, FOREVER if stop.end is None else stop.end) for stop, _ in machine.stops)
        start, hours = FOREVER if stay.start is None else stay.start, without(machine.planned, stops)
        return _within(hours, (stay.begin, start)), _within(hours, (start, FOREVER))

    def _estimated(self, stops: list[tuple[StopRecord, int]]) -> int:
        """Add up the stops that are taken to be over only because their estimate has run out."""
        over = ((stop, time) for stop, time in stops if stop.end is not None and stop.end <= self._period[1])
        return sum(time for stop, time in over if not stop.end_reported)

    def _row(self, name: str, machine: _Machine, timebase: Timebase) -> dict[str, Any]:
        running = _within(merged(machine.running), self._period)
        planned, worked, down = length_of(machine.planned), length_of(running), sum(time for _, time in machine.stops)
        setup = length_of(_within(merged([*running, *machine.setting_up]), self._period)) - worked
        assumed = _within(merged(machine.assumed), self._period)
        standard, true = (sum(run[place] for run in machine.runs.values()) for place in (0, 1))
        ratios = {
            "availability": share(worked, planned),
            "performance": share(standard, true),
            "quality": share(machine.good, machine.made),
        }
        first, second, third = ratios.values()
        times = {
            "planned": planned,
            "worked": worked,
            "setup": setup,
            "down": down,
            "idle": max(planned - worked - setup - down, 0),
            "maintenance": machine.maintenance,
            "assumed": length_of(without(assumed, merged(machine.reported)) if assumed else ()),
        }
        return {
            "machine": name,
            **{key: timebase.show_duration(seconds) for key, seconds in times.items()},
            "stops": len(machine.stops),
            "operations": machine.operations,
            "made": plain_number(round(machine.made, DIGITS)),
            "good": plain_number(round(machine.good, DIGITS)),
            **ratios,
            "oee": None if first is None or second is None or third is None else share(first * second * third, 1),
        }


class _Clock:
    """Measures time that runs only within some spans."""

    def __init__(self, spans: list[Span]) -> None:
        self._spans = spans
        self._before = [0, *accumulate(end - begin for begin, end in spans)]

    def between(self, begin: int, end: int) -> int:
        return self._at(end) - self._at(begin)

    def _at(self, instant: int) -> int:
        begun = bisect_right(self._spans, (instant, FOREVER))
        return self._before[begun] - max(self._spans[begun - 1][1] - instant, 0) if begun else 0


def share(part: float, whole: float) -> float | None:
    """Return the ratio, or None if its denominator is 0."""
    return round(part / whole, 6) if whole else None


def _within(spans: list[Span], period: Span) -> list[Span]:
    begin, end = period
    if begin >= end or not spans or (begin <= spans[0][0] and spans[-1][1] <= end):
        return spans if begin < end else []
    return [(max(low, begin), min(high, end)) for low, high in spans if low < end and high > begin]
