"""Trend, growth, comparison and prediction, against published figures and seeded simulations."""

import math

import numpy as np
import pytest

from benchd import reliability as r

# NIST e-Handbook 8.2.3.4 and 8.4.5.2
REPAIRS, END = [5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478], 1500


def test_trend_and_growth_give_the_handbook_figures():
    trend, growth = r.trend_test(REPAIRS, END), r.crow_amsaa(REPAIRS, END)
    assert trend.handbook == pytest.approx(37.228, abs=1e-3)
    assert trend.laplace == pytest.approx(-1.3269, abs=1e-4)
    assert growth.shape == pytest.approx(0.5372, abs=1e-4)
    assert growth.present_mtbf == pytest.approx(279.21, abs=0.01)
    assert END / (10 * growth.unbiased_shape) == pytest.approx(310.23, abs=0.01)


def test_trend_tests_keep_their_level_and_growth_bounds_their_coverage():
    samples = np.random.default_rng(1).random((4000, 6))
    trends = [r.trend_test(each, 1) for each in samples]
    assert np.mean([t.laplace_p < 0.05 for t in trends]) == pytest.approx(0.05, abs=0.012)
    assert np.mean([t.handbook_p < 0.05 for t in trends]) == pytest.approx(0.05, abs=0.012)
    fits = [r.crow_amsaa(each**2, 1) for each in samples]
    covered = [fit.shape_lower <= 0.5 <= fit.shape_upper for fit in fits]
    assert np.mean(covered) == pytest.approx(0.9, abs=0.015)


def test_five_failures_against_none_are_five_tosses_of_a_coin():
    found = r.compare_rates(60_000, 5, 60_000, 0)
    assert (found.p_higher, found.p_lower) == pytest.approx((0.03125, 1))
    assert found.lower == pytest.approx(0.05**0.2 / (1 - 0.05**0.2))
    assert found.ratio == found.upper == math.inf


def test_bounds_on_a_ratio_of_rates_cover_it():
    counts = np.random.default_rng(2).poisson((3 * 4, 1 * 10), (2000, 2))
    found = [r.compare_rates(4, ours, 10, theirs) for ours, theirs in counts]
    assert 0.9 <= np.mean([each.lower <= 3 <= each.upper for each in found]) < 0.97


def test_upkeep_is_shares_of_time():
    assert r.upkeep(90, [4, 6], 20) == r.Upkeep(mttr=5, availability=0.9, utilisation=0.75)


@pytest.mark.parametrize(
    "call",
    [
        lambda: r.trend_test([], 1),
        lambda: r.crow_amsaa([1], 2),
        lambda: r.crow_amsaa([2, 2], 2),
        lambda: r.compare_rates(1, 0, 1, 0),
        lambda: r.upkeep(1, []),
    ],
)
def test_too_few_data_give_no_estimate(call):
    with pytest.raises(r.NoEstimateError):
        call()


def test_the_chance_to_survive_with_no_failure_has_a_closed_form():
    assert r.pass_chances(r.Boundaries((400,)), 100, 0) == pytest.approx([(100 / 400) ** 0.5])


@pytest.mark.parametrize(
    "lines",
    [
        r.fixed_boundaries(1, 0.9, 10),
        r.early_boundaries(1, 0.9, 10),
        r.Boundaries((4.4, 5.8, 7.2, 8.6, 9.9, 9.9, 9.9), (0, 0, 0, 2.5, 3.5, 4.9, 6.3)),
    ],
)
def test_chances_to_pass_agree_with_simulated_tests(lines):
    random, runs = np.random.default_rng(3), 40_000
    rates = random.gamma(2 + 1, 1 / (3 + 2), runs)
    at, undecided, passed = np.full(runs, 2.0), np.ones(runs, bool), [0.0]
    for count in range(1, len(lines.accept)):
        at += random.exponential(1 / rates)
        passed.append(np.mean(undecided & (at >= lines.accept[count])))
        undecided &= at < lines.accept[count]
        if count + 1 < len(lines.reject):
            undecided &= at > lines.reject[count + 1]
    found = r.pass_chances(lines, 2, 1, prior_shape=2, prior_exposure=3)
    assert found == pytest.approx(passed, abs=0.007)
