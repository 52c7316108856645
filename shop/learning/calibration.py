"""The distribution of an order's true end around its planned one, by conformal prediction on past dates.

A regression gives each date a scale: a far end, much slack and a low weight mean more slip. A past date's score is its
slip over its scale, and the quantiles of the recent scores turn any planned end into `p50`, `p90` and `chance`.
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
    """What a plan says of some orders. Times are readings of the plant's clock."""

    now: Floats
    end: Floats
    due: Floats  # NaN for none
    weight: Floats

    def features(self) -> Floats:
        """Give a row for each order with what its slip is taken to depend on."""
        horizon = np.maximum(self.end - self.now, _SHORTEST_HORIZON)
        slack = np.clip(np.nan_to_num(self.due - self.end) / horizon, 0, _MOST_SLACK)
        return np.column_stack([np.log(horizon), np.log1p(slack), np.log(np.clip(self.weight, *_WEIGHTS))])

    def rows(self, chosen: NDArray[np.bool_]) -> "Outlooks":
        """Give those of some of the orders."""
        return Outlooks(*(column[chosen] for column in self))


class Scores(NamedTuple):
    """A distribution function, as the points between which it is linear."""

    values: Floats
    shares: Floats

    def quantile(self, share: float | Floats) -> Floats:
        """Give the score that is not passed that often."""
        return np.asarray(np.interp(share, self.shares, self.values))


class Scale(NamedTuple):
    """How far an end usually slips, as a log-linear function of the features."""

    slopes: Floats
    offset: float

    def of(self, outlooks: Outlooks) -> Floats:
        """Give the scale of each order's slip."""
        return np.asarray(np.exp(outlooks.features() @ self.slopes + self.offset))


def fit_scale(given: Outlooks, ends: Floats) -> Scale:
    """Fit the scale to the dates that were given and the ends that followed, by ridge regression."""
    slips, features = ends - given.end, given.features()
    target = np.log(np.maximum(slips, 0) + _SMALL_SLIP * np.abs(slips).mean() + 1)
    centred = features - features.mean(axis=0)
    slopes = np.linalg.solve(centred.T @ centred + _RIDGE * np.eye(features.shape[1]), centred.T @ target)
    return Scale(slopes, float(target.mean() - features.mean(axis=0) @ slopes))


def fit_scores(scale: Scale, given: Outlooks, latest: Outlooks, finished: NDArray[np.bool_]) -> Scores:
    """Find the distribution of the scores. `latest` has a finished order's true end, and an open one's present plan.

    Finished orders alone would be the quick ones, and would tell of a change late. So an open order counts too, with
    the slip that it has had so far and a spread of those that may still come.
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
    """Stretch the distribution so that its quantile at `level` becomes the one that is promised. The median stays."""
    knots = np.array([0, 0.5, level, 1])
    shares = np.union1d(scores.shares, knots)
    return Scores(scores.quantile(shares), np.interp(shares, knots, [0, 0.5, PROMISED_SHARE, 1]))


def _distribution(values: Floats, weights: Floats) -> Scores:
    """Keep one date's weight for the next date, which may pass all of them, as conformal prediction does."""
    order = np.argsort(values, kind="stable")
    values, weights, reach = values[order], weights[order], np.ptp(values)
    shares = np.cumsum(weights) / (weights.sum() + weights.max())
    return Scores(np.r_[values[0] - reach / 4, values, values[-1] + reach / 4], np.r_[0, shares, 1])
