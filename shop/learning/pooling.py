"""Improves an estimate that has few operations with those of its machine, its step and the shop (partial pooling).

The model is `ratio = 1 + shop + machine + step + own`. Each effect is normal around 0, with a variance estimated from
the data (empirical Bayes). The own effects have heavy tails, so one very wrong standard among right ones shows.
"""

from typing import NamedTuple

import numpy as np

from .series import Floats, Indices

_ROUNDS = 25
_PRIOR_VARIANCE = 0.1**2
_PRIOR_WEIGHT = 2
_TAIL_DEGREES = 4  # of freedom of Student's t


class Effects(NamedTuple):
    """Holds estimated differences from a ratio of 1, with their standard errors."""

    mean: Floats
    error: Floats


class Pooled(NamedTuple):
    """Holds the estimates at each level. A machine's includes the shop's effect, and a standard's includes all."""

    standards: Effects
    machines: Effects
    steps: Effects


def pooled(measured: Floats, precision: Floats, machine: Indices, step: Indices) -> Pooled:
    """Estimate the effects at each level from the ratio that was measured for each standard.

    `precision` is 1 over that ratio's variance, or 0 where there is no data. `machine` and `step` number each
    standard's machine and step.
    """
    levels = (np.zeros_like(machine), machine, step)
    effects = [np.zeros(level.max() + 1) for level in levels]
    uncertainties = [np.zeros(len(effect)) for effect in effects]
    variances, usual = [_PRIOR_VARIANCE] * len(levels), _PRIOR_VARIANCE
    own_variance, rest, known = np.full(len(measured), usual), measured - 1, precision > 0
    for _ in range(_ROUNDS):
        weight = precision / (1 + precision * own_variance)
        for number, level in enumerate(levels):
            rest = rest + effects[number][level]
            evidence = np.bincount(level, weight)
            uncertainties[number] = 1 / (evidence + 1 / variances[number])
            effects[number] = np.bincount(level, weight * rest) * uncertainties[number]
            rest = rest - effects[number][level]
            variances[number] = _variance((effects[number] ** 2 + uncertainties[number])[evidence > 0])
        trust = weight * own_variance
        squares = (trust * rest) ** 2 + (1 - trust) * own_variance
        usual = _variance((squares * usual / own_variance)[known])
        own_variance = (_TAIL_DEGREES * usual + squares) / (_TAIL_DEGREES + 1)
    shared_uncertainty = sum(each[level] for each, level in zip(uncertainties, levels, strict=True))
    return Pooled(
        Effects(
            measured - 1 - (1 - trust) * rest, np.sqrt((1 - trust) * (own_variance + (1 - trust) * shared_uncertainty))
        ),
        Effects(effects[0] + effects[1], np.sqrt(uncertainties[0] + uncertainties[1])),
        Effects(effects[2], np.sqrt(uncertainties[2])),
    )


def _variance(squares: Floats) -> float:
    return float((squares.sum() + _PRIOR_WEIGHT * _PRIOR_VARIANCE) / (len(squares) + _PRIOR_WEIGHT))
