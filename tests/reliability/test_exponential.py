import doctest
import math
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

from benchd.reliability import event_compression, exposure_needed, failures_allowed, mtbf_bounds

CYCLES_AN_HOUR, HOURS_A_YEAR = 11.42, 2500


def test_car_electronics_prove_the_published_values():
    proven = [mtbf_bounds(60000, r, 0.95).lower for r in range(6)]
    assert proven == pytest.approx([20028.5, 12647.9, 9530.2, 7738.3, 6554.9, 5707.2], abs=0.05)
    assert failures_allowed(60000, 10000, 0.95) == 1


def test_the_master_controller_passes_with_two_failures_and_no_more():
    cycles = mtbf_bounds(1_975_000, 2, 0.9).lower
    assert cycles == pytest.approx(371_079, abs=0.5)
    assert event_compression(cycles, CYCLES_AN_HOUR) == pytest.approx(32_493.8, abs=0.05)
    hours = event_compression(1_975_000, CYCLES_AN_HOUR)
    assert mtbf_bounds(hours / HOURS_A_YEAR, 0, 0.9).lower == pytest.approx(30.04, abs=0.005)
    assert failures_allowed(hours, 30_000, 0.9) == 2


def test_the_master_controllers_rounded_plan_cannot_pass():
    year = CYCLES_AN_HOUR * HOURS_A_YEAR
    assert mtbf_bounds(1_969_950 / year, 0, 0.9).lower == pytest.approx(29.97, abs=0.005)
    assert failures_allowed(1_969_950, 30 * year, 0.9) is None
    assert math.ceil(exposure_needed(30 * year, 0, 0.9)) == 1_972_165


def test_the_landing_gear_proves_the_published_rate():
    bounds = mtbf_bounds(16_876, 0, 0.9)
    assert bounds == (pytest.approx(7329.2, abs=0.05), None, None)
    assert 1 / bounds.lower == pytest.approx(1.36441e-4, abs=5e-10)


def test_exposure_needed_matches_the_published_values():
    multiples = [exposure_needed(1, 0, c) for c in (0.6, 0.8, 0.9, 0.95, 0.99)]
    assert multiples == pytest.approx([0.9163, 1.6094, 2.3026, 2.9957, 4.6052], abs=5e-5)
    assert exposure_needed(500, 2, 0.8) == pytest.approx(2139.5, abs=0.05)  # NIST 8.3.1.5


@pytest.mark.parametrize("failures", [1, 2, 17, 400])
@pytest.mark.parametrize("failure_terminated", [False, True])
def test_each_end_of_an_interval_leaves_its_poisson_tail(failures, failure_terminated):
    bounds = mtbf_bounds(900, failures, 0.9, two_sided=True, failure_terminated=failure_terminated)
    assert poisson.cdf(failures - failure_terminated, 900 / bounds.lower) == pytest.approx(0.05)
    assert poisson.sf(failures - 1, 900 / bounds.upper) == pytest.approx(0.05)
    assert bounds.estimate == 900 / failures


def test_no_failure_gives_no_upper_end_and_no_exposure_proves_nothing():
    assert mtbf_bounds(1, 0, 0.9, two_sided=True) == (pytest.approx(1 / math.log(20)), None, None)
    assert mtbf_bounds(0, 0, 0.9).lower == mtbf_bounds(0, 3, 0.9).lower == 0


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(1e-6, 1e9), st.integers(0, 10**6), st.floats(0.01, 0.9999))
def test_failures_allowed_steps_exactly_at_the_exposure_needed(target, failures, confidence):
    needed = exposure_needed(target, failures, confidence)
    assert failures_allowed(needed, target, confidence) == failures
    short = failures_allowed(math.nextafter(needed, 0), target, confidence)
    assert short == (failures - 1 if failures else None)


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (mtbf_bounds, (-1, 0, 0.9), "exposure"),
        (mtbf_bounds, (math.nan, 0, 0.9), "exposure"),
        (mtbf_bounds, (1, -1, 0.9), "failures"),
        (mtbf_bounds, (1, 1.5, 0.9), "failures"),
        (mtbf_bounds, (1, 0, 90), "confidence"),
        (exposure_needed, (0, 0, 0.9), "target"),
        (failures_allowed, (math.inf, 1, 0.9), "exposure"),
        (failures_allowed, (0, 1, 1), "confidence"),
    ],
)
def test_a_bad_argument_is_named(function, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        function(*arguments)


def test_importing_the_package_loads_no_numerical_library():
    code = "import sys, benchd.reliability; print({'numpy', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_manuals_example_runs_as_printed():
    manual = Path(__file__).parents[2] / "docs" / "methods.md"
    result = doctest.testfile(str(manual), module_relative=False, encoding="utf-8")
    assert (result.failed, result.attempted > 0) == (0, True)
