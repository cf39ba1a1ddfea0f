import math

import numpy as np
import pytest
from scipy.special import gammaincinv

from benchd import reliability as rel
from benchd.reliability.erlang import erlang_quantile

TRIALS = 40_000


def close_to(observed, chance):
    return abs(observed - chance) < 4 * math.sqrt(chance * (1 - chance) / TRIALS)


def play(rule, mtbf, seed):
    """The share of random tests that pass, and their mean exposure."""
    random = np.random.default_rng(seed)
    now, running, passed = np.zeros(TRIALS), np.ones(TRIALS, bool), 0
    for failures, accept in enumerate(rule.accept):
        now[running] += random.exponential(mtbf, running.sum())
        done = running & (now >= accept)
        now[done] = accept
        passed += done.sum()
        running &= ~done & (now > (*rule.reject, math.inf)[failures + 1])
    return passed / TRIALS, now.mean()


@pytest.mark.parametrize("events", [1, 2, 3, 10, 77, 1000, 1001])
def test_the_quantile_agrees_with_scipy(events):
    for chance in (1e-99, 1e-15, 1e-4, 0.1, 0.4999, 0.5, 0.51, 0.9, 0.999999, 1 - 1e-15):
        expected = gammaincinv(events, chance)
        assert erlang_quantile(chance, events) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(("ratio", "failures", "exposure"), [(3, 5, 9.275), (2, 14, 20.128)])
def test_fixed_plans_are_the_published_ones_and_keep_their_risks(ratio, failures, exposure):
    plan = rel.fixed_plan(1, ratio, 0.1, 0.1)
    assert (plan.accept_failures, round(plan.exposure, 3)) == (failures, exposure)
    counts = np.random.default_rng(1).poisson([plan.exposure, plan.exposure / ratio], (TRIALS, 2))
    assert close_to((counts[:, 0] <= failures).mean(), plan.consumer_risk)
    assert close_to((counts[:, 1] > failures).mean(), plan.producer_risk)


@pytest.mark.parametrize("design", [(3, 0.1, 0.1), (1.5, 0.2, 0.05), (2, 0.01, 0.3)])
def test_random_sequential_tests_meet_the_risks_and_the_mean_exposure(design):
    ratio, consumers, producers = design
    rule = rel.sequential_boundaries(50, 50 * ratio, consumers, producers)
    assert close_to(play(rule, 50, 2)[0], consumers)
    passed, spent = play(rule, 50 * ratio, 3)
    assert close_to(1 - passed, producers)
    assert rule.expected_exposure(50 * ratio) == pytest.approx(spent, rel=0.015)
    assert spent < 0.8 * rel.fixed_plan(50, 50 * ratio, consumers, producers).exposure


@pytest.mark.parametrize("ratio", [2.5, 5, 30, 1e6])
def test_sequential_risks_hold_at_the_extremes(ratio):
    for consumers, producers in [(1e-6, 0.5), (0.5, 1e-6), (0.5, 0.49), (0.05, 0.05), (0.9, 0.05)]:
        rule = rel.sequential_boundaries(1, ratio, consumers, producers)
        assert rule.pass_probability(1) <= consumers
        assert 1 - rule.pass_probability(ratio) <= producers


@pytest.mark.parametrize("design", [rel.fixed_plan, rel.sequential_boundaries])
@pytest.mark.parametrize(
    "given", [(1.0001, 0.1, 0.1), (1, 0.1, 0.1), (2, 0, 0.1), (2, 0.5, 0.5), (math.nan, 0.1, 0.1)]
)
def test_an_absurd_design_is_refused(design, given):
    with pytest.raises(ValueError, match=r"risk|good"):
        design(1, *given)


def test_attribute_plans_are_the_published_ones():
    assert rel.attribute_plan(0.9, 0.95, missions=0.48, shape=1.5).units == 86
    assert rel.attribute_plan(0.8, 0.9).units == 11
    # Injector nozzles: a hazard of 4e-4 an hour at 3,500 h, tested for 1,000 h.
    surviving, test = math.exp(-4e-4 * 3500 / 2.5), {"missions": 1000 / 3500, "shape": 2.5}
    plans = [rel.attribute_plan(surviving, 0.9, allowed, **test) for allowed in range(3)]
    assert [plan.units for plan in plans] == [95, 160, 219]
    assert round(plans[0].failing(surviving), 6) == 0.024139
    assert round(rel.AttributePlan(125, 2, **test).pass_probability(surviving), 3) == 0.417


def test_random_weibull_lives_meet_an_attribute_plans_risk():
    plan = rel.attribute_plan(0.8, 0.9, 2, missions=1.5, shape=2)
    lives = np.random.default_rng(4).weibull(2, (TRIALS, plan.units)) / math.sqrt(-math.log(0.8))
    assert close_to(((lives < 1.5).sum(axis=1) <= 2).mean(), plan.pass_probability(0.8))
    assert plan.pass_probability(0.8) <= 0.1


def test_expected_lengths_are_the_published_ones():
    assert round(rel.expected_length(1000, 10, 3, replaced=False), 2) == 336.11
    assert rel.expected_length(1000, 10, 3, replaced=True) == 300


def test_the_truth_lies_within_the_stated_precision():
    failures = rel.failures_for_precision(0.3, 0.9)
    assert failures / gammaincinv(failures, 0.05) <= 1.3
    assert (failures - 1) / gammaincinv(failures - 1, 0.05) > 1.3
    estimates = np.random.default_rng(5).exponential(1, (TRIALS, failures)).mean(axis=1)
    assert (abs(1 - estimates) <= 0.3 * estimates).mean() >= 0.9
