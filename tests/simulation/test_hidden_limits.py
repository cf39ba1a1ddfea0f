import statistics

import pytest

from tests.simulation.benches import HOUR, OVEN, Stand, table

HEAT = {"stress": "chamber.temperature", "operating": "90 °C", "destruct": "100 °C"}
COLD = HEAT | {"direction": "down", "operating": "-20 °C", "destruct": "-30 °C"}


def answers(stand, *levels):
    found = []
    for level in levels:
        stand.set("chamber.temperature", level)
        found.append(stand.at(stand.world.time + 2 * HOUR).ask("1"))
    return found


@pytest.mark.parametrize(
    ("limit", "inside", "between", "beyond"), [(HEAT, 85, 95, 103), (COLD, -15, -25, -35)]
)
def test_a_unit_recovers_from_its_operating_limit_but_not_from_its_destruct_limit(
    tmp_path, limit, inside, between, beyond
):
    stand = Stand(tmp_path, OVEN + table("limits", **limit)).start()
    assert answers(stand, inside, between, 25) == [True, False, True]
    assert not stand.simulation.truth("a/1").failed
    assert answers(stand, beyond, 25) == [False, False]
    assert stand.simulation.truth("a/1").failures == 1


def test_a_unit_feels_the_true_level_and_not_the_reading(tmp_path):
    lie = table("faults", kind="offset", channel="chamber.temperature", at="0 h", value="30 K")
    assert answers(Stand(tmp_path, OVEN + table("limits", **HEAT) + lie).start(), 80) == [True]


@pytest.mark.parametrize(("level", "recovers"), [(95, True), (103, False)])
def test_a_restart_neither_heals_nor_harms(tmp_path, level, recovers):
    text = OVEN + table("limits", **HEAT)
    stand = Stand(tmp_path, text).start()
    answers(stand, level)
    again = Stand(tmp_path, text, seed=2, saved=stand.simulation.save())
    assert [again.ask("1"), *answers(again, 25)] == [False, recovers]


def test_limits_scatter_as_stated_and_by_seed(tmp_path):
    text = OVEN.replace("units = 3", "units = 400") + table("limits", **HEAT, scatter="4 K")

    def limits(seed):
        truth = Stand(tmp_path, text, seed=seed).simulation.truth
        return [truth(f"a/{n + 1}").limits[0] for n in range(400)]

    drawn = limits(1)
    levels = [each.operating for each in drawn]
    assert statistics.mean(levels) == pytest.approx(90, abs=0.6)
    assert statistics.stdev(levels) == pytest.approx(4, abs=0.45)
    assert [each.destruct - each.operating for each in drawn] == pytest.approx([10] * 400)
    assert limits(1) == drawn != limits(2)


def test_a_flaw_is_in_one_unit_and_leaves_with_it(tmp_path):
    stand = Stand(tmp_path, OVEN + table("limits", **HEAT, slots=["a/1"])).start()
    assert [*answers(stand, 95), stand.ask("2")] == [False, True]
    stand.world.units.renew("a/1", "new")
    assert answers(stand, 95) == [True]
