"""The promised dates, on slips that the test draws."""

import numpy as np
import pytest

from retakt.shop.learning.calibration import Outlooks, fit_scale, fit_scores


def outlooks(random, count):
    now = np.arange(count) * 3600.0
    end = now + random.uniform(1, 50, count) * 3600
    return Outlooks(now, end, end, np.ones(count))


def true_ends(random, given, slip):
    return given.end + (given.end - given.now) * slip * random.lognormal(0, 0.5, len(given.end))


@pytest.mark.parametrize("first_slip", [0.3, 0.1], ids=["steady", "after a change"])
def test_the_90_percent_date_holds_nine_times_in_ten_and_nearly_so_for_far_ends(first_slip):
    random, held = np.random.default_rng(0), []
    for _ in range(10):
        given, new = outlooks(random, 400), outlooks(random, 400)
        ends = true_ends(random, given, np.repeat([first_slip, 0.3], 200))
        scale = fit_scale(given, ends)
        scores = fit_scores(scale, given, given._replace(end=ends), np.ones(400, bool))
        in_time = true_ends(random, new, 0.3) <= new.end + scale.of(new) * scores.quantile(0.9)
        is_near = new.end - new.now < 25 * 3600
        held.append((in_time[is_near].mean(), in_time[~is_near].mean()))
    assert np.mean(held) == pytest.approx(0.9, abs=0.03)
    assert np.mean(held, axis=0).min() > 0.85  # a flat buffer would hold for about 80% of the far ends
