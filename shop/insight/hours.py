"""Works out the working time of every machine at once, and the reason for each pause."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..model.rules.pause_parts import PausePart, pause_parts
from ..model.timebase import Span
from ..model.working_time import WorkingTime, step_time
from .columns import LANE, Columns, Cover, Whole, numbered, whole


class PausedTime:
    """Tells how long each lane has stood still up to any instant. Instants count from `now`."""

    def __init__(self, lanes: Sequence[list[PausePart]], now: int) -> None:
        parts = [part for lane in lanes for part in lane]
        self._list, _ = numbered(id(part.pauses) for part in parts)
        lists = {id(part.pauses): part.pauses for part in parts}.values()
        spans = np.concatenate([pauses + (number * LANE - now) for number, pauses in enumerate(lists)])
        self.never = not len(spans)
        self._cover = Cover(spans[:, 0], spans[:, 1])
        until = np.minimum(whole([part.until for part in parts]) - now, LANE // 2)
        self._until = until + np.repeat(np.arange(len(lanes)) * LANE, [len(lane) for lane in lanes])
        # Where a lane goes on in another list, its running total must go on from where it stood.
        steps = self._cover.up_to(self._list[:-1], until[:-1]) - self._cover.up_to(self._list[1:], until[:-1])
        self._offset = np.append(0, np.cumsum(steps))

    def up_to(self, lane: Whole, instant: Whole) -> Whole:
        """Give a running total of paused time. Only the difference of two in one lane has a meaning."""
        part = self._until.searchsorted(lane * LANE + np.clip(instant, -LANE // 2, LANE // 2 - 1), "right")
        return self._offset[part] + self._cover.up_to(self._list[part], instant)

    def within(self, lane: Whole, begin: Whole, end: Whole) -> Whole:
        """Give the time paused from `begin` to `end`."""
        return self.up_to(lane, end) - self.up_to(lane, begin)


class Hours:
    """The working time of all machines. Those with the same calendar, downtime and overtime share a lane."""

    def __init__(self, columns: Columns, horizon: int = 0) -> None:
        state, shop = columns.state, columns.state.shop
        self._columns = columns
        under_way = columns.setup_start[columns.end > 0]
        self._span = columns.now + int(under_way.min(initial=0)), columns.now + int(columns.end.max(initial=horizon))
        self.lane, self._kinds = numbered(
            (machine.calendar, tuple(state.overtime(name)), tuple(state.downtime(name)), state.machines[name].outage)
            for name, machine in shop.machines.items()
        )
        self._paused = self._cover(lambda downtime, _: downtime)

    def worked(self, machine: Whole, instant: Whole) -> Whole:
        """Read each machine's working clock, which is 0 now and stands still while the machine does."""
        if self._paused.never:
            return instant
        lane = self.lane[machine]
        lanes = np.arange(len(self._kinds))
        return instant - self._paused.up_to(lane, instant) + self._paused.up_to(lanes, 0 * lanes)[lane]

    def pauses(self, machine: Whole, begin: Whole, end: Whole, paused: Whole) -> dict[str, Whole]:
        """Divide the time `paused` from `begin` to `end` by cause. Downtime in closed hours counts as closed."""
        if not paused.any():
            return {}
        lane = self.lane[machine]
        closed = self._cover(lambda *_: ()).within(lane, begin, end)
        if (closed == paused).all():
            return {"closed": closed}
        broken = self._cover(lambda _, outage: [outage] if outage else ()).within(lane, begin, end)
        return {"closed": closed, "breakdown": broken - closed, "maintenance": paused - broken}

    def crewed(self, rows: list[int], begin: Whole, end: Whole) -> Whole:
        """Give the time from `begin` to `end` in which each row's machine works and its resources are on duty."""
        columns = self._columns
        names, lanes = list(columns.state.shop.machines), self.lane.tolist()
        machines = columns.machine[rows].tolist()
        examples = dict(zip(lanes, names, strict=True))
        lane, kinds = numbered((lanes[at], *columns.steps[row].needs) for row, at in zip(rows, machines, strict=True))
        times = (step_time(columns.state, examples[first], dict.fromkeys(needs, 1)) for first, *needs in kinds)
        paused = PausedTime([pause_parts(time, *self._span) for time in times], columns.now)
        return end - begin - paused.within(lane, begin, end)

    def _cover(self, down: Callable[[Iterable[Span], Span | None], Iterable[Span]]) -> PausedTime:
        shop = self._columns.state.shop
        zone, found = shop.timebase.zone, {}
        keys = [(name, overtime, tuple(down(downtime, outage))) for name, overtime, downtime, outage in self._kinds]
        for name, overtime, downtime in set(keys):
            calendar = None if name is None else shop.calendars[name]
            found[name, overtime, downtime] = pause_parts(WorkingTime(calendar, zone, downtime, overtime), *self._span)
        return PausedTime([found[key] for key in keys], self._columns.now)


def occupancy(columns: Columns, hours: Hours) -> tuple[Whole, Whole]:
    """Return when each row takes its machine and leaves it, on the machine's working clock."""
    return hours.worked(columns.machine, columns.setup_start), hours.worked(columns.machine, columns.end)


def cover_of(spans: Iterable[tuple[Whole, Whole, Whole]]) -> Cover:
    """Put stretches of machines, each given as arrays of machines, begins and ends, into a lane for each machine."""
    machine, begin, end = map(np.concatenate, zip(*spans, strict=True))
    in_turn = np.argsort(machine * LANE + begin, kind="stable")
    return Cover((machine * LANE + begin)[in_turn], (machine * LANE + np.maximum(begin, end))[in_turn])


def unlimited(columns: Columns) -> Whole:
    """Give 1 for each machine that takes any number of operations at once, and 0 for the others."""
    return whole([machine.unlimited for machine in columns.state.shop.machines.values()])
