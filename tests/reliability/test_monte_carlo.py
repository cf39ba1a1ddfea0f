"""Random tests, judged by each rule as it is worded, pass as often as its stated risks say."""

import numpy as np
import pytest
from scipy.stats import chi2

from benchd.reliability import Boundaries, early_boundaries, failure_boundaries, fixed_boundaries

RUNS = 200_000
TARGET, CONFIDENCE = 1000.0, 0.9


@pytest.fixture(scope="module")
def unit_arrivals():
    return np.random.default_rng(60605).exponential(size=(RUNS, 20)).cumsum(axis=1)


@pytest.fixture(params=[TARGET, 2.5 * TARGET], ids=["consumer", "producer"])
def mtbf(request):
    return request.param


@pytest.fixture
def arrivals(unit_arrivals, mtbf):
    """One row a test: the exposure at its first, second, ... failure."""
    return unit_arrivals * mtbf


def proves(exposure, freedom, confidence=CONFIDENCE):
    return 2 * exposure / chi2.ppf(confidence, np.arange(50))[freedom] >= TARGET


def passes_at_the_end(arrivals, available):
    return proves(available, 2 * (arrivals <= available).sum(axis=1) + 2)


def passes_early(arrivals, available, allowed=19, confidence=CONFIDENCE):
    # The bound peaks just before each failure, and at the program's end.
    peaks = np.minimum(arrivals[:, : allowed + 1], available)
    return proves(peaks, 2 * np.arange(allowed + 1) + 2, confidence).any(axis=1)


def assert_rate(passed, stated):
    assert 0.01 < stated < 0.999
    assert passed.mean() == pytest.approx(stated, abs=4 * np.sqrt(stated * (1 - stated) / RUNS))


@pytest.mark.parametrize("available", [2400, 6000, 9275])
def test_fixed(arrivals, mtbf, available):
    stated = fixed_boundaries(TARGET, CONFIDENCE, available).pass_probability(mtbf)
    assert_rate(passes_at_the_end(arrivals, available), stated)


@pytest.mark.parametrize(("available", "last"), [(1e6, 1), (1e6, 4), (7000, 4), (4500, 4)])
def test_failures(arrivals, mtbf, available, last):
    ending = arrivals[:, last - 1]
    passed = np.where(
        ending <= available, proves(ending, 2 * last), passes_at_the_end(arrivals, available)
    )
    stated = failure_boundaries(TARGET, CONFIDENCE, available, last).pass_probability(mtbf)
    assert_rate(passed, stated)


@pytest.mark.parametrize("available", [2400, 5400, 15500])
def test_early(arrivals, mtbf, available):
    stated = early_boundaries(TARGET, CONFIDENCE, available).pass_probability(mtbf)
    assert_rate(passes_early(arrivals, available), stated)


def test_early_keeping_its_risk(arrivals, mtbf):
    stated = early_boundaries(TARGET, CONFIDENCE, 6300, keep_risk=True).pass_probability(mtbf)
    assert_rate(passes_early(arrivals, 6300, allowed=2, confidence=0.94657), stated)


def test_a_long_early_test_that_keeps_its_risk_passes_one_in_ten_on_target(unit_arrivals):
    accept = early_boundaries(1, CONFIDENCE, 25, keep_risk=True).accept
    assert len(accept) > 10
    assert_rate((unit_arrivals[:, : len(accept)] > accept).any(axis=1), 1 - CONFIDENCE)


def test_reject_lines(arrivals, mtbf):
    rule = Boundaries((2500, 4000, 5500, 7000, 7000), (0, 100, 0, 2500, 4700))
    passed, running = np.zeros(RUNS, bool), np.ones(RUNS, bool)
    for failures, (accept, reject) in enumerate(zip(rule.accept, rule.reject, strict=True)):
        if failures:
            running &= arrivals[:, failures - 1] > reject
        passed |= running & (arrivals[:, failures] > accept)
    assert_rate(passed, rule.pass_probability(mtbf))
