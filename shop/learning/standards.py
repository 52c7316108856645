"""Estimates the true run and setup times, as ratios to the routing's standard times."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from ..model.state import AS_STANDARD, LearnedTimes, Ratios
from ..model.timebase import FOREVER
from .pooling import Effects, Pooled, pooled
from .series import Floats
from .timings import Timing, Timings

LEAST_DIFFERENCE = 0.04
"""A standard that is nearer to the truth than this share counts as right, and a ratio in force as still good."""

_CLEAR_ERRORS = 3.0  # a shop has hundreds of standards, and at 2 some right ones would be called wrong
_FEWEST_TO_TELL = 3
_LIKELY_ERRORS = 2.0
_ERRORS_AMONG_RIGHT, _ERRORS_AMONG_WRONG = 3.0, 1.0
_MANY_WRONG, _FEWEST_WRONG = 0.25, 5
_NINE_IN_TEN_ERRORS = 1.645
_LEAST_RATIO = 0.05
_USUAL_SPREAD = 0.2  # until there is anything to measure it by
_LEAST_SPREAD = 0.01
_POOL_WEIGHT = 4
_EVIDENCE_SHOWN = 30


class Estimate(NamedTuple):
    """Holds a ratio of true to standard time, with its standard error."""

    ratio: float
    error: float

    @property
    def differs(self) -> bool:
        """Say whether the standard is wrong, by more than chance explains and by enough to matter."""
        return self.is_off_by(_CLEAR_ERRORS)

    @property
    def error_if_right(self) -> float:
        """Return the error to test against 1 with. Runs that are short by chance understate the noise."""
        return self.error / min(self.ratio, 1)

    def is_off_by(self, errors: float) -> bool:
        """Say whether the ratio is that many standard errors from 1, and far enough to matter."""
        return abs(self.ratio - 1) > max(errors * self.error_if_right, LEAST_DIFFERENCE)

    @property
    def interval(self) -> tuple[float, float]:
        """The bounds of the ratio's 90% interval."""
        margin = _NINE_IN_TEN_ERRORS * self.error
        return max(self.ratio - margin, 0), self.ratio + margin


class Evidence(NamedTuple):
    """Holds one timing, and says whether the estimate has used it."""

    timing: Timing
    used: bool
    outlier: bool


class Standard(Struct, frozen=True, kw_only=True):
    """Holds the estimated true times of one product's step on one machine."""

    product: str
    step: str
    machine: str
    count: int  # reported operations
    used: int  # those that are no outliers, nor too old, nor from before a change
    outliers: int
    run: Estimate
    wrong: bool  # the run differs, and that rests on several timings of its own or on those of its whole machine
    spread: float  # the standard deviation of one operation's time, over the mean
    setups: int  # the timings in use that include a setup
    setup: Estimate
    changed: int | None  # the end of the first operation since the process changed
    excess: float  # the seconds by which the runs of all `count` operations are estimated to pass their standard
    evidence: list[Evidence]  # the latest timings


class Estimates(NamedTuple):
    """Holds all estimates. The standards that are clearly wrong come first, ordered by the total time of the error."""

    standards: list[Standard]
    machines: dict[str, tuple[Estimate, Estimate]]  # for runs and for setups, as a standard without timings takes them
    steps: dict[tuple[str, str], tuple[Estimate, Estimate]]
    spread: float | None  # of the usual operation


def estimate_standards(timings: Iterable[Timing]) -> Estimates:
    """Estimate each standard that has a timing.

    A timing that includes a setup is a mix of the two ratios. Least squares separates them, as far as the setup's share
    differs between a standard's timings; beyond that the setup is taken to be right.
    """
    table = Timings(timings)
    if not table.rows:
        return Estimates([], {}, {}, None)
    ratio, setup, run = table.ratio, table.setup_share, 1 - table.setup_share
    run_run, run_setup, setup_setup = table.sums(run * run), table.sums(run * setup), table.sums(setup * setup)
    run_ratio, setup_ratio = table.sums(run * ratio), table.sums(setup * ratio)
    overlap = _over(run_setup, run_run, 0)
    setup_evidence = np.round(setup_setup - overlap * run_setup, 9)
    measured_setup = _over(setup_ratio - overlap * run_ratio, setup_evidence, 1)

    def measured_run(setups: Floats) -> Floats:
        return _over(run_ratio - run_setup * setups, run_run, 1)

    fitted = run * measured_run(measured_setup)[table.standard] + setup * measured_setup[table.standard]
    spread, usual_spread = _spreads(table, fitted, unknowns=1.0 * (run_run > 0) + (setup_evidence > 0))
    level = _over(table.sums(ratio), table.sums(table.used), 1)
    variance = (np.maximum(spread, _LEAST_SPREAD) * level) ** 2
    setups = pooled(measured_setup, setup_evidence / variance, table.machine_of, table.step_of)
    runs = pooled(measured_run(1 + setups.standards.mean), run_run / variance, table.machine_of, table.step_of)
    return Estimates(
        _standards(table, runs, setups, spread),
        dict(zip(table.machines, zip(_listed(runs.machines), _listed(setups.machines), strict=True), strict=True)),
        dict(zip(table.steps, zip(_listed(runs.steps), _listed(setups.steps), strict=True), strict=True)),
        usual_spread,
    )


def times_to_plan_with(estimates: Estimates, in_force: LearnedTimes | None = None) -> LearnedTimes:
    """Choose the ratios to plan with. To keep the plan calm, a ratio stays until its estimate has clearly moved."""
    old, new = in_force or LearnedTimes(), LearnedTimes({}, {}, {})
    # Among many right standards, a few look wrong by chance. Where many are wrong, any estimate beats the routing.
    wrong = sum(one.run.is_off_by(_LIKELY_ERRORS) for one in estimates.standards)
    mostly_wrong = wrong >= max(_MANY_WRONG * len(estimates.standards), _FEWEST_WRONG)
    ratio = partial(_chosen_ratio, errors=_ERRORS_AMONG_WRONG if mostly_wrong else _ERRORS_AMONG_RIGHT)

    def chosen(run: Estimate, setup: Estimate, before: Ratios) -> Ratios:
        return Ratios(ratio(run, before.run), ratio(setup, before.setup))

    for machine, found in estimates.machines.items():
        if (ratios := chosen(*found, old.machines.get(machine, AS_STANDARD))) != AS_STANDARD:
            new.machines[machine] = ratios
    for (product, step), found in estimates.steps.items():
        if (ratios := chosen(*found, old.steps.get(product, {}).get(step, AS_STANDARD))) != AS_STANDARD:
            new.steps.setdefault(product, {})[step] = ratios
    for one in estimates.standards:
        key = one.product, one.step, one.machine
        borrowed, before = new.ratios(*key), old.ratios(*key)
        ratios = Ratios(
            ratio(one.run, before.run, borrowed.run),
            ratio(one.setup, before.setup, borrowed.setup),
        )
        if ratios != borrowed:
            new.standards.setdefault(one.product, {}).setdefault(one.step, {})[one.machine] = ratios
    return new


def _chosen_ratio(estimate: Estimate, before: float, borrowed: float = 1, *, errors: float) -> float:
    if abs(estimate.ratio / before - 1) <= LEAST_DIFFERENCE:
        return before
    # The most wrong-looking of many right standards passes a test against 1, but hardly one against what matters.
    doubt = (errors - 1) * estimate.error_if_right + max(estimate.error_if_right, LEAST_DIFFERENCE)
    if abs(estimate.ratio - 1) <= doubt and before == borrowed == 1:
        return 1
    return 1 if abs(estimate.ratio - 1) <= LEAST_DIFFERENCE else round(estimate.ratio, 3)


def _spreads(table: Timings, fitted: Floats, unknowns: Floats) -> tuple[Floats, float | None]:
    """Return each standard's relative standard deviation, and the shop's, which is None if there is too little data.

    A standard's is drawn towards the shop's.
    """
    runs = table.run > 0
    squares = table.sums(runs * (_over(table.ratio, fitted, 1) - 1) ** 2)
    freedom = np.maximum(table.sums(runs) - np.minimum(unknowns, 1 + (table.sums(runs * table.setup_share) > 0)), 0)
    usual = (squares.sum() + _USUAL_SPREAD**2) / (freedom.sum() + 1)
    spread = np.sqrt((squares + _POOL_WEIGHT * usual) / (freedom + _POOL_WEIGHT))
    return spread, float(np.sqrt(squares.sum() / freedom.sum())) if freedom.sum() >= _POOL_WEIGHT else None


def _standards(table: Timings, runs: Pooled, setups: Pooled, spread: Floats) -> list[Standard]:
    is_run = table.run > 0
    counts, outliers, work = (np.bincount(table.standard, each) for each in (is_run, is_run & table.outlier, table.run))
    used, with_setup = table.sums(is_run), table.sums(table.setup_share > 0)
    rows = np.split(np.argsort(table.standard, kind="stable"), np.cumsum(np.bincount(table.standard))[:-1])
    machine_differs = np.array([one.differs for one in _listed(runs.machines)])
    has_evidence = (used >= _FEWEST_TO_TELL) | machine_differs[table.machine_of]
    is_used, is_outlier = table.used.tolist(), table.outlier.tolist()
    found = [
        Standard(
            product=product,
            step=step,
            machine=machine,
            count=int(counts[number]),
            used=int(used[number]),
            outliers=int(outliers[number]),
            run=run,
            wrong=run.differs and bool(has_evidence[number]),
            spread=float(spread[number]),
            setups=int(with_setup[number]),
            setup=setup,
            changed=None if table.changed[number] == -FOREVER else int(table.changed[number]),
            excess=float((run.ratio - 1) * work[number]),
            evidence=[
                Evidence(table.rows[row], is_used[row], is_outlier[row])
                for row in rows[number][-_EVIDENCE_SHOWN:].tolist()
            ],
        )
        for number, ((product, step, machine), run, setup) in enumerate(
            zip(table.keys, _listed(runs.standards), _listed(setups.standards), strict=True)
        )
    ]
    return sorted(found, key=lambda one: (not one.wrong, not one.setup.differs, -abs(one.excess)))


def _listed(effects: Effects) -> list[Estimate]:
    return list(map(Estimate, np.maximum(1 + effects.mean, _LEAST_RATIO).tolist(), effects.error.tolist()))


def _over(numerator: Floats, denominator: Floats, otherwise: float) -> Floats:
    return np.divide(numerator, denominator, out=np.full(len(numerator), float(otherwise)), where=denominator > 0)
