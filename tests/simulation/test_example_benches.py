"""Each example against a calculation by hand, and against what the simulated units went through."""

import math
import statistics

import pytest

from benchd.config.examples import example_path
from tests.run.rehearsing import daemon

# Half the 90 % quantile of chi-square with 4 degrees of freedom: one failure.
ONE_FAILURE = 7.7794 / 2


async def run(folder, name, seed=1, exit_code=0):
    """The last status, and the truth by slot."""
    text = example_path(name).read_text(encoding="utf-8")
    async with daemon(folder, text, seed=seed, exit_when_done=True) as running:
        await running.until(lambda ledger: False)
    status, simulation = running.supervisor.status, running.simulation
    assert (status.state, running.supervisor.exit_code) == ("finished", exit_code)
    return status, {slot: simulation.truth(slot) for slot in simulation.world.units.slots}


def just_under(found, bound, share):
    return (1 - share) * bound < found <= bound


async def test_bearing_load_adds_up_the_cubes_of_its_steps(tmp_path):
    status, truths = await run(tmp_path, "bearing-load")

    def b10(ages):
        return (sum(age**1.5 for age in ages) / ONE_FAILURE * -math.log(0.9)) ** (1 / 1.5)

    by_hand = [100 * (8 + 15.625 + 27)] * 7 + [100 * (8 + 15.625) + 50 * 27]
    (result,) = status.requirements
    assert (result.verdict, result.failures) == ("pass", 1)
    assert just_under(result.stated.proven, b10(by_hand), 0.005)
    assert just_under(result.stated.proven, b10(each.hours for each in truths.values()), 0.01)


async def test_damp_heat_earns_pecks_factor(tmp_path):
    status, truths = await run(tmp_path, "damp-heat")
    (result,), by_hand = status.requirements, 12 * 1000 * 510.76
    assert (result.verdict, result.failures) == ("pass", 1)
    assert just_under(result.exposure, by_hand, 0.01)
    assert just_under(result.exposure, sum(each.hours for each in truths.values()), 0.01)
    assert result.stated.proven == pytest.approx(1e9 * ONE_FAILURE / by_hand, rel=0.01)


async def test_thermal_cycling_earns_the_square_of_its_swing(tmp_path):
    status, truths = await run(tmp_path, "thermal-cycling")
    # The slot whose board cracked misses the one cycle in which it was replaced.
    (result,), by_hand = status.requirements, (10 * 100 - 1) * 7.5625
    assert (result.verdict, result.failures) == ("pass", 1)
    assert result.exposure == pytest.approx(by_hand, rel=0.001)
    assert result.proven == pytest.approx(by_hand / ONE_FAILURE, rel=0.001)
    # The boards also felt the overshoot of 0.8 K at each end, which earns nothing.
    assert just_under(truths["boards/1"].cycles, 100 * (166.6 / 60) ** 2, 0.02)
    assert just_under(result.exposure, sum(each.cycles for each in truths.values()), 0.025)


# By search: its place among the hidden limits, and its step, signed towards the harsher.
SEARCHES = {"cold": (0, -10), "hot": (1, 10), "vibration": (2, 5)}


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
async def test_halt_finds_the_hidden_limits_to_within_one_step(tmp_path, seed):
    status, truths = await run(tmp_path, "halt", seed)
    assert status.requirements == ()
    found = set()
    for margin in status.margins:
        index, step = SEARCHES[margin.search]
        hidden = truths[margin.slot].limits[index]
        if margin.passed is None:
            assert truths[margin.slot].failed  # in an earlier search
            continue
        found.add(margin.search)
        assert 0 < (hidden.operating - margin.passed) / step <= 1
        if (margin.ceiling - hidden.operating) / step >= 0:
            assert 0 <= (margin.operating_limit - hidden.operating) / step < 1
        if (margin.ceiling - hidden.destruct) / step >= 0:
            assert 0 <= (margin.destruct_limit - hidden.destruct) / step < 1
        else:
            assert margin.destruct_limit is None
    assert found == set(SEARCHES)
    destroyed = {margin.slot for margin in status.margins if margin.destruct_limit is not None}
    assert destroyed == {slot for slot, truth in truths.items() if truth.failed} != set()


async def test_liner_wear_finds_each_rate_and_bounds_the_mean_life(tmp_path):
    status, truths = await run(tmp_path, "liner-wear")
    rates = {slot: truth.wear["bore"].rate for slot, truth in truths.items()}
    # The gauge's 0.5 µm over 28 measurements 100 h apart leaves 1.2e-4 µm/h in a rate.
    assert {each.slot: each.rate for each in status.wear} == pytest.approx(rates, abs=4e-4)
    assert [each.start for each in status.wear] == pytest.approx([6.10244] * 6, abs=0.7)
    mean, deviation = statistics.mean(rates.values()), statistics.stdev(rates.values())
    (result,), student = status.requirements, 1.4759
    by_hand = (225 - 6.10244) / (mean + student * deviation / math.sqrt(6))
    assert (result.verdict, result.proven) == ("pass", pytest.approx(by_hand, rel=0.015))
    assert result.proven < (225 - 6.10244) / mean


async def test_burn_in_fails_the_flawed_units_and_no_other(tmp_path):
    status, _ = await run(tmp_path, "burn-in", exit_code=1)
    screen = status.screen
    assert (screen.passed, screen.open, screen.yield_fraction) == (21, 0, 21 / 24)
    failed = [each.slot for each in screen.units if each.result == "fail"]
    assert failed == ["batch/5", "batch/11", "batch/18"]
