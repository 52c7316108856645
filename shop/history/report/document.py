"""Builds the report as `retakt report --json` prints it. docs/guides/reports.md defines each figure."""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any, Protocol

from msgspec.structs import asdict

from ...formats.syntax.garbage import without_collections
from ...model.account import plain_number
from ...model.calendars import DAY
from ...model.timebase import FOREVER, Span, Timebase
from ..recorder import Kind
from ..records import BookingRecord, HoursRecord, OperationRecord, OrderRecord, PlanRecord, StopRecord
from .machines import MachineFigures, share
from .orders import MOST_LISTED, OrderFigures
from .periods import Request, period_of, shifts_until, steps_of

_SHIFTS_LISTED = 21


class Records(Protocol):
    """Says what a report needs from a store of records."""

    def between(self, kind: type[Kind], begin: int = ..., end: int = ...) -> Iterator[Kind]:
        """Yield at least the records that touch this period. Hours come in the order of time."""

    def plan_at(self, instant: int, timebase: Timebase) -> PlanRecord | None:
        """Return the plan that was in force at that instant, or the nearest that is known."""

    def first_instant(self) -> int:
        """Return the instant from which on the records are complete."""

    def order(self, name: str) -> list[OrderRecord]:
        """Return the records of all orders that have had this id."""


@without_collections()
def report_document(records: Records, request: Request, now: int) -> dict[str, Any]:
    """Return the report on the period that is asked for. Raises InputError if that cannot be read."""
    hours, first = list(records.between(HoursRecord)), min(records.first_instant(), now)
    timebase = hours[-1].timebase
    period = begin, end = period_of(request, hours[-1], first, now)
    after = begin - 1 if begin == first else begin  # what ends at the first instant belongs to no earlier period
    orders = OrderFigures(_with_all_parts(records, period), (after, end), timebase)
    machines = MachineFigures(period, hours, records.between(BookingRecord, begin, end))
    stops = list(records.between(StopRecord, begin, end))
    machines.add_stops(stops)
    plan = records.plan_at(begin, timebase)
    planned = {(order, step) for order, step, _, _ in plan.operations} if plan else set()
    as_planned: dict[tuple[str, str], OperationRecord] = {}
    unfinished = []
    for record in records.between(OperationRecord, begin, end):
        ended = record.end is not None and after < record.end <= end
        machines.add_operation(record, ended)
        if not ended:
            unfinished.append(record)
        elif (key := (record.order, record.step)) in planned:
            as_planned.setdefault(key, record)
    show, overdue = timebase.show_instant, orders.overdue()
    return {
        "shop": hours[-1].name,
        **asdict(timebase),
        "from": show(begin),
        "to": show(end),
        "now": show(now),
        "orders": orders.totals(),
        "work_in_progress": orders.work_in_progress(),
        "adherence": None if plan is None or plan.since > end else _adherence(plan, as_planned, period, timebase),
        "machines": machines.machines(timebase),
        "stops": machines.stops(timebase),
        "series": orders.series(steps_of(period, timebase)),
        "at_the_end": {
            "running": list(_running(unfinished, end, timebase)),
            "down": [_down(stop, timebase) for stop in stops if stop.begin <= end < (stop.end or FOREVER)],
            "overdue": overdue[:MOST_LISTED],
            "overdue_count": len(overdue),
        },
        "shifts": [{"from": show(a), "to": show(b)} for a, b in shifts_until(hours[-1], first, now)[:_SHIFTS_LISTED]],
    }


def day_figures(records: Records, now: int) -> dict[str, Any]:
    """Return the figures of orders, machines and stops for the 24 hours until now, with times in seconds."""
    period, seconds = (max(now - DAY, min(records.first_instant(), now)), now), Timebase("seconds")
    orders = OrderFigures(_with_all_parts(records, period), period, seconds)
    machines = MachineFigures(period, list(records.between(HoursRecord)), records.between(BookingRecord, *period))
    machines.add_stops(records.between(StopRecord, *period))
    for record in records.between(OperationRecord, *period):
        machines.add_operation(record, record.end is not None and period[0] < record.end <= now)
    return {
        "orders": orders.totals(),
        "work_in_progress": orders.work_in_progress(),
        "machines": machines.machines(seconds),
        "stops": machines.stops(seconds),
    }


def _with_all_parts(records: Records, period: Span) -> list[OrderRecord]:
    """List the orders that touch the period, and all other parts of them, whenever those ended."""
    orders = {order.key: order for order in records.between(OrderRecord, *period)}
    todo = [order for order in orders.values() if order.parent or order.parts]
    names = {(order.order, order.whole or order.key) for order in todo}
    while todo:
        order = todo.pop()
        whole = order.whole or order.key
        for name in (*order.parts, order.parent):
            if name is not None and (name, whole) not in names:
                names.add((name, whole))
                found = [one for one in records.order(name) if (one.whole or one.key) == whole]
                orders |= {one.key: one for one in found}
                todo += found
    return list(orders.values())


def _adherence(
    plan: PlanRecord, finished: dict[tuple[str, str], OperationRecord], period: Span, timebase: Timebase
) -> dict[str, Any]:
    """Compare the operations that were planned to end in the period with those that did end in it."""
    until = period[1] if plan.until is None else min(plan.until, period[1])
    due = [row for row in plan.operations if period[0] < row[3] <= until]
    done = [(finished[order, step], machine, end) for order, step, machine, end in due if (order, step) in finished]
    done = [row for row in done if (row[0].end or 0) <= until]
    delays = [(record.end or 0) - end for record, _, end in done if record.end_reported]
    return {
        "version": plan.version,
        "made_at": timebase.show_instant(plan.since),
        "until": timebase.show_instant(until),
        "planned": len(due),
        "done": len(done),
        "assumed": len(done) - len(delays),
        "on_planned_machine": sum(record.machine == machine for record, machine, _ in done),
        "share": share(len(done), len(due)),
        "mean_delay": timebase.show_duration(fmean(delays)) if delays else None,
    }


def _running(operations: Sequence[OperationRecord], instant: int, timebase: Timebase) -> Iterator[dict[str, Any]]:
    stays = ((record, stay) for record in operations for stay in record.stays)
    for record, stay in sorted(stays, key=lambda pair: (pair[1].machine, pair[1].begin)):
        if stay.begin <= instant and (stay.end is None or instant < stay.end):
            yield {
                "machine": stay.machine,
                "order": record.order,
                "step": record.step,
                "product": record.product,
                "quantity": plain_number(record.made),
                "since": timebase.show_instant(stay.begin),
                "assumed": not stay.begin_reported,
                "people": record.people,
            }


def _down(stop: StopRecord, timebase: Timebase) -> dict[str, Any]:
    since = timebase.show_instant(stop.begin)
    return {"machine": stop.machine, "since": since, "reason": stop.reason, "person": stop.person}
