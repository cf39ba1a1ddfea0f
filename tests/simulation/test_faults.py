import math

import pytest

from benchd.instruments import BadReplyError, LinkDownError, NoReplyError
from tests.simulation.benches import HOUR, OVEN, PRESS, Stand, table


def faulty(tmp_path, text, **keys):
    """A started stand, a minute into a fault that begins at 2 h."""
    return Stand(tmp_path, text + table("faults", at="2 h", **keys)).start().at(2 * HOUR + 62)


@pytest.mark.parametrize(("text", "name"), [(OVEN, "chamber"), (OVEN, "supply"), (PRESS, "plc")])
@pytest.mark.parametrize(
    ("kind", "error"),
    [
        ("silent", NoReplyError),
        ("garbled", (BadReplyError, NoReplyError)),
        ("unplugged", LinkDownError),
    ],
)
def test_a_fault_of_the_line_lasts_its_duration(tmp_path, text, name, kind, error):
    stand = faulty(tmp_path, text, kind=kind, instrument=name, duration="10 min")
    assert stand.simulation.expecting()
    with pytest.raises(error):
        stand.drivers[name].read()
    values = stand.at(2 * HOUR + 600).drivers[name].read()
    assert values.get("running", values.get("output")) == 1
    assert not stand.simulation.expecting()


def test_a_chamber_comes_back_from_a_power_loss_stopped_and_cooler(tmp_path):
    stand = faulty(tmp_path, OVEN, kind="power_loss", instrument="chamber", duration="1 h")
    with pytest.raises(NoReplyError):
        stand.read("chamber.running")
    assert stand.at(3 * HOUR).read("chamber.running") == 0
    assert stand.read("chamber.temperature") == pytest.approx(23 + 57 / math.e, abs=0.3)


def test_an_alarm_stops_the_chamber_until_it_is_over(tmp_path):
    stand = faulty(tmp_path, OVEN, kind="alarm", instrument="chamber", duration="1 h")
    stand.set("chamber.run", 1)
    assert (stand.read("chamber.alarm"), stand.read("chamber.running")) == (1, 0)
    stand.at(3 * HOUR).set("chamber.run", 1)
    assert (stand.read("chamber.alarm"), stand.read("chamber.running")) == (0, 1)


def test_a_hand_at_the_panel_changes_the_setpoint(tmp_path):
    stand = faulty(tmp_path, OVEN, kind="panel", control="chamber.temperature", value="122 °F")
    assert stand.read("chamber.temperature_setpoint") == 50


def test_a_stuck_reading_stays_while_the_truth_moves(tmp_path):
    stand = faulty(tmp_path, OVEN, kind="stuck", channel="chamber.temperature", duration="2 h")
    frozen = stand.read("chamber.temperature")
    stand.set("chamber.temperature", 40)
    assert stand.at(3 * HOUR).read("chamber.temperature") == frozen == pytest.approx(80, abs=0.3)
    assert stand.at(4 * HOUR).read("chamber.temperature") == pytest.approx(40, abs=0.3)


def test_an_offset_and_an_overload_falsify_the_reading(tmp_path):
    stand = faulty(tmp_path, OVEN, kind="offset", channel="supply.voltage", value="-500 mV")
    assert stand.read("supply.voltage") == pytest.approx(13, abs=0.01)
    stand = faulty(tmp_path, OVEN, kind="overload", channel="supply.voltage")
    assert math.isnan(stand.read("supply.voltage"))
    assert not stand.simulation.expecting(), "a fault with no duration never ends"


def test_a_lost_supply_answers_but_powers_nothing(tmp_path):
    stand = faulty(tmp_path, OVEN, kind="supply_lost", duration="1 h")
    assert stand.read("supply.output") == 1
    assert stand.read("supply.voltage") == pytest.approx(0, abs=0.01)
    with pytest.raises(NoReplyError):
        stand.ask("1")
    assert stand.at(3 * HOUR).ask("1")


def test_low_pressure_stalls_the_cycler(tmp_path):
    stand = faulty(tmp_path, PRESS, kind="low_pressure", duration="1 h")
    assert stand.read("plc.pressure") == pytest.approx(40, abs=2)
    assert stand.at(3 * HOUR + 402).read("plc.count") == 1900


@pytest.mark.parametrize(
    ("keys", "count"),
    [({"kind": "counter_reset"}, 15), ({"kind": "counter_jump", "value": "9000 cycles"}, 10815)],
)
def test_a_false_counter_changes_no_true_cycle(tmp_path, keys, count):
    stand = faulty(tmp_path, PRESS, **keys)
    assert stand.read("plc.count") == pytest.approx(count, abs=1)
    assert stand.simulation.truth("a/1").cycles == 1815


def test_a_clock_step_moves_only_the_wall_clock(tmp_path):
    clock = faulty(tmp_path, OVEN, kind="clock_step", value="-1 h").simulation.clock
    assert (clock.monotonic(), clock.wall() - clock.start) == (2 * HOUR + 62, HOUR + 62)
