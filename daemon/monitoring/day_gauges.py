"""The report's figures for the last 24 hours, as gauges. Only the shop and the settings give their labels."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from prometheus_client import CollectorRegistry, Gauge

from retakt.shop.errors import RetaktError

from . import logs

_LONGEST_WAIT_SECONDS = 60
_LEAST_REST_SECONDS = 1
_REST_OVER_WORK = 200  # the thread that adds them up shares the interpreter with the next repair

_COUNTS = ("finished", "on_time", "in_full", "otif", "assumed")
_TIMES = ("planned", "worked", "setup", "down", "idle", "assumed")
_RATIOS = ("availability", "performance", "quality", "oee")


class DayGauges:
    """Holds the Prometheus metrics for the orders, machines and stops of the last 24 hours.

    They are gauges and not counters, since a late report can take back what was counted.
    """

    def __init__(self, registry: CollectorRegistry, reasons: Sequence[str]) -> None:
        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"retakt_{name}", text, labels, registry=registry)

        self._reasons = reasons
        self._orders = gauge("day_orders", "Orders finished in the last 24 hours, and how.", "figure")
        self._lead_time = gauge("day_lead_time_seconds", "Their mean lead time.")
        self._under_way = gauge("orders_in_progress", "Orders that have begun and not ended.")
        self._times = gauge("day_machine_seconds", "A machine's time in the last 24 hours.", "machine", "figure")
        self._ratios = gauge("day_machine_ratio", "Its ratios by ISO 22400; NaN with no report.", "machine", "figure")
        self._stops = gauge("day_stop_seconds", "Working time lost to stops in the last 24 hours.", "reason")

    async def keep_current(self, figures: Callable[[], dict[str, Any] | None], news: asyncio.Event) -> None:
        """Work the figures out again whenever there is `news`, and every minute. Run until cancelled."""

        def timed() -> tuple[dict[str, Any] | None, float]:
            began = time.thread_time()
            return figures(), time.thread_time() - began

        while True:
            news.clear()
            try:
                found, seconds = await asyncio.to_thread(timed)
            except RetaktError as error:
                logs.warning("the figures of the last day cannot be read", reason=str(error))
                found, seconds = None, _LONGEST_WAIT_SECONDS / _REST_OVER_WORK
            if found is not None:
                self._show(found)
            await asyncio.sleep(max(_LEAST_REST_SECONDS, _REST_OVER_WORK * seconds))
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LONGEST_WAIT_SECONDS):
                    await news.wait()

    def _show(self, figures: dict[str, Any]) -> None:
        orders = figures["orders"]
        for name in _COUNTS:
            self._orders.labels(name).set(orders[name])
        self._lead_time.set(orders["lead_time"]["mean"] if orders["lead_time"] else math.nan)
        self._under_way.set(figures["work_in_progress"]["end"])
        for gauge, names in ((self._times, _TIMES), (self._ratios, _RATIOS)):
            gauge.clear()  # a machine may have left the shop
            for row in figures["machines"]:
                for name in names:
                    gauge.labels(row["machine"], name).set(math.nan if row[name] is None else row[name])
        lost = dict.fromkeys((*self._reasons, "other"), 0.0)
        for row in figures["stops"]:
            lost[row["reason"] if row["reason"] in lost else "other"] += row["time"]
        for reason, seconds in lost.items():
            self._stops.labels(reason).set(seconds)
