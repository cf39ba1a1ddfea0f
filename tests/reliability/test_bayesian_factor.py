"""The Bayesian acceleration factor, against Briš's example and by simulation."""

import numpy as np
import pytest
from scipy.integrate import quad

from benchd.reliability import FactorPrior, NoEstimateError, arrhenius_factor

F, H = 1.1063, 0.01435
PRIOR = FactorPrior(median=1 / H, shape=F + 1)
POSTERIOR = PRIOR.posterior(7.247e6, 1, 1e7, 3)


def test_the_equations_give_a_factor_of_43_83():
    assert POSTERIOR.mean == pytest.approx(43.83, abs=0.005)


def test_the_test_time_is_the_classical_one_over_the_factor():
    assert POSTERIOR.exposure_needed(1e7, 0, 0.9) == pytest.approx(2.3026e7 / 43.83, rel=2e-4)


def test_the_posterior_is_that_of_simulated_products_with_the_same_failures():
    random, size = np.random.default_rng(2), 3_000_000
    factor = random.gamma(F + 1, size=size) / random.gamma(F + 1, size=size) / H
    rate = np.exp(random.uniform(np.log(1e-10), np.log(1e-6), size))
    alike = (random.poisson(rate * 7.247e6) == 1) & (random.poisson(rate * factor * 1e7) == 3)
    factor, rate = factor[alike], rate[alike]
    assert rate.size > 5000
    assert POSTERIOR.mean == pytest.approx(factor.mean(), abs=4 * factor.std() / rate.size**0.5)
    assert POSTERIOR.risk(5e7) == pytest.approx(np.mean(rate >= 1 / 5e7), abs=0.02)
    assert np.mean(factor < POSTERIOR.quantile(0.1)) == pytest.approx(0.1, abs=0.015)


@pytest.mark.parametrize(("low", "high"), [(0.5, 1.3), (0.85, 1.4), (0.89, 0.91)])
def test_the_range_of_activation_energy_holds_95_percent(low, high):
    prior = FactorPrior.from_activation_energy(70, 125, 0.9, low, high)
    assert prior.median == arrhenius_factor(70, 125, 0.9)

    def density(x):
        return (4 * x / (1 + x) ** 2) ** prior.shape / x

    ends = [arrhenius_factor(70, 125, energy) / prior.median for energy in (low, high)]
    assert quad(density, *ends)[0] / (2 * quad(density, 0, 1)[0]) == pytest.approx(0.95, abs=1e-6)


def test_with_no_use_the_factor_keeps_its_prior():
    assert PRIOR.posterior(0, 0, 1e7, 3).mean == pytest.approx((F + 1) / F / H)


def test_many_failures_outweigh_the_prior():
    assert PRIOR.posterior(1e9, 10**6, 1e9, 5 * 10**6).mean == pytest.approx(5, rel=1e-4)


def test_no_failure_gives_no_posterior():
    with pytest.raises(NoEstimateError, match="no failure in use or in test"):
        PRIOR.posterior(1e6, 0, 1e6, 0)


def test_an_infinite_mean_is_refused():
    with pytest.raises(NoEstimateError, match="no finite mean"):
        FactorPrior(50, 0.8).posterior(1e6, 0, 1e6, 2).exposure_needed(1e7, 0, 0.9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((125, 70, 0.9, 0.5, 1.3), "hotter"),
        ((70, 125, 0.4, 0.5, 1.3), "inside its range"),
        ((70, 125, 0.9, 0.9 - 1e-9, 0.9 + 1e-9), "too narrow"),
    ],
)
def test_a_bad_range_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        FactorPrior.from_activation_energy(*arguments)
