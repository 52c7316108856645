"""Works out a period's figures for orders: on time and in full, lead time and work in progress.

The parts of a split order count as one order.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate
from statistics import fmean
from typing import Any

from msgspec.structs import replace

from ...model.account import DIGITS, plain_number
from ...model.timebase import FOREVER, Span, Timebase
from ..records import OrderRecord

MOST_LISTED = 50


class OrderFigures:
    """Adds up the orders. One that ends at the very end of a period belongs to it, and not to the next."""

    def __init__(self, records: Iterable[OrderRecord], period: Span, timebase: Timebase) -> None:
        self._period, self._timebase = period, timebase
        families: dict[tuple[str, int], list[OrderRecord]] = {}
        for record in records:
            families.setdefault(record.whole or record.key, []).append(record)
        self._orders = [parts[0] if len(parts) == 1 else _rolled_up(parts) for parts in families.values()]
        ended = [one for one in self._orders if one.end is not None and period[0] < one.end <= period[1]]
        self._finished = sorted((one for one in ended if one.outcome == "finished"), key=_end)
        self._cancelled = len(ended) - len(self._finished)
        begun = [one for one in self._orders if one.begin is not None]
        self._begins, self._ends = sorted(one.begin or 0 for one in begun), sorted(map(_end, begun))
        self._begin_sums, self._end_sums = [0, *accumulate(self._begins)], [0, *accumulate(self._ends)]

    def totals(self) -> dict[str, Any]:
        """Return the counts and the lead time, with the orders that fell furthest short of their promise."""
        finished, show = self._finished, self._timebase.show_duration
        leads = sorted(
            _end(one) - max(one.opened, min(one.release or one.opened, one.begin or _end(one))) for one in finished
        )
        missed = sorted((one for one in finished if _lateness(one) or _short(one)), key=_lateness, reverse=True)
        lead_time = None
        if leads:
            middle = (leads[len(leads) // 2] + leads[(len(leads) - 1) // 2]) / 2
            lead_time = {"mean": show(fmean(leads)), "median": show(middle), "longest": show(leads[-1])}
        return {
            **_counts(finished),
            "reported": _counts([one for one in finished if not one.assumed]),
            "assumed": sum(one.assumed for one in finished),
            "without_promise": sum(one.promised is None for one in finished),
            "cancelled": self._cancelled,
            "lead_time": lead_time,
            "missed": [self._missed(one) for one in missed[:MOST_LISTED]],
        }

    def work_in_progress(self) -> dict[str, float]:
        """Return how many orders were begun and not ended: at the start, on average and at the end."""
        begin, end = self._period
        return {"start": self._under_way(begin), "mean": self._mean_under_way(begin, end), "end": self._under_way(end)}

    def series(self, steps: Sequence[Span]) -> list[dict[str, Any]]:
        """Return the counts and the mean work in progress for each of these parts of the period."""
        show, ends = self._timebase.show_instant, [_end(one) for one in self._finished]
        places = [0, *(bisect_right(ends, end) for _, end in steps)]
        return [
            {
                "from": show(begin),
                "to": show(end),
                **_counts(self._finished[first:last]),
                "assumed": sum(one.assumed for one in self._finished[first:last]),
                "work_in_progress": self._mean_under_way(begin, end),
            }
            for (begin, end), first, last in zip(steps, places, places[1:], strict=False)
        ]

    def overdue(self) -> list[dict[str, Any]]:
        """List the orders that were open and past their promise at the end of the period, the longest overdue first."""
        end = self._period[1]
        late = [one for one in self._orders if one.opened <= end < _end(one) and _promise(one) < end]
        show = self._timebase.show_instant
        return [
            {"order": one.order, "product": one.product, "promised": show(_promise(one))}
            for one in sorted(late, key=_promise)
        ]

    def _missed(self, order: OrderRecord) -> dict[str, Any]:
        return {
            "order": order.order,
            "product": order.product,
            "end": self._timebase.show_instant(_end(order)),
            "late": self._timebase.show_duration(_lateness(order)),
            "short": plain_number(_short(order)),
            "assumed": order.assumed,
        }

    def _under_way(self, instant: int) -> int:
        return bisect_right(self._begins, instant) - bisect_right(self._ends, instant)

    def _mean_under_way(self, begin: int, end: int) -> float:
        if end <= begin:
            return self._under_way(end)
        return round((self._order_seconds(end) - self._order_seconds(begin)) / (end - begin), 3)

    def _order_seconds(self, instant: int) -> int:
        """Add up the time for which the orders had been under way by that instant."""
        begun, ended = bisect_left(self._begins, instant), bisect_left(self._ends, instant)
        return (begun - ended) * instant - self._begin_sums[begun] + self._end_sums[ended]


def _rolled_up(parts: list[OrderRecord]) -> OrderRecord:
    """Combine an order's split parts into one record. It ends with its last part, and leaves out cancelled units."""
    first = min(parts, key=lambda part: (part.whole is not None, part.opened))
    wanted = [part for part in parts if part.outcome != "cancelled"] or parts
    last = max(wanted, key=_end)
    # Each part may have had its promise moved. The order keeps the promise of the part that came off worst.
    margin = min((_promise(part) - _end(part) for part in wanted if part.promised is not None), default=None)
    return replace(
        first,
        quantity=sum(part.quantity for part in wanted),
        good=sum(part.good for part in wanted),
        promised=last.promised if margin is None or last.end is None else last.end + margin,
        outcome=last.outcome,
        begin=min((part.begin for part in parts if part.begin is not None), default=None),
        end=last.end,
        assumed=any(part.assumed for part in wanted),
    )


def _counts(finished: Sequence[OrderRecord]) -> dict[str, int]:
    kept = [(not _lateness(one), not _short(one)) for one in finished]
    return {
        "finished": len(kept),
        "on_time": sum(on_time for on_time, _ in kept),
        "in_full": sum(in_full for _, in_full in kept),
        "otif": kept.count((True, True)),
    }


def _end(order: OrderRecord) -> int:
    return FOREVER if order.end is None else order.end


def _promise(order: OrderRecord) -> int:
    return FOREVER if order.promised is None else order.promised


def _lateness(order: OrderRecord) -> int:
    return max(_end(order) - _promise(order), 0)


def _short(order: OrderRecord) -> float:
    return 0 if order.good >= order.quantity else round(order.quantity - order.good, DIGITS)
