import math

import pytest

from benchd.instruments import BadReplyError, NoReplyError, RefusedError
from benchd_drivers.chambers import TemperatureScale
from benchd_drivers.weiss import SimServSettings, WeissSimServ
from tests.instruments.wires import Late, Plant, in_memory, script, simulated

UNIT = ("11023¶1¶1\r", "1¶°C\r\n")
HUMID = {"humidity": True, "humidity_output": 2}


def scan(status, measured="1¶-12.5"):
    return [
        ("11004¶1¶1\r", measured + "\r\n"),
        ("11002¶1¶1\r", "1¶-40.0\r\n"),
        ("10012¶1\r", f"1¶{status}\r\n"),
    ]


def plain(link, **keys):
    return WeissSimServ(link, SimServSettings(scale="C", ramp=False, **keys))


def test_the_separator_is_one_byte():
    with script((b"11001\xb61\xb61\xb6-40.0\r", b"1\r\n")) as link:
        plain(link).write("temperature", -40)


@pytest.mark.parametrize(
    ("status", "running", "alarm"), [(1, 0, 0), (2, 1, 0), (3, 1, 0), (7, 1, 0), (9, 0, 1)]
)
def test_the_status_is_a_set_of_bits(status, running, alarm):
    with script(*scan(status), *[("19210¶1\r", "-5\r\n")] * running) as link:
        assert plain(link).read() == {
            "temperature": -12.5,
            "temperature_setpoint": -40,
            "running": running,
            "alarm": alarm,
        }


@pytest.mark.parametrize("reply", ["-8", "read failed"])
def test_an_unreadable_sensor_does_not_hide_the_alarm(reply):
    with script(*scan(9, reply)) as link:
        values = plain(link).read()
    assert math.isnan(values["temperature"])
    assert values["alarm"] == 1


@pytest.mark.parametrize(
    ("reply", "error"), [("1", BadReplyError), ("1¶2¶3", BadReplyError), ("-3", RefusedError)]
)
def test_no_code_is_taken_for_a_temperature(reply, error):
    with script(scan(1, reply)[0]) as link, pytest.raises(error):
        plain(link).read()


def test_a_program_is_stopped_and_the_stop_follows_whatever_it_answers():
    stop = ("19015¶1\r", ""), ("14001¶1¶1¶0\r", "1\r\n")
    with script(*scan(3), ("19210¶1\r", "1¶1\r\n"), *stop) as link:
        driver = plain(link)
        assert driver.read()["running"] == 2
        driver.write("run", 0)


def test_a_refusal_names_its_cause():
    refusal = pytest.raises(RefusedError, match="out of range")
    with script(("11001¶1¶1¶170.0\r", "-6\r\n")) as link, refusal:
        plain(link).write("temperature", 170)


def test_both_gradients_are_set_in_the_controllers_unit():
    pairs = ("11068¶1¶1¶9.00\r", "1\r\n"), ("11072¶1¶1¶9.00\r", "1\r\n")
    with script((UNIT[0], "1¶°F\r\n"), *pairs) as link:
        WeissSimServ(link, SimServSettings()).write("ramp", 5)


def test_unequal_gradients_confirm_no_ramp():
    measured, setpoint, status = scan(1)
    gradients = ("11066¶1¶1\r", "1¶2.0\r\n"), ("11070¶1¶1\r", "1¶4.0\r\n")
    with script(UNIT, measured, setpoint, *gradients, UNIT, status) as link:
        assert WeissSimServ(link, SimServSettings()).read()["ramp_setpoint"] == 999


def test_humidity_is_found_by_its_unit():
    search = ("11018¶1\r", "1¶3\r\n"), ("11023¶1¶2\r", "1¶mbar\r\n"), ("11023¶1¶3\r", "1¶%rF\r\n")
    on = ("11001¶1¶3¶85.0\r", "1\r\n"), ("14001¶1¶2¶1\r", "1\r\n")
    with script(*search, *on, ("14001¶1¶2¶0\r", "1\r\n")) as link:
        driver = plain(link, **HUMID)
        driver.write("humidity", 85)
        driver.write("humidity", 0)


@pytest.mark.parametrize("keys", [{"humidity": True}, {"humidity_output": 1}])
def test_the_humidity_switch_is_never_guessed(keys):
    with pytest.raises(ValueError, match="humidity_output"):
        SimServSettings(**keys)


def test_a_change_of_unit_in_mid_run_gives_no_wrong_temperature():
    settings = SimServSettings()
    plant = Plant(WeissSimServ.describe(settings), temperature=20)
    simulator = WeissSimServ.simulator_type(plant, settings)
    driver = WeissSimServ(in_memory(simulator.receive), settings)
    assert driver.read()["temperature"] == 20
    simulator.scale = TemperatureScale.FAHRENHEIT
    assert math.isnan(driver.read()["temperature"])
    assert driver.read()["temperature"] == 20


def test_an_alarm_is_never_reset():
    settings, _, respond = simulated(WeissSimServ, HUMID, alarm=1, running=1)
    sent = []
    driver = WeissSimServ(in_memory(lambda data: sent.append(data) or respond(data)), settings)
    driver.connect()
    for control in driver.describe(settings).controls:
        driver.write(control.name, 1)
        assert driver.read()["alarm"] == 1
    assert not [request for request in sent if request.startswith(b"17012")]


def test_a_late_reply_is_not_taken_for_the_next():
    settings, plant, respond = simulated(WeissSimServ, {"scale": "C"}, temperature=20)
    driver = WeissSimServ(in_memory(Late(respond, [0])), settings)
    with pytest.raises(NoReplyError):
        driver.read()
    plant.values["temperature"] = 30
    assert driver.read()["temperature"] == 30
