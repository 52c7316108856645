"""Computes robust statistics for many short series of measurements at once.

The values of all series stand in one array, series after series, each in the order of time.
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_WINDOW = 7
_POOL_WEIGHT = 8  # the noise of all series counts as this many values of each
_LEAST_NOISE = 0.02
_OUTLIER_DEVIATIONS = 3.2
_LEAST_OUTLIER = 0.15
_LEAST_SEGMENT = 4
_LEAST_CHANGE = 0.08


class Series:
    """Holds the logarithms of measurements. `numbers` is sorted, and says to which series each one belongs.

    `middle` is the quantile that stands for a usual value: the median, or a lower one where many are too high.
    """

    def __init__(self, numbers: Indices, values: Floats, middle: float = 0.5) -> None:
        self._numbers, self._values, self._middle = numbers, values, middle
        self._first = np.searchsorted(numbers, numbers, "left")
        self._length = np.searchsorted(numbers, numbers, "right") - self._first
        self._place = np.arange(len(numbers)) - self._first

    @property
    def length(self) -> Indices:
        """For each value, the number of values in its series."""
        return self._length

    @property
    def age(self) -> Indices:
        """For each value, the number of later values in its series."""
        return self._length - 1 - self._place

    def noise(self) -> Floats:
        """Estimate the standard deviation of each value's series.

        It is taken from the differences between successive values, so a lasting change of the mean hardly affects it.
        """
        later = np.flatnonzero(self._place > 0)
        if not len(later):
            return np.full(len(self._values), 0.2)
        steps = np.abs(self._values[later] - self._values[later - 1])
        own = quantiles(self._numbers[later], steps, self._numbers[-1] + 1, self._middle)[self._numbers]
        count = self._length - 1
        pooled = (count * own + _POOL_WEIGHT * np.quantile(steps, self._middle)) / (count + _POOL_WEIGHT)
        usual_step = NormalDist(0, math.sqrt(2)).inv_cdf((1 + self._middle) / 2)
        return np.maximum(pooled / usual_step, _LEAST_NOISE)

    def outliers(self) -> NDArray[np.bool_]:
        """Mark the values that lie far from the median of their neighbours (Hampel's filter)."""
        width = np.minimum(self._length, _WINDOW)
        begin = self._first + np.clip(self._place - _WINDOW // 2, 0, self._length - width)
        offsets = np.arange(_WINDOW)
        windows = self._values[np.minimum(begin[:, None] + offsets, len(self._values) - 1)]
        windows = np.sort(np.where(offsets < width[:, None], windows, np.inf), axis=1)
        middle = windows[np.arange(len(width)), ((width - 1) * self._middle).astype(np.int64)]
        return np.abs(self._values - middle) > np.maximum(_OUTLIER_DEVIATIONS * self.noise(), _LEAST_OUTLIER)

    def changes(self, errors: float, among: NDArray[np.bool_] | bool = True) -> Indices:
        """Find the series whose mean has changed by more than `errors` standard errors.

        Returns, for each of them, the index of the first value after the change. Only those `among` can be it.
        """
        sums = np.concatenate([[0], np.cumsum(self._values)])
        before, after, index = self._place, self._length - self._place, np.arange(len(self._values))
        earlier = (sums[index] - sums[self._first]) / np.maximum(before, 1)
        jump = np.abs((sums[self._first + self._length] - sums[index]) / after - earlier)
        strength = jump * np.sqrt(before * after / self._length) / self.noise()
        clear = (np.minimum(before, after) >= _LEAST_SEGMENT) & (strength > errors) & (jump > _LEAST_CHANGE)
        clear &= among
        ranked = np.flatnonzero(clear)[np.argsort(-strength[clear], kind="stable")]
        return ranked[np.unique(self._numbers[ranked], return_index=True)[1]]


def quantiles(groups: Indices, values: Floats, count: int, share: float = 0.5) -> Floats:
    """Return the median, or another quantile, of each of `count` groups, and 0 for an empty one."""
    ordered = np.append(values[np.lexsort((values, groups))], 0)
    sizes = np.bincount(groups, minlength=count)
    places = np.cumsum(sizes) - sizes + share * np.maximum(sizes - 1, 0)
    return np.where(sizes > 0, np.interp(places, np.arange(len(ordered)), ordered), 0)
