import statistics

import pytest

from tests.simulation.benches import HOUR, OVEN, PRESS, Stand, table

GAP = '[[wear]]\nname = "gap"\nunit = "µm"\nlimit = "500 µm"\n'
PAD = '[[wear]]\nname = "pad"\nchannel = "plc.wear"\nlimit = "0.2 mm"\nfalling = true\n'


def worn(stand, slot="a/1"):
    return stand.simulation.truth(slot).wear["gap"]


@pytest.mark.parametrize(("level", "factor"), [(60, 1), (80, 4), (90, 8)])
def test_wear_follows_the_stress_that_a_unit_really_gets(tmp_path, level, factor):
    stand = Stand(tmp_path, OVEN + GAP + table("wear", name="gap", rate="2 µm")).start()
    stand.set("chamber.temperature", level)
    before = worn(stand.at(2 * HOUR)).value
    assert worn(stand.at(7 * HOUR)).value - before == pytest.approx(2 * 5 * factor)


def test_running_in_is_quick_at_first_and_then_over(tmp_path):
    model = table("wear", name="gap", rate="1 µm", run_in="30 µm", run_in_lasts="40 h")
    stand = Stand(tmp_path, OVEN + GAP + model).start()

    def extra(hours):
        return worn(stand.at(hours * HOUR)).value - stand.simulation.truth("a/1").hours

    assert extra(0) == 0
    assert 15 < extra(5) < 30
    assert [extra(11), extra(20)] == pytest.approx([30, 30])


def test_rates_and_measurements_scatter_as_stated(tmp_path):
    model = table("wear", name="gap", rate="2 µm", scatter="20 %", noise="3 µm")
    stand = Stand(tmp_path, OVEN.replace("units = 3", "units = 400") + GAP + model)
    slots = [f"a/{n + 1}" for n in range(400)]
    rates = [worn(stand, slot).rate for slot in slots]
    assert statistics.mean(rates) == pytest.approx(2, abs=0.06)
    assert statistics.stdev(rates) == pytest.approx(0.4, abs=0.05)
    assert statistics.stdev(map(stand.world.wearings[0].gauge, slots)) == pytest.approx(3, abs=0.35)


def test_a_channel_falls_with_the_cycles_and_a_new_unit_starts_afresh(tmp_path):
    model = table("wear", name="pad", start="1.5 mm", rate="1 µm", per="1 cycles")
    stand = Stand(tmp_path, PRESS + PAD + model).start().at(400)
    assert stand.read("plc.wear") == pytest.approx(1.4, abs=0.0011)
    stand.world.units.renew("a/1", "new")
    assert stand.read("plc.wear") == 1.5


def test_a_wear_channel_with_no_model_stays_inside_its_limit(tmp_path):
    assert Stand(tmp_path, PRESS + PAD).read("plc.wear") > 0.2
