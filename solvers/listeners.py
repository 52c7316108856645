"""Tells a planner's caller of each new best solution while a search runs."""

import math
import time
from collections.abc import Callable

from .problem import Score, Scored
from .run import Search

IMPROVED_INTERVAL = 0.25


def throttled(report: Callable[[Scored], None], worthwhile: Score) -> Callable[[Scored], None]:
    """Return a callback that reports new best solutions as good as `worthwhile`, a few times a second at most."""
    next_time = time.perf_counter() + IMPROVED_INTERVAL

    def on_best(best: Scored) -> None:
        nonlocal next_time
        if best.score <= worthwhile and (began := time.perf_counter()) >= next_time:
            report(best)
            # On a large shop a report is slow, and must not take more than a tenth of the search.
            next_time = began + max(IMPROVED_INTERVAL, 10 * (time.perf_counter() - began))

    return on_best


def tell_gains(search: Search, on_gain: Callable[[float], None], unit: int) -> None:
    """Make the search call `on_gain` with the cost of every new best solution, in `time_unit`."""
    report = search.on_best

    def on_best(best: Scored) -> None:
        on_gain(best.score.cost / unit)
        if report:
            report(best)

    search.on_best = on_best
    if search.best.score.cost < math.inf:
        on_gain(search.best.score.cost / unit)
