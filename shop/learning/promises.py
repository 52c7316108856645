"""Records the planned and true ends of orders, and works out from them which dates can be promised."""

import math
import zlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple, cast

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ..model.progress import Stage
from ..model.schedule import OperationTable, OrderOutlook, Schedule
from ..model.state import OrderState, State
from ..model.timebase import FOREVER
from ..model.working_time import working_time
from .calibration import FEWEST_ENDS, PROMISED_SHARE, Outlooks, Scale, Scores, at_level, fit_scale, fit_scores
from .plant_clock import PlantClock

_MOST_FOLLOWED = 150  # of a larger order book, a sample of about this size is followed
_MOST_KEPT = 800  # dates of finished orders
_MOST_COUNTED = 200
_STEP = 0.002  # of the level, after each outcome
_LEVELS = (0.8, 0.98)
_SAME_PROMISE = 0.025  # as a share of the time until `p90`, and as a chance


class Plan(NamedTuple):
    """Holds one order's planned end, with what else its promise depends on."""

    end: int
    due: int | None
    weight: float
    begun: bool


class Promise(NamedTuple):
    """Holds the instants by which an order ends with a chance of 50% and 90%, and its chance of meeting `due`."""

    p50: int
    p90: int
    chance: float | None


class GivenDate(Struct, array_like=True):
    """Records a planned end that was published, and later the true end.

    It is stored, so a field may be added only at the end and with a default.
    """

    order: str
    given: int
    plan: Plan
    first: bool  # it is the order's first date; a second is taken at some point while the order is under way
    p90: int | None = None
    true_end: int | None = None
    judged: bool = False  # whether `p90` held is known, and has moved the level
    has_second: bool = False


class TrackRecord(NamedTuple):
    """Counts the latest `p90` dates that were given at an order's arrival and whose outcome is known.

    `held` is how many of them the order has met.
    """

    judged: int
    held: int


class Calibration(NamedTuple):
    """Turns planned ends into promises. It never changes, so any thread may use it."""

    scale: Scale
    waiting: Scores  # for orders that have not begun
    under_way: Scores

    def promises(self, clock: PlantClock, now: int, plans: Mapping[str, Plan]) -> dict[str, Promise]:
        """Return each order's promise."""
        outlooks = _outlooks(clock, [now] * len(plans), plans.values())
        scale, begun = self.scale.of(outlooks), np.array([plan.begun for plan in plans.values()], bool)

        def ends(share: float) -> list[int]:
            score = np.where(begun, self.under_way.quantile(share), self.waiting.quantile(share))
            return list(np.maximum(clock.instant(outlooks.end + scale * score).round(), now).astype(np.int64).tolist())

        slack = (outlooks.due + 0.5 - outlooks.end) / scale
        chances = np.where(begun, np.interp(slack, *self.under_way), np.interp(slack, *self.waiting)).round(2).tolist()
        return {
            name: Promise(p50, p90, None if plan.due is None else chance if plan.due >= now else 0.0)
            for (name, plan), p50, p90, chance in zip(
                plans.items(), ends(0.5), ends(PROMISED_SHARE), chances, strict=True
            )
        }


class Forecast(NamedTuple):
    """Holds the calibration that is in force, if there is one yet, and how well past promises have held."""

    calibration: Calibration | None = None
    track_record: TrackRecord = TrackRecord(0, 0)

    def added_to(self, state: State, schedule: Schedule) -> Schedule:
        """Return a trial schedule, such as a what-if, with the dates that could be promised under it."""
        if self.calibration is None:
            return schedule
        clock, plans = PlantClock(state.shop, schedule.now), plans_of(state, schedule)
        return with_promises(schedule, self.calibration.promises(clock, schedule.now, plans))


class Dates(Struct):
    """Holds what a `DateKeeper` must remember over a restart."""

    given: list[GivenDate] = []  # oldest first
    level: float = PROMISED_SHARE  # the quantile that is promised, adapted as by Gibbs and Candès (2021)


class DateKeeper:
    """Records the dates of each final schedule, compares them with the true ends, and keeps the calibration current.

    The open orders of the state `known` have had their first date already, so they do not count as new.
    """

    def __init__(self, dates: Dates, known: State | None = None) -> None:
        self.dates = dates
        self.calibration: Calibration | None = None
        self.changes = 0  # grows whenever `dates` does
        self._known = {name: _arrival_of(entry) for name, entry in known.orders.items()} if known else {}
        self._calibrated_at = -1
        self._last: dict[str, tuple[Plan, Promise]] = {}

    def follow(self, state: State, schedule: Schedule) -> dict[str, Promise]:
        """Learn from the orders that have ended, note this schedule's new dates, and return its promises."""
        plans, clock = plans_of(state, schedule), PlantClock(state.shop, schedule.now)
        self._note_outcomes(state)
        arrived = [name for name in plans if self._known.get(name) != _arrival_of(state.orders[name])]
        self._known = {name: at for name, at in self._known.items() if name in state.orders or name in state.closed}
        self._known |= {name: _arrival_of(state.orders[name]) for name in arrived}
        if self._calibrated_at != self.changes or arrived:
            self._calibrated_at, self.calibration = self.changes, self._calibrate(clock, schedule.now, plans)
        promises = self.calibration.promises(clock, schedule.now, plans) if self.calibration else {}
        for name, (plan, before) in self._last.items():
            if name in promises and plans[name] == plan and _is_nearly_the_same(before, promises[name], schedule.now):
                promises[name] = before  # or each final would change every order's topic
        self._last = {name: (plans[name], promise) for name, promise in promises.items()}
        self._note_dates(schedule.now, plans, arrived, promises)
        return promises

    def track_record(self) -> TrackRecord:
        """Return how many of the latest promises have held.

        An open order counts as a miss once its date has passed. Waiting for its end would make the record look better.
        """
        judged = [date for date in self.dates.given if date.judged][-_MOST_COUNTED:]
        return TrackRecord(len(judged), sum(map(_has_held, judged)))

    def _note_outcomes(self, state: State) -> None:
        """Note the true ends that are now known, adapt the promised level to them, and drop the oldest dates."""
        kept, dates = [], self.dates
        for date in dates.given:
            if date.true_end is None:
                entry = state.orders.get(date.order) or state.closed.get(date.order)
                if entry is None or entry.cancelled or _arrival_of(entry) > date.given:
                    self.changes += 1
                    continue
                date.true_end = _reported_end(entry)
                self.changes += date.true_end is not None
                is_overdue = date.order in state.orders and date.p90 is not None and state.now > date.p90
                if (
                    date.first
                    and date.p90 is not None
                    and not date.judged
                    and (is_overdue or date.true_end is not None)
                ):
                    date.judged, self.changes = True, self.changes + 1
                    dates.level += _STEP * (PROMISED_SHARE - _has_held(date))
                    dates.level = min(max(dates.level, _LEVELS[0]), _LEVELS[1])
            kept.append(date)
        ended = [date for date in kept if date.true_end is not None]
        too_old = set(map(id, ended[:-_MOST_KEPT]))
        dates.given = [date for date in kept if id(date) not in too_old] if too_old else kept

    def _calibrate(self, clock: PlantClock, now: int, plans: Mapping[str, Plan]) -> Calibration | None:
        """Fit a calibration to the recorded dates. Return None while too few orders have ended."""
        dates = [date for date in self.dates.given if date.true_end is not None or date.order in plans]
        finished = np.array([date.true_end is not None for date in dates], bool)
        first = np.array([date.first for date in dates], bool)
        if np.sum(finished & first) < FEWEST_ENDS:
            return None
        given = _outlooks(clock, [date.given for date in dates], [date.plan for date in dates])
        present = (plans[d.order] if d.true_end is None else d.plan._replace(end=d.true_end) for d in dates)
        latest = _outlooks(clock, [now] * len(dates), present)
        informative = finished | (latest.now > (given.now + given.end) / 2)
        scale = fit_scale(given.rows(informative), latest.end[informative])
        waiting = fit_scores(scale, given.rows(first), latest.rows(first), finished[first])
        under_way = waiting = at_level(waiting, self.dates.level)
        if np.sum(finished & ~first) >= FEWEST_ENDS:
            under_way = fit_scores(scale, given.rows(~first), latest.rows(~first), finished[~first])
        return Calibration(scale, waiting, under_way)

    def _note_dates(
        self, now: int, plans: Mapping[str, Plan], arrived: list[str], promises: Mapping[str, Promise]
    ) -> None:
        """Record a first date for a sample of the new orders, and a second date for those that are under way."""
        given, stride = self.dates.given, math.ceil(len(plans) / _MOST_FOLLOWED)
        new = []
        for date in given:
            if date.true_end is None and date.first and not date.has_second and (plan := plans.get(date.order)):
                share = _hashed(date.order) % 997 / 997  # so that second dates come from all stages of an order's life
                if plan.begun and 0 < plan.end - now <= share * (date.plan.end - date.given):
                    date.has_second = True
                    new.append(GivenDate(date.order, now, plan, first=False))
        for name in arrived:
            if _hashed(name) % stride == 0:
                new.append(GivenDate(name, now, plans[name], first=True, p90=promises[name].p90 if promises else None))
        given += new
        self.changes += len(new)


def plans_of(state: State, schedule: Schedule) -> dict[str, Plan]:
    """Return the `Plan` of each order that the schedule finishes. An end includes the delay of a slow running step."""
    ends, stuck = OperationTable.of(schedule.operations).order_ends, {entry.order for entry in schedule.unscheduled}
    return {
        name: Plan(
            end + _unplanned_delay(state, entry), entry.order.due, entry.order.tardiness_weight, bool(entry.begun)
        )
        for name, entry in state.orders.items()
        if (end := ends.get(name, FOREVER)) < FOREVER and name not in stuck and not entry.cancelled
    }


def with_promises(schedule: Schedule, promises: Mapping[str, Promise]) -> Schedule:
    """Write the promises into the schedule's `orders`, in place of any that it has."""
    if not promises and not any("p50" in outlook for outlook in schedule.orders):
        return schedule
    show, orders = schedule.timebase.show_instant, []
    for outlook in schedule.orders:
        entry = cast(OrderOutlook, {key: value for key, value in outlook.items() if key not in Promise._fields})
        if promise := promises.get(entry["order"]):
            entry["p50"], entry["p90"] = show(promise.p50), show(promise.p90)
            if promise.chance is not None:
                entry["chance"] = promise.chance
        orders.append(entry)
    return replace(schedule, orders=orders)


def _unplanned_delay(state: State, entry: OrderState) -> int:
    """Return how much later than planned a running step will end, at the pace that its reported counts show.

    It is 0 when the floor plans with learned times, since the plan then includes that delay.
    """
    delay = 0
    for operation in entry.begun if state.learned is None else ():
        if operation.state == "running" and (step := entry.step_state(operation.step)).pace > 1 and step.progress:
            hours = working_time(state, operation.machine)
            rest = round(hours.worked(step.progress.time, operation.end) * step.pace) if operation.end < FOREVER else 0
            if span := hours.span(step.progress.time, rest):
                delay = max(delay, span[1] - operation.end)
    return delay


def _is_nearly_the_same(before: Promise, new: Promise, now: int) -> bool:
    moved = max(abs(before.p50 - new.p50), abs(before.p90 - new.p90))
    return moved <= _SAME_PROMISE * (new.p90 - now) and abs((before.chance or 0) - (new.chance or 0)) <= _SAME_PROMISE


def _outlooks(clock: PlantClock, instants: list[int], plans: Iterable[Plan]) -> Outlooks:
    end, due, weight, _ = np.array(list(plans), float).reshape(-1, len(Plan._fields)).T
    return Outlooks(clock.reading(instants), clock.reading(end), clock.reading(due), weight)


def _reported_end(entry: OrderState) -> int | None:
    """Return the order's reported end, or None. An assumed end comes from the plan, so it cannot test the plan."""
    if entry.closed_at is None or not entry.begun or entry.step_state(entry.begun[-1].step).stage != Stage.FINISHED:
        return None
    return max(operation.end for operation in entry.begun)


def _arrival_of(entry: OrderState) -> float:
    return fact.time if (fact := entry.last_set.get("arrived")) else -math.inf


def _has_held(date: GivenDate) -> bool:
    return date.true_end is not None and date.p90 is not None and date.true_end <= date.p90


def _hashed(name: str) -> int:
    return zlib.crc32(name.encode(errors="replace"))
