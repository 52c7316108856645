"""Defines a clock that slows down when machines are off shift, so that a weekend does not make a delay look long.

Its pace is the share of the machines that are on shift.
"""

from collections import Counter
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from ..model.calendars import WEEK, YEAR, closed_spans
from ..model.factory import Calendar, Shop
from .series import Floats

_SLOWEST = 0.1  # it never stands still, so each reading belongs to one instant
_PERIOD = 8 * WEEK
_FAR = 1000 * YEAR


class PlantClock:
    """Converts between instants and readings. Only the difference between two readings has a meaning."""

    def __init__(self, shop: Shop, now: int) -> None:
        used = Counter(machine.calendar for machine in shop.machines.values() if not machine.unlimited)
        shares = tuple((shop.calendars[name], count / used.total()) for name, count in used.items() if name)
        self._instants, self._readings = _table(shares, shop.timebase.zone, now // _PERIOD * _PERIOD)

    def reading(self, instants: ArrayLike) -> Floats:
        """Return the clock's reading at each instant."""
        return np.interp(np.asarray(instants, float), self._instants, self._readings)

    def instant(self, readings: ArrayLike) -> Floats:
        """Return the instant of each reading."""
        return np.interp(np.asarray(readings, float), self._readings, self._instants)


@lru_cache(maxsize=4)
def _table(shares: tuple[tuple[Calendar, float], ...], zone: ZoneInfo | None, middle: int) -> tuple[Floats, Floats]:
    """Return the instants at which the clock's pace changes, and its readings at those instants.

    More than a year away from `middle`, the clock runs at its mean pace.
    """
    if not shares or zone is None:
        return np.array([middle - _FAR, middle + _FAR], float), np.array([-_FAR, _FAR], float)
    steps = [
        step
        for calendar, share in shares
        for begin, end in closed_spans(calendar, zone, middle - YEAR, middle + YEAR)
        for step in ((begin, -share), (end, share))
    ]
    times, changes = np.array([*steps, (middle - YEAR, 0), (middle + YEAR, 0)]).T
    instants, places = np.unique(times, return_inverse=True)
    paces = np.maximum(1 + np.cumsum(np.bincount(places, changes)), _SLOWEST)
    readings = np.concatenate([[0], np.cumsum(paces[:-1] * np.diff(instants))])
    beyond = _FAR * readings[-1] / (instants[-1] - instants[0])
    return np.r_[instants[0] - _FAR, instants, instants[-1] + _FAR], np.r_[-beyond, readings, readings[-1] + beyond]
