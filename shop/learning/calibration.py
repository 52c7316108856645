"""Estimates how an order's true end is distributed around its planned end, by conformal prediction.

An order's slip is its true end minus its planned end. A regression predicts the usual size of the slip, called its
scale: a far end, much slack and a low weight mean more slip. The score of a past date is its slip divided by its scale.
The quantiles of the recent scores turn any planned end into `p50`, `p90` and `chance`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .series import Floats

FEWEST_ENDS = 10
"""No date is calibrated before so many true ends are known."""

PROMISED_SHARE = 0.9

_HALF_LIFE = 35  # in dates; at least this, and longer where many orders are open at once
_HALF_LIFE_PER_OPEN_DATE = 1.5
_RIDGE = 5
_SMALL_SLIP = 0.15  # of the mean slip: below this, slips count as alike
_SHORTEST_HORIZON = 60
_MOST_SLACK = 5  # in horizons
_WEIGHTS = (0.1, 100)
_POSSIBLE_ENDS = (np.arange(8) + 0.5) / 8
_ROUNDS = 3


class Outlooks(NamedTuple):
    """Holds the planned ends, due dates and weights of some orders. Times are readings of a `PlantClock`."""

    now: Floats
    end: Floats
    due: Floats  # NaN for none
    weight: Floats

    def features(self) -> Floats:
        """Return the regression's features, one row per order: the time to its end, its slack and its weight."""
        horizon = np.maximum(self.end - self.now, _SHORTEST_HORIZON)
        slack = np.clip(np.nan_to_num(self.due - self.end) / horizon, 0, _MOST_SLACK)
        return np.column_stack([np.log(horizon), np.log1p(slack), np.log(np.clip(self.weight, *_WEIGHTS))])

    def rows(self, chosen: NDArray[np.bool_]) -> "Outlooks":
        """Return the outlooks of the chosen orders."""
        return Outlooks(*(column[chosen] for column in self))


class Scores(NamedTuple):
    """Holds the cumulative distribution of the scores, as points between which it is linear."""

    values: Floats
    shares: Floats

    def quantile(self, share: float | Floats) -> Floats:
        """Return the score below which that share of the scores lies."""
        return np.asarray(np.interp(share, self.shares, self.values))


class Scale(NamedTuple):
    """Predicts how far an order's end usually slips, as a log-linear function of its features."""

    slopes: Floats
    offset: float

    def of(self, outlooks: Outlooks) -> Floats:
        """Return the usual size of each order's slip."""
        return np.asarray(np.exp(outlooks.features() @ self.slopes + self.offset))


def fit_scale(given: Outlooks, ends: Floats) -> Scale:
    """Fit the scale to the dates that were given and the ends that followed, by ridge regression."""
    slips, features = ends - given.end, given.features()
    target = np.log(np.maximum(slips, 0) + _SMALL_SLIP * np.abs(slips).mean() + 1)
    centred = features - features.mean(axis=0)
    slopes = np.linalg.solve(centred.T @ centred + _RIDGE * np.eye(features.shape[1]), centred.T @ target)
    return Scale(slopes, float(target.mean() - features.mean(axis=0) @ slopes))


def fit_scores(scale: Scale, given: Outlooks, latest: Outlooks, finished: NDArray[np.bool_]) -> Scores:
    """Estimate the distribution of the scores, giving recent dates more weight.

    `given` holds the plans as they were published. `latest` holds a finished order's true end, and an open order's
    present plan. Counting only finished orders would favour the quick ones, and would show a change late. So an open
    order counts too, with its slip so far plus a range of the slips that may still come.
    """
    ages = len(given.now) - np.searchsorted(given.now, given.now, "right")
    weights = 0.5 ** (ages / max(_HALF_LIFE, _HALF_LIFE_PER_OPEN_DATE * np.sum(~finished)))
    scales, going = scale.of(given), latest.rows(~finished)
    known = ((latest.end - given.end) / scales)[finished]
    scores = _distribution(known, weights[finished])
    for _ in range(_ROUNDS if len(going.end) else 0):
        ends = going.end[:, None] + scale.of(going)[:, None] * scores.quantile(_POSSIBLE_ENDS)
        possible = (np.maximum(ends, going.now[:, None]) - given.end[~finished, None]) / scales[~finished, None]
        shared = np.repeat(weights[~finished] / len(_POSSIBLE_ENDS), len(_POSSIBLE_ENDS))
        scores = _distribution(np.r_[known, possible.ravel()], np.r_[weights[finished], shared])
    return scores


def at_level(scores: Scores, level: float) -> Scores:
    """Stretch the distribution so that its quantile at `level` becomes its 90% quantile. The median stays."""
    knots = np.array([0, 0.5, level, 1])
    shares = np.union1d(scores.shares, knots)
    return Scores(scores.quantile(shares), np.interp(shares, knots, [0, 0.5, PROMISED_SHARE, 1]))


def _distribution(values: Floats, weights: Floats) -> Scores:
    """Return the weighted distribution of the values.

    As in conformal prediction, the weight of one date is kept for scores above all those that were seen.
    """
    order = np.argsort(values, kind="stable")
    values, weights, reach = values[order], weights[order], np.ptp(values)
    shares = np.cumsum(weights) / (weights.sum() + weights.max())
    return Scores(np.r_[values[0] - reach / 4, values, values[-1] + reach / 4], np.r_[0, shares, 1])
