"""Robust statistics for many short series of measurements at once.

The values of all series stand in one array, series after series, each in the order of time.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_WINDOW = 7
_DEVIATIONS_PER_MEDIAN_STEP = 1.048  # for normal noise: 1 / (0.6745 * sqrt(2))
_POOL_WEIGHT = 8  # the noise of all series counts as this many values of each
_LEAST_NOISE = 0.02
_OUTLIER_DEVIATIONS = 3.2
_LEAST_OUTLIER = 0.15
_LEAST_SEGMENT = 4
_CHANGE_DEVIATIONS = 4.2
_LEAST_CHANGE = 0.08


class Series:
    """Logarithms of measurements, with the number of the series that each belongs to. `numbers` never falls."""

    def __init__(self, numbers: Indices, values: Floats) -> None:
        self._numbers, self._values = numbers, values
        self._first = np.searchsorted(numbers, numbers, "left")
        self._length = np.searchsorted(numbers, numbers, "right") - self._first
        self._place = np.arange(len(numbers)) - self._first

    @property
    def length(self) -> Indices:
        """Give, for each value, how many its series has."""
        return self._length

    @property
    def age(self) -> Indices:
        """Give, for each value, how many later ones its series has."""
        return self._length - 1 - self._place

    def noise(self) -> Floats:
        """Estimate each value's standard deviation from the steps between neighbours, which a change barely moves."""
        later = np.flatnonzero(self._place > 0)
        if not len(later):
            return np.full(len(self._values), 0.2)
        steps = np.abs(self._values[later] - self._values[later - 1])
        own = medians(self._numbers[later], steps, self._numbers[-1] + 1)[self._numbers]
        count = self._length - 1
        pooled = (count * own + _POOL_WEIGHT * np.median(steps)) / (count + _POOL_WEIGHT)
        return np.maximum(_DEVIATIONS_PER_MEDIAN_STEP * pooled, _LEAST_NOISE)

    def outliers(self) -> NDArray[np.bool_]:
        """Mark the values that lie far from the median of their neighbours (Hampel's filter)."""
        width = np.minimum(self._length, _WINDOW)
        begin = self._first + np.clip(self._place - _WINDOW // 2, 0, self._length - width)
        offsets = np.arange(_WINDOW)
        windows = self._values[np.minimum(begin[:, None] + offsets, len(self._values) - 1)]
        windows = np.sort(np.where(offsets < width[:, None], windows, np.inf), axis=1)
        middle = windows[np.arange(len(width)), (width - 1) // 2]
        return np.abs(self._values - middle) > np.maximum(_OUTLIER_DEVIATIONS * self.noise(), _LEAST_OUTLIER)

    def changes(self) -> Indices:
        """Find, in each series whose mean has clearly changed, the first value after the clearest change."""
        sums = np.concatenate([[0], np.cumsum(self._values)])
        before, after, index = self._place, self._length - self._place, np.arange(len(self._values))
        earlier = (sums[index] - sums[self._first]) / np.maximum(before, 1)
        jump = np.abs((sums[self._first + self._length] - sums[index]) / after - earlier)
        strength = jump * np.sqrt(before * after / self._length) / self.noise()
        clear = (np.minimum(before, after) >= _LEAST_SEGMENT) & (strength > _CHANGE_DEVIATIONS) & (jump > _LEAST_CHANGE)
        ranked = np.flatnonzero(clear)[np.argsort(-strength[clear], kind="stable")]
        return ranked[np.unique(self._numbers[ranked], return_index=True)[1]]


def medians(groups: Indices, values: Floats, count: int) -> Floats:
    """Give the median of each of `count` groups, and 0 for an empty one."""
    ordered = np.append(values[np.lexsort((values, groups))], 0)
    sizes = np.bincount(groups, minlength=count)
    first = np.cumsum(sizes) - sizes
    return np.where(sizes > 0, (ordered[first + (sizes - 1) // 2] + ordered[first + sizes // 2]) / 2, 0)
