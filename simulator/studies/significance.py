"""Tests whether solvers differ by more than chance, with t-tests and a one-way ANOVA with Tukey's intervals."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

Samples = Mapping[str, Sequence[float]]
"""Maps each solver to its values. There must be at least two solvers, with at least two values each."""

Pair = tuple[str, str]

_NOISE = 1e-9  # a spread below this is rounding, in percent


class Anova(NamedTuple):
    """Holds the result of a one-way analysis of variance, with Tukey's intervals."""

    between_degrees: int
    within_degrees: int
    f: float
    p: float
    half_widths: dict[str, float]  # of each solver's Tukey interval
    margins: dict[Pair, float]  # of the interval for the difference of two means


def t_tests(samples: Samples, paired: bool) -> dict[Pair, float]:
    """Return the p-value for each pair of solvers, adjusted by Holm's method for the number of pairs."""
    raw = {(a, b): _t_test(samples[a], samples[b], paired) for a, b in itertools.combinations(samples, 2)}
    adjusted, highest = {}, 0.0
    for rank, pair in enumerate(sorted(raw, key=raw.__getitem__)):
        adjusted[pair] = highest = max(highest, min(1.0, raw[pair] * (len(raw) - rank)))
    return {pair: adjusted[pair] for pair in raw}


def _t_test(first: Sequence[float], second: Sequence[float], paired: bool) -> float:
    """Return the p-value of a paired t-test, or else Welch's. A deterministic solver's sample may have no spread."""
    a, b = np.array(first), np.array(second)
    if (np.ptp(a - b) if paired else max(np.ptp(a), np.ptp(b))) < _NOISE:
        return float(abs(a.mean() - b.mean()) < _NOISE)
    if paired:
        return float(stats.ttest_rel(a, b).pvalue)
    summaries = (a.mean(), a.std(ddof=1), len(a), b.mean(), b.std(ddof=1), len(b))
    return float(stats.ttest_ind_from_stats(*summaries, equal_var=False).pvalue)


def anova(samples: Samples, significance: float) -> Anova | None:
    """Run a one-way ANOVA and compute Tukey's intervals. Return None if no sample has any spread."""
    if all(np.ptp(sample) < _NOISE for sample in samples.values()):
        return None
    sizes = {name: len(sample) for name, sample in samples.items()}
    within_degrees = sum(sizes.values()) - len(samples)
    variance = sum(np.var(sample) * len(sample) for sample in samples.values()) / within_degrees
    # scipy's `tukey_hsd` integrates a p-value for every pair, which takes minutes for many solvers.
    reach = stats.studentized_range.ppf(1 - significance, len(samples), within_degrees) * math.sqrt(variance)
    test = stats.f_oneway(*samples.values())
    return Anova(
        len(samples) - 1,
        within_degrees,
        float(test.statistic),
        float(test.pvalue),
        {name: float(reach / math.sqrt(size) / 2) for name, size in sizes.items()},
        {
            (a, b): float(reach * math.sqrt((1 / sizes[a] + 1 / sizes[b]) / 2))
            for a, b in itertools.combinations(samples, 2)
        },
    )
