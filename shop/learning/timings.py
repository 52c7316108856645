"""Holds the measured times of finished operations, and chooses those that an estimate may use.

A standard is the routing's time for one product's step on one machine.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from ..model.timebase import FOREVER
from .series import Floats, Indices, Series, quantiles

MOST_USED = 100
"""An estimate rests on the latest timings of a standard, up to this many of each kind."""

Key = TypeVar("Key", bound=Hashable)

_RUN, _BOTH, _SETUP = _KINDS = range(3)
_FEWEST_FOR_A_MEDIAN = 3
_FARTHEST_LONE_TIMING = np.log(3)
_USUAL_SETUP = 0.3  # as a quantile: a timed setup often includes a wait for a crew or for material
_FEWEST_LONG_SETUPS = 8
_FARTHEST_RESIDUAL = 0.5  # an outlier can hide in a rare standard, and must not pass for a change
_MOST_CHANGES = 3
_CHANGE_ERRORS, _MACHINE_CHANGE_ERRORS, _NEIGHBOUR_CHANGE_ERRORS = 4.1, 4.5, 2.0


class Timing(Struct, frozen=True, gc=False, array_like=True):
    """Holds the measured time of a run, a setup or both together, and the routing's times for them.

    `worked` is measured, and `run` and `setup` are the routing's. All are in seconds.

    Those of past bookings are stored, so a field may be added only at the end and with a default.
    """

    product: str  # empty for an order that names none
    step: str
    machine: str
    end: int
    run: float
    setup: float
    worked: float
    order: str = ""
    route: str = ""
    units: float = 0


class Timings:
    """Holds timings as columns, in order of time. `used` excludes outliers, and timings from before a change."""

    def __init__(self, timings: Iterable[Timing]) -> None:
        self.rows = sorted((one for one in timings if one.run + one.setup > 0), key=lambda one: one.end)
        self.keys, self.standard = _numbered([(one.product, one.step, one.machine) for one in self.rows])
        self.machines, self.machine_of = _numbered([machine for _, _, machine in self.keys])
        self.steps, self.step_of = _numbered([key[:2] for key in self.keys])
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
            runs = self._kind != _SETUP
            self._set_outliers_aside(runs, 0.5)
            self._set_outliers_aside(~runs, _USUAL_SETUP)
            self._set_waits_aside(~runs)
            self._drop_before_changed_standards(runs)
            self._drop_before_changed_machines(runs)
            self._drop_before_shared_changes(runs)
            self._drop_before_changed_standards(~runs)

    def sums(self, values: Floats | NDArray[np.bool_]) -> Floats:
        """Given a value for each timing, return the sum over each standard's used timings."""
        return np.bincount(self.standard, values * self.used, len(self.keys)).astype(float)

    def _set_outliers_aside(self, rows: NDArray[np.bool_], middle: float) -> None:
        places, series = _in_series(rows & self.used, self._series, self._logarithm, middle)
        if not len(places):
            return
        standard, values = self.standard[places], self._logarithm[places]
        # A timing with too few of its kind is compared with all of its standard, or else with the whole shop.
        enough = np.bincount(standard)[standard] >= _FEWEST_FOR_A_MEDIAN
        usual = np.where(enough, quantiles(standard, values, len(self.keys))[standard], np.median(values))
        lone = (series.length < _FEWEST_FOR_A_MEDIAN) & (np.abs(values - usual) > _FARTHEST_LONE_TIMING)
        self.outlier[places] = series.outliers() | lone
        self.used[places] = ~self.outlier[places] & (series.age < MOST_USED)

    def _set_waits_aside(self, setups: NDArray[np.bool_]) -> None:
        """Mark the setups that are far longer than others on their machine, if their standard has too few to tell.

        No event tells of a wait for a crew between the setup and the work, and a rare standard may have met only such.
        """
        machine = self.machine_of[self.standard]
        places, series = _in_series(setups & self.used, machine, self._logarithm, _USUAL_SETUP)
        if not len(places):
            return
        standard, values = self.standard[places], self._logarithm[places]
        is_long = values > quantiles(machine[places], values, len(self.machines))[machine[places]]
        waits = places[series.outliers() & is_long & (np.bincount(standard)[standard] < _FEWEST_LONG_SETUPS)]
        self.outlier[waits], self.used[waits] = True, False

    def _drop_before_changed_standards(self, rows: NDArray[np.bool_]) -> None:
        """Find the standards whose true time has changed, and stop using their timings from before the change."""
        for _ in range(_MOST_CHANGES):
            places, series = _in_series(rows & self.used, self._series, self._logarithm)
            if not len(firsts := places[series.changes(_CHANGE_ERRORS)]):
                return
            for kind in _KINDS:
                own = firsts[self._kind[firsts] == kind]
                # Where a setup is included, that may be what has changed, so the runs alone still count.
                self._drop_before(self.standard[own], self.end[own], rows if kind == _RUN else self._kind == kind)

    def _drop_before_changed_machines(self, rows: NDArray[np.bool_]) -> None:
        """Find the machines whose speed has changed, and stop using their timings from before the change.

        This finds a change even when each single standard has too few timings to show it.
        """
        steady = self.changed == -FOREVER
        usual = quantiles(self._series[self.used], self._logarithm[self.used], self._series.max() + 1)
        has_others = np.bincount(self._series, self.used)[self._series] > 1
        informative = rows & self.used & steady[self.standard] & has_others
        residuals = np.clip(self._logarithm - usual[self._series], -_FARTHEST_RESIDUAL, _FARTHEST_RESIDUAL)
        places, series = _in_series(informative, self.machine_of[self.standard], residuals)
        for first in places[series.changes(_MACHINE_CHANGE_ERRORS)]:
            hit = np.flatnonzero(steady & (self.machine_of == self.machine_of[self.standard[first]]))
            self._drop_before(hit, np.full(len(hit), self.end[first]), rows)

    def _drop_before_shared_changes(self, rows: NDArray[np.bool_]) -> None:
        """Drop a standard's earlier timings if it has changed at the same time as other standards of its machine.

        A test at one known instant needs less evidence than a search through all instants.
        """
        changed, machines = self.changed > -FOREVER, len(self.machines)
        instants = quantiles(self.machine_of[changed], self.changed[changed], machines)[self.machine_of]
        suspect = ~changed & (np.bincount(self.machine_of, changed)[self.machine_of] > 0)
        places, series = _in_series(rows & self.used & suspect[self.standard], self._series, self._logarithm)
        if not len(places):
            return
        later = self.end[places] >= instants[self.standard[places]]
        is_first = later & ~np.r_[False, later[:-1]]
        firsts = places[series.changes(_NEIGHBOUR_CHANGE_ERRORS, among=is_first)]
        self._drop_before(self.standard[firsts], self.end[firsts], rows)

    def _drop_before(self, standards: Indices, instants: Floats, rows: NDArray[np.bool_]) -> None:
        since = np.full(len(self.keys), -np.inf)
        since[standards] = instants
        self.used &= ~rows | (self.end >= since[self.standard])
        self.changed = np.maximum(self.changed, since)


def _in_series(
    rows: NDArray[np.bool_], numbers: Indices, values: Floats, middle: float = 0.5
) -> tuple[Indices, Series]:
    """Group the chosen rows into series by `numbers`. Return the rows' indices in that order, and the series."""
    places = np.flatnonzero(rows)
    places = places[np.argsort(numbers[places], kind="stable")]
    return places, Series(numbers[places], values[places], middle)


def _numbered(keys: Sequence[Key]) -> tuple[list[Key], Indices]:
    """List the distinct keys, and give each key's place in that list."""
    places: dict[Key, int] = {}
    numbers = [places.setdefault(key, len(places)) for key in keys]
    return list(places), np.array(numbers, np.int64)
