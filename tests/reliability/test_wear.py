from math import inf, nan, sqrt

import numpy as np
import pytest
from scipy import optimize, stats

from benchd.reliability.wear import WearLine, group_wear, wear_life
from benchd.reliability.wear_acceptance import accept_rate, rate_normality

HOURS = np.linspace(100, 2000, 6)


def rates_with(mean, deviation, count):
    scores = stats.norm.ppf((np.arange(count) + 0.5) / count)
    return list(mean + deviation * scores / scores.std(ddof=1))


def line_of(exposures, values):
    return WearLine.through(zip(map(float, exposures), map(float, values), strict=True))


@pytest.mark.parametrize(("rate", "life"), [(9.9542e-3, 21_990), (0.01992, 10_989)])
def test_published_lives_of_a_cylinder_liner(rate, life):
    assert group_wear([rate], 6.10244, 225, 0.9).mean_life == pytest.approx(life, abs=0.6)
    line = line_of(HOURS, 6.10244 + rate * HOURS)
    assert wear_life(line, 225, 2000, 0.9).remaining == pytest.approx(life - 2000, abs=0.6)


def test_the_published_sample_is_not_rejected_and_not_proven():
    test = accept_rate(rates_with(7.69982e-3, 2.21215e-3, 37), 7.5e-3, 0.95)
    assert (test.t, test.critical) == pytest.approx((0.54945, 1.6883), abs=1e-5)
    assert test.finding == "not rejected"


@pytest.mark.parametrize(
    ("permitted", "finding"),
    [
        (8.32e-3, "proven"),
        (8.31e-3, "not rejected"),
        (7.09e-3, "not rejected"),
        (7.08e-3, "rejected"),
    ],
)
def test_findings_change_at_the_critical_values(permitted, finding):
    # 7.69982e-3 ± 1.6883 * 2.21215e-3 / √37 is 7.0858e-3 and 8.3138e-3.
    assert accept_rate(rates_with(7.69982e-3, 2.21215e-3, 37), permitted, 0.95).finding == finding


def test_group_lives_follow_from_tabled_factors():
    # For n = 10: t(0.95) = 1.8331, z(0.9) = 1.2816, and the 90/95 tolerance factor is 2.355.
    group = group_wear(rates_with(0.01, 0.002, 10), 5, 225, 0.95)
    assert group.mean_life == pytest.approx(22_000)
    assert group.mean_life_lower == pytest.approx(
        220 / (0.01 + 1.8331 * 0.002 / sqrt(10)), rel=1e-5
    )
    assert group.guaranteed_life == pytest.approx(220 / (0.01 + 1.2816 * 0.002), rel=1e-4)
    assert group.guaranteed_life_lower == pytest.approx(220 / (0.01 + 2.355 * 0.002), rel=1e-4)


@pytest.mark.parametrize("scale", [1, 1e-25])
def test_shapiro_and_wilks_own_example(scale):
    weights = [148, 154, 158, 160, 161, 162, 166, 170, 182, 195, 236]
    normality = rate_normality([scale * each for each in weights])
    assert normality.w == pytest.approx(0.79, abs=0.005)
    assert normality.p_value < 0.01


def test_rates_without_scatter_test_nothing():
    assert accept_rate([0.3, 0.1 + 0.2], 1, 0.9) is None
    assert accept_rate([0.3], 1, 0.9) is None
    assert rate_normality([1, 1, 1]) is None
    assert rate_normality([1, 2]) is None


@pytest.mark.parametrize("offset", [0, 1e9])
def test_merged_lines_equal_one_regression(offset):
    random = np.random.default_rng(1)
    x = random.integers(0, 30, 60).astype(float)
    y = 3 + 0.5 * x + random.normal(0, 0.01, 60)
    (slope, _), (residual,), *_ = np.polyfit(x, y, 1, full=True)
    for cut in (0, 1, 2, 31, 60):
        line = line_of(x[:cut] + offset, y[:cut]).merge(line_of(x[cut:] + offset, y[cut:]))
        assert (line.count, line.rate, line.residual) == pytest.approx(
            (60, slope, residual), rel=1e-4
        )


@pytest.mark.parametrize("noise", [0.5, 12])
def test_the_bound_is_where_the_confidence_band_meets_the_limit(noise):
    values = 6 + 0.01 * HOURS + np.random.default_rng(2).normal(0, noise, 6)
    fit, covariance = np.polyfit(HOURS, values, 1, cov=True)

    def band(x):
        return fit @ (x, 1) + stats.t.ppf(0.99, 4) * sqrt((x, 1) @ covariance @ (x, 1)) - 225

    life = wear_life(line_of(HOURS, values), 225, 2000, 0.99)
    assert life.remaining_lower == pytest.approx(optimize.brentq(band, 2000, 1e7) - 2000)
    wall = wear_life(line_of(HOURS, 300 - values), 75, 2000, 0.99, falling=True)
    assert wall == pytest.approx(
        (-life.rate, 300 - life.start, life.remaining, life.remaining_lower)
    )


def test_lives_that_do_not_exist_are_none():
    assert wear_life(line_of([5, 5], [1, 2]), 9, 5, 0.9) == (None,) * 4
    assert wear_life(line_of([0, 1], [1, 2]), 9, 1, 0.9) == (1, 1, 7, None)
    assert wear_life(line_of([0, 1, 2], [1, 1, 1]), 9, 2, 0.9) == (0, 1, None, None)
    assert wear_life(line_of([0, 1, 2], [1, 6, 11]), 9, 2, 0.9) == (5, 1, 0, 0)
    assert group_wear([-1, -1.1], 0, 9, 0.9)[4:] == (None,) * 4


@pytest.mark.parametrize("bad", [nan, inf])
def test_what_is_no_number_is_refused(bad):
    with pytest.raises(ValueError, match="finite"):
        WearLine().add(1, bad)
    with pytest.raises(ValueError, match="finite"):
        group_wear([1, bad], 0, 9, 0.9)


TRIALS = 4000
NINE_IN_TEN = pytest.approx(0.9, abs=3 * sqrt(0.09 / TRIALS))


def test_a_units_bound_covers_as_often_as_it_says():
    readings = 5 + 0.01 * HOURS + np.random.default_rng(3).normal(0, 3, (TRIALS, 6))
    bounds = [wear_life(line_of(HOURS, each), 225, 2000, 0.9).remaining_lower for each in readings]
    assert np.mean(np.array(bounds) <= 20_000) == NINE_IN_TEN


@pytest.mark.parametrize("start_deviation", [0, 40])
def test_a_groups_bounds_cover_as_often_as_they_say(start_deviation):
    random = np.random.default_rng(4)
    rates = random.normal(0.01, 0.002, (TRIALS, 5)).tolist()
    starts = random.normal(5, start_deviation, (TRIALS, 5)).tolist()
    groups = [group_wear(*sample, 225, 0.9) for sample in zip(rates, starts, strict=True)]
    guaranteed = optimize.brentq(
        lambda x: 0.01 * x + 1.28155 * np.hypot(start_deviation, 0.002 * x) - 220, 0, 22_000
    )
    assert np.mean([each.mean_life_lower <= 22_000 for each in groups]) == NINE_IN_TEN
    assert np.mean([each.guaranteed_life_lower <= guaranteed for each in groups]) == NINE_IN_TEN
