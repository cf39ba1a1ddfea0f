from math import inf

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

from benchd.reliability import LifeData, kaplan_meier, plotting_positions
from tests.reliability.life_samples import lives, mixed, suspended


def test_kaplan_meier_agrees_with_scipy_on_ties_and_counts():
    chance = np.random.default_rng(1)
    time, count = chance.integers(1, 20, 60), chance.integers(1, 4, 60)
    failed = chance.random(60) < 0.6
    curve = kaplan_meier(LifeData(time, np.where(failed, time, inf), count))
    units = stats.CensoredData.right_censored(np.repeat(time, count), np.repeat(~failed, count))
    assert curve.time.tolist() == sorted(set(time[failed]))
    assert curve.reliability == approx(stats.ecdf(units).sf.evaluate(curve.time))


def test_without_suspensions_the_bounds_are_clopper_and_pearsons():
    curve = kaplan_meier(LifeData.of([1, 2, 2, 3, 4]), 0.9)
    for lower, upper, left in zip(curve.lower, curve.upper, [4, 2, 1, 0], strict=True):
        assert (lower, upper) == approx(tuple(stats.binomtest(left, 5).proportion_ci(0.9)))


def test_the_bounds_hold_at_least_as_often_as_they_say():
    chance, held = np.random.default_rng(2), []
    for _ in range(500):
        life = lives(chance, "weibull", 40, 0.5)
        curve = kaplan_meier(suspended(life, chance.uniform(0, 2500, 40)), 0.9)
        held.append(curve.lower[9] <= np.exp(-((curve.time[9] / 1000) ** 2)) <= curve.upper[9])
    assert 0.9 <= np.mean(held) < 0.98


def test_adjusted_ranks_follow_johnsons_rule_unit_by_unit():
    data = LifeData(
        [10, 30, 30, 45, 49, 82, 90], [inf, 30, inf, inf, 49, 82, inf], [1, 2, 1, 2, 3, 1, 1]
    )
    ranks = [0]
    for reverse, kind in zip(range(11, 0, -1), "SFFSSSFFFFS", strict=True):
        if kind == "F":
            ranks.append((reverse * ranks[-1] + 12) / (reverse + 1))
    points = plotting_positions(data)
    assert points.time.tolist() == [30, 30, 49, 49, 49, 82]
    assert points.probability == approx((np.array(ranks[1:]) - 0.3) / 11.4)


def test_huge_counts_share_a_point():
    points = plotting_positions(LifeData([1, 2], [1, 2], [1e12, 1e12]))
    assert points.probability == approx([0.25, 0.75])


@pytest.mark.parametrize("data", [LifeData.of(), LifeData.of([0], [5, 6])])
def test_no_failure_gives_no_point(data):
    assert plotting_positions(data).time.size == kaplan_meier(data).time.size == 0


def test_common_checks_give_the_fraction_found_failed():
    data = LifeData([0, 10, 20], [10, 20, 30], [2, 3, 5])
    curve, points = kaplan_meier(data), plotting_positions(data)
    assert curve.time.tolist() == points.time.tolist() == [10, 20, 30]
    assert (curve.reliability, curve.lower) == (approx([0.8, 0.5, 0]), None)
    assert points.probability == approx(np.array([1.7, 4.7, 9.7]) / 10.4)


def test_one_interval_is_one_step():
    assert plotting_positions(LifeData([1], [2])).probability == approx([0.5])


@pytest.mark.parametrize("seed", range(5))
def test_no_time_would_gain_from_more_probability_than_turnbulls_estimate_gives_it(seed):
    data = mixed(np.random.default_rng(seed), "weibull", 150, 0.7)
    curve = kaplan_meier(data)

    def holds(times):
        lower, upper = data.lower[:, None], data.upper[:, None]
        return (times == upper) | ((lower < times) & (times < upper))

    chance = holds(np.append(curve.time, inf)) @ -np.diff(curve.reliability, prepend=1, append=0)
    gain = data.count / chance @ holds(data.upper) / data.count.sum()
    assert gain.max() == approx(1, abs=1e-5)
