"""The measured times of finished operations, and which of them an estimate can rest on."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from ..model.timebase import FOREVER
from .series import Floats, Indices, Series, medians

MOST_USED = 100
"""An estimate rests on the latest timings of a standard, up to this many of each kind."""

Key = TypeVar("Key", bound=Hashable)

_RUN, _BOTH, _SETUP = _KINDS = range(3)
_FEWEST_FOR_A_MEDIAN = 3
_FARTHEST_LONE_TIMING = np.log(3)
_MOST_CHANGES = 3


class Timing(Struct, frozen=True, gc=False):
    """The working time that a run, a setup or both together took, beside the routing's times for them, in seconds."""

    product: str  # empty for an order that names none
    step: str
    machine: str
    end: int
    run: float
    setup: float
    worked: float
    order: str = ""


class Timings:
    """Timings as columns, in the order of time, with the outliers and those from before a change marked."""

    def __init__(self, timings: Iterable[Timing]) -> None:
        self.rows = sorted((one for one in timings if one.run + one.setup > 0), key=lambda one: one.end)
        self.keys, self.standard = numbered([(one.product, one.step, one.machine) for one in self.rows])
        self.machines, self.machine_of = numbered([machine for _, _, machine in self.keys])
        self.steps, self.step_of = numbered([key[:2] for key in self.keys])
        columns = np.array([(one.end, one.run, one.setup, one.worked) for one in self.rows], float).reshape(-1, 4)
        self.end, self.run, setup, worked = columns.T
        self.ratio: Floats = worked / (self.run + setup)
        self.setup_share: Floats = setup / (self.run + setup)
        self.changed = np.full(len(self.keys), -FOREVER, float)  # by standard: the end of the first run after a change
        self.outlier: NDArray[np.bool_] = worked <= 0
        self.used: NDArray[np.bool_] = ~self.outlier
        self._logarithm = np.log(np.where(self.used, self.ratio, 1))
        self._kind = np.where(setup == 0, _RUN, np.where(self.run == 0, _SETUP, _BOTH))
        self._series = self.standard * len(_KINDS) + self._kind
        if self.used.any():
            self._set_outliers_aside()
            self._follow_changes()

    def sums(self, values: Floats | NDArray[np.bool_]) -> Floats:
        """Add up a value of each used timing, by standard."""
        return np.bincount(self.standard, values * self.used, len(self.keys)).astype(float)

    def _in_series(self, rows: NDArray[np.bool_], numbers: Indices, values: Floats) -> tuple[Indices, Series]:
        chosen = np.flatnonzero(rows)
        chosen = chosen[np.argsort(numbers[chosen], kind="stable")]
        return chosen, Series(numbers[chosen], values[chosen])

    def _set_outliers_aside(self) -> None:
        rows, series = self._in_series(self.used, self._series, self._logarithm)
        standard, values = self.standard[rows], self._logarithm[rows]
        # A timing with too few of its kind is compared with all of its standard, or else with the whole shop.
        enough = np.bincount(standard)[standard] >= _FEWEST_FOR_A_MEDIAN
        usual = np.where(enough, medians(standard, values, len(self.keys))[standard], np.median(values))
        lone = (series.length < _FEWEST_FOR_A_MEDIAN) & (np.abs(values - usual) > _FARTHEST_LONE_TIMING)
        self.outlier[rows] = series.outliers() | lone
        self.used[rows] = ~self.outlier[rows] & (series.age < MOST_USED)

    def _follow_changes(self) -> None:
        """Drop what came before a change: of one standard, or of a machine whose standards are each too rare to tell."""
        for _ in range(_MOST_CHANGES):
            rows, series = self._in_series(self.used, self._series, self._logarithm)
            if not len(firsts := rows[series.changes()]):
                break
            since = np.full(self._series.max() + 1, -np.inf)
            since[self._series[firsts]] = self.end[firsts]
            self.used &= self.end >= since[self._series]
            runs = firsts[self._kind[firsts] == _RUN]  # where a setup is included, that may be what has changed
            self._drop_before(self.standard[runs], self.end[runs], self._kind != _SETUP)
            both = firsts[self._kind[firsts] == _BOTH]
            self._drop_before(self.standard[both], self.end[both], self._kind == _BOTH)
        steady = self.changed == -FOREVER
        usual = medians(self._series[self.used], self._logarithm[self.used], self._series.max() + 1)
        rows, series = self._in_series(
            self.used & steady[self.standard] & (self._kind != _SETUP),
            self.machine_of[self.standard],
            self._logarithm - usual[self._series],
        )
        for first in rows[series.changes()]:
            hit = np.flatnonzero(steady & (self.machine_of == self.machine_of[self.standard[first]]))
            self._drop_before(hit, np.full(len(hit), self.end[first]), self._kind != _SETUP)

    def _drop_before(self, standards: Indices, instants: Floats, rows: NDArray[np.bool_]) -> None:
        since = np.full(len(self.keys), -np.inf)
        since[standards] = instants
        self.used &= ~rows | (self.end >= since[self.standard])
        self.changed = np.maximum(self.changed, since)


def numbered(keys: Sequence[Key]) -> tuple[list[Key], Indices]:
    """List the distinct keys, and give each key's place in that list."""
    places: dict[Key, int] = {}
    numbers = [places.setdefault(key, len(places)) for key in keys]
    return list(places), np.array(numbers, np.int64)
