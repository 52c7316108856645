import re

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

from retakt.shop.measures.ranking import Faults
from retakt.simulator.studies.design import Study, StudyShop
from retakt.simulator.studies.deviations import StudyOutcome
from retakt.simulator.studies.plots import mean_curve
from retakt.simulator.studies.significance import anova, t_tests
from retakt.simulator.studies.study_report import study_report
from retakt.simulator.studies.trials import RunResult, StudyRun

SAMPLES = {"a": [1.0, 2.0, 1.5, 2.5], "b": [2.0, 2.6, 3.1, 2.9], "c": [5.0, 7.0, 6.5, 9.0]}
RUN = RunResult(key="", objective=0, makespan=0, bound=0, seconds=3, cpu_seconds=3, moves=1, gains=[], version="1")


def outcome_of(objectives, best_known=None):
    """From lists of objectives by shop and solver. Each run begins at twice its objective, after 1 s."""
    trials, results = [], {}
    for shop, by_solver in objectives.items():
        for solver, values in by_solver.items():
            for seed, value in enumerate(values):
                trials.append(trial := StudyRun(shop, solver, seed, solver, {}, 1, None, 1, shop, b""))
                gains = [] if value is None else [(1, 2 * value), (2, value)]
                results[trial.key] = replace(RUN, objective=value, gains=gains)
    shops = [StudyShop(name, "all", best_known) for name in objectives]
    return StudyOutcome(Study("study", list(next(iter(objectives.values()))), shops, trials, 0.05), results)


def test_rpd_is_of_each_shops_mean_from_its_best():
    outcome = outcome_of({"x": {"slow": [150, 130], "fast": [100, 120]}, "y": {"slow": [10, 10], "fast": [10, 12]}})
    assert outcome.samples() == {"fast": [10, 10], "slow": [40, 0]}
    assert outcome.ranking() == ["fast", "slow"]
    assert outcome_of({"x": {"only": [100, 150]}}, best_known=50).samples() == {"only": [100, 200]}


def test_the_report_gives_the_best_and_the_worst_run_as_means_over_a_group():
    page = study_report(outcome_of({"x": {"only": [100, 150]}, "y": {"only": [30, 10]}}))
    assert re.findall(r"The (\w+) run on each shop.*?<strong>(.*?)<", page) == [("best", "55"), ("worst", "90")]


def test_a_convergence_curve_is_the_mean_best_so_far():
    outcome = outcome_of({"x": {"only": [100, 120]}})
    np.testing.assert_equal(mean_curve(outcome, "only", ["x"], np.array([0.5, 1, 1.5, 9])), [np.nan, 120, 120, 10])


@pytest.mark.parametrize("paired", [False, True])
def test_t_tests_are_scipys_with_holms_correction(paired):
    def test(first, second):
        return stats.ttest_rel(first, second) if paired else stats.ttest_ind(first, second, equal_var=False)

    adjusted = t_tests(SAMPLES, paired)
    least, middle, most = sorted(test(SAMPLES[a], SAMPLES[b]).pvalue for a, b in adjusted)
    assert sorted(adjusted.values()) == pytest.approx(np.maximum.accumulate([3 * least, 2 * middle, most]))


def test_samples_with_no_spread_differ_or_do_not():
    samples = {"a": [1, 1], "b": [1, 1], "c": [2, 2]}
    assert t_tests(samples, paired=False) == {("a", "b"): 1, ("a", "c"): 0, ("b", "c"): 0}
    assert anova(samples, 0.05) is None


def test_tukeys_intervals_are_scipys():
    analysis, expected = anova(SAMPLES, 0.05), stats.tukey_hsd(*SAMPLES.values()).confidence_interval(0.95)
    assert analysis.margins["a", "c"] == pytest.approx((expected.high[0, 2] - expected.low[0, 2]) / 2)
    assert analysis.half_widths["a"] + analysis.half_widths["c"] == pytest.approx(analysis.margins["a", "c"])
    assert (analysis.between_degrees, analysis.within_degrees) == (2, 9)


@pytest.mark.parametrize(
    ("objectives", "note"),
    [
        ({"x": {"a": [0, 5], "b": [3, 4]}}, "No RPD where the best objective is 0"),
        ({"x": {"a": [5], "b": [None]}}, "b found no schedule in 1"),
        ({"x": {"a": [None]}}, "need two solvers"),
        ({"x": {"a": [5, 5], "b": [6, 6]}}, "no variance"),
    ],
)
def test_a_report_says_what_it_cannot_analyse(objectives, note):
    assert note in study_report(outcome_of(objectives))


def test_a_run_that_breaks_a_limit_which_another_keeps_is_outranked_whatever_its_objective():
    study = outcome_of({"x": {"careless": [0, 0], "careful": [0, 0]}}).study
    found = [(50, Faults(overrun=60)), (100, Faults()), (110, Faults()), (120, Faults())]
    results = {
        trial.key: replace(RUN, objective=objective, faults=faults, gains=[(1, objective)])
        for trial, (objective, faults) in zip(study.trials, found, strict=True)
    }
    outcome = StudyOutcome(study, results)
    assert (outcome.best, outcome.ranking()) == ({"x": 100}, ["careful", "careless"])
    page = study_report(outcome)
    assert "In 1 of its runs, which are left out, careless" in page
    assert "found no schedule" not in page
