"""The gamma prior, against the NIST/SEMATECH e-Handbook (8.3.1.5) and by simulation."""

from math import inf, nan

import numpy as np
import pytest

from benchd.reliability import GammaPrior, mtbf_bounds

NIST = GammaPrior(2.863, 1522.46)


def test_two_quantiles_give_the_handbooks_prior():
    prior = GammaPrior.from_quantiles(median=600, lower=250, confidence=0.95)
    assert prior.shape == pytest.approx(2.863, abs=5e-4)
    assert prior.exposure == pytest.approx(1522.5, abs=0.3)
    assert prior.bound(0, 0, 0.5) == pytest.approx(600)
    assert prior.bound(0, 0, 0.95) == pytest.approx(250)


def test_the_prior_shortens_the_handbooks_test():
    needed = NIST.exposure_needed(500, failures=2, confidence=0.8)
    assert needed == pytest.approx(1756, abs=0.5)
    assert NIST.bound(needed, 2, 0.8) == pytest.approx(500)
    assert NIST.risk(500, needed, 2) == pytest.approx(0.2)


def test_a_prior_that_proves_the_target_alone_needs_no_exposure():
    assert NIST.exposure_needed(200, 0, 0.9) == 0


@pytest.mark.parametrize("earlier", [0, 3])
def test_earlier_tests_prove_what_they_would_if_pooled(earlier):
    pooled = mtbf_bounds(7000, earlier + 1, 0.9).lower
    assert GammaPrior.from_tests(5000, earlier).bound(2000, 1, 0.9) == pytest.approx(pooled)


def test_a_weight_discounts_exposure_and_failures_alike():
    assert GammaPrior.from_tests(5000, 4, weight=0.5) == GammaPrior.from_tests(2500, 2)


def test_the_bound_covers_products_drawn_from_the_prior():
    random = np.random.default_rng(1)
    rates = random.gamma(NIST.shape, 1 / NIST.exposure, 200_000)
    failures = random.poisson(rates * 1756)
    bounds = np.array([NIST.bound(1756, r, 0.8) for r in range(failures.max() + 1)])
    assert np.mean(1 / rates >= bounds[failures]) == pytest.approx(0.8, abs=0.004)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: GammaPrior(0, 1), "shape"),
        (lambda: GammaPrior(1, inf), "exposure"),
        (lambda: GammaPrior(1e-9, 1).bound(1, 0, 0.9), "no finite bound"),
        (lambda: GammaPrior.from_quantiles(250, 600), "below the median"),
        (lambda: GammaPrior.from_quantiles(600, 250, 0.05), "above 50 %"),
        (lambda: GammaPrior.from_quantiles(600, 599.9999), "no gamma prior"),
        (lambda: GammaPrior.from_tests(100, 1, weight=2), "weight"),
        (lambda: NIST.bound(nan, 0, 0.9), "exposure"),
        (lambda: NIST.exposure_needed(500, -1, 0.9), "failures"),
    ],
)
def test_a_bad_argument_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
