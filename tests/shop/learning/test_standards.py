"""The estimates of run times, setup times and failures, against truths that the tests choose."""

from random import Random
from statistics import fmean

import pytest
from msgspec.structs import replace

from retakt.shop.learning.failures import OperatingTime, estimate_failures
from retakt.shop.learning.routings import against_present_routings, corrected_times
from retakt.shop.learning.standards import Estimate, Estimates, estimate_standards, times_to_plan_with
from retakt.shop.learning.timings import Timing
from retakt.shop.model.factory import Step
from retakt.shop.model.state import LearnedTimes

HOUR = 3600


def runs(ratio, count, product="p", machine="m", first=0, noise=0.15, seed=0, standard=1200):
    random = Random(f"{seed} {product} {machine} {first}")
    return [
        Timing(product, "s", machine, end * HOUR, standard, 0, standard * ratio * random.gauss(1, noise), "", "1", 20)
        for end in range(first, first + count)
    ]


def only(timings):
    (standard,) = estimate_standards(timings).standards
    return standard


def test_forgotten_finishes_do_not_spoil_an_estimate():
    errors = []
    for seed in range(20):
        forgotten = Timing("p", "s", "m", 7 * HOUR + 1, 1200, 0, 6 * HOUR)
        found = only([*runs(1.3, 20, seed=seed), forgotten])
        assert found.count == 21 and found.outliers >= 1 and found.run.differs
        errors.append(abs(found.run.ratio / 1.3 - 1))
    assert fmean(errors) < 0.04


def test_a_changed_process_shows_and_only_the_new_runs_count():
    found = only(runs(1, 40, noise=0.08) + runs(1.5, 10, first=40, noise=0.08))
    assert found.changed == 40 * HOUR and found.used <= 10
    assert found.run.ratio == pytest.approx(1.5, abs=0.08)


def test_a_small_change_shows_sooner_where_others_on_its_machine_changed_with_it():
    def found(machine_of_other, later_ratio=1.18):
        own = runs(1, 30) + runs(later_ratio, 10, first=30)
        other = runs(1, 30, "q", machine_of_other) + runs(0.5, 10, "q", machine_of_other, first=30)
        return next(one for one in estimate_standards(own + other).standards if one.product == "p")

    assert found("another").changed is None and found("m", later_ratio=1).changed is None
    assert found("m").changed == 30 * HOUR and found("m").run.ratio == pytest.approx(1.18, abs=0.1)


def test_a_rare_product_borrows_from_its_machine():
    common = [
        one for name in "abcde" for on, ratio in (("slow", 1.5), ("fine", 1)) for one in runs(ratio, 20, name, on)
    ]
    found = estimate_standards([*common, *runs(1.1, 1, "rare", "slow", noise=0)])
    assert next(one for one in found.standards if one.product == "rare").run.ratio > 1.35
    planned = times_to_plan_with(found)
    assert planned.ratios("never made", "s", "slow").run == pytest.approx(1.5, abs=0.1)
    assert planned.ratios("a", "s", "fine").run == 1


def test_one_odd_run_makes_no_standard_wrong_unless_its_whole_machine_is():
    def rare(usual_ratio, count):
        common = [one for name in "abcde" for one in runs(usual_ratio, 20, name, noise=0.03)]
        found = estimate_standards([*common, *runs(1.4, count, "rare", noise=0)]).standards
        return next(one for one in found if one.product == "rare")

    assert rare(1, 1).run.differs
    assert [rare(1, 1).wrong, rare(1, 3).wrong, rare(1.4, 1).wrong] == [False, True, True]


@pytest.mark.parametrize(("count", "ratio"), [(2, 1), (10, 2)])
def test_a_few_long_setups_are_taken_for_waits_and_many_for_the_truth(count, ratio):
    usual = [Timing("p", "s", "m", hour * HOUR, 0, 600, 600) for hour in range(60)]
    long = [Timing("rare", "s", "m", 5 * number * HOUR + 1, 0, 600, 1200) for number in range(count)]
    planned = times_to_plan_with(estimate_standards(usual + long))
    assert planned.ratios("rare", "s", "m").setup == pytest.approx(ratio, abs=0.1)


@pytest.mark.parametrize(
    ("ratio", "error", "planned"), [(0.94, 0.018, 1), (0.94, 0.005, 0.94), (0.8, 0.06, 1), (1.2, 0.06, 1.2)]
)
def test_among_right_standards_one_is_corrected_only_if_it_is_clearly_off_by_enough_to_matter(ratio, error, planned):
    standard = replace(only(runs(1, 20)), run=Estimate(ratio, error))
    assert times_to_plan_with(Estimates([standard], {}, {}, None)).ratios("p", "s", "m").run == planned


def test_right_standards_are_left_alone():
    timings = [one for name in "abcdefgh" for machine in "xyz" for one in runs(1, 15, name, machine)]
    found = estimate_standards(timings)
    assert times_to_plan_with(found) == LearnedTimes()
    assert all(one.changed is None for one in found.standards)


def test_a_setup_is_told_apart_from_the_run_that_it_was_booked_with():
    with_setup = [Timing("p", "s", "m", end, 1200, 600, 1200 + 2 * 600) for end in range(20)]
    found = only(runs(1, 20, noise=0.03) + with_setup)
    assert (found.run.ratio, found.setup.ratio) == pytest.approx((1, 2), abs=0.08)


def test_a_corrected_routing_is_not_corrected_again_and_a_new_process_keeps_the_ratio():
    def ratio_under(per_unit):
        routings = {("p", "1", "s"): Step(id="s", machines={"m": per_unit}, family="p")}
        return only(against_present_routings(runs(1.5, 30, noise=0.03), routings)).run.ratio

    assert [ratio_under(60), ratio_under(90), ratio_under(30)] == pytest.approx([1.5, 1, 1.5], abs=0.03)


@pytest.mark.parametrize(
    ("machines", "fixed", "corrected"),
    [({"m": 60}, 600, (90, 900)), ({"m": 60, "n": 60}, 600, (105, 600)), ({"m": 0, "n": 0}, 1800, (0, 2700))],
)
def test_the_fixed_time_of_other_machines_stays_if_it_can(machines, fixed, corrected):
    assert corrected_times(Step(id="s", machines=machines, fixed=fixed, family="p"), "m", 1.5, 1800) == corrected


def test_a_machine_that_has_not_failed_is_not_taken_to_be_perfect():
    found = estimate_failures(
        {"old": OperatingTime(400 * HOUR, 40, [HOUR] * 39 + [500 * HOUR]), "new": OperatingTime(400 * HOUR, 0, [])}
    ).machines
    assert found["old"].every == pytest.approx(10 * HOUR, rel=0.05) and found["old"].repair < 1.5 * HOUR
    assert found["new"].every == 420 * HOUR
