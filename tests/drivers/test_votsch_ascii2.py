import pytest

from benchd.instruments import BadReplyError, NoReplyError, RefusedError
from benchd_drivers.weiss import Ascii2Settings, VotschAscii2
from tests.instruments.wires import Late, in_memory, script, simulated

RUNNING = "0110000100000000"
STOPPED = "0010000100000000"
DYNAMIC = "0050.0 0024.6 0080.0 0066.7 0090.0 0010.0 0002.0 0021.0 0022.0 0023.0 0024.0 "


def state(digits=RUNNING, numbers=10):
    start = "0050.0 0024.6 0080.0 0066.7 0090.0 0089.0 "
    return "$01I\r", start + "0000.0 " * (numbers - 6) + digits + "\r"


def setting(temperature="0050.0", digits=RUNNING, numbers=10, humidity="0080.0", reply="0\r"):
    rest = "0000.0 " * (numbers // 2 - 3)
    return f"$01E {temperature} {humidity} 0090.0 {rest}{digits}\r", reply


def test_a_scan_is_one_request():
    with script(state()) as link:
        assert VotschAscii2(link, Ascii2Settings(humidity=True)).read() == {
            "temperature": 24.6,
            "temperature_setpoint": 50,
            "humidity": 66.7,
            "humidity_setpoint": 80,
            "running": 1,
        }


@pytest.mark.parametrize("numbers", [10, 14, 16])
@pytest.mark.parametrize("digits", [RUNNING, STOPPED * 2])
def test_a_setpoint_leaves_every_other_field_as_it_was(numbers, digits):
    with script(state(digits, numbers), setting("-040.0", digits, numbers)) as link:
        VotschAscii2(link, Ascii2Settings()).write("temperature", -40)


def test_a_dynamic_layout_sends_no_measured_value_back():
    keys = {"control_variables": 2, "set_values": 3, "digital_channels": 26}
    sent = "$01E 0050.0 0080.0 0090.0 0010.0 0002.0 01" + "0" * 24 + "\r"
    with script(("$01I\r", DYNAMIC + "0" * 32 + "\r"), (sent, "0\r")) as link:
        VotschAscii2(link, Ascii2Settings(**keys)).write("run", 1)


def test_an_unknown_layout_is_refused():
    refusal = pytest.raises(RefusedError, match=r"11 numbers.*control_variables")
    with script(("$01I\r", DYNAMIC + "0" * 32 + "\r")) as link, refusal:
        VotschAscii2(link, Ascii2Settings()).write("run", 1)


@pytest.mark.parametrize(("good", "bad"), [("0090.0", "009.0"), (RUNNING, RUNNING[1:])])
def test_a_reply_that_lost_a_byte_is_not_written_back(good, bad):
    request, reply = state()
    with script(state(), (request, reply.replace(good, bad))) as link:
        driver = VotschAscii2(link, Ascii2Settings())
        driver.read()
        with pytest.raises(BadReplyError):
            driver.write("temperature", 20)


def test_a_chamber_slow_to_show_a_stop_is_not_restarted():
    dry = setting(digits="0000000100000000")
    with script(state(), setting(digits=STOPPED), state(), dry) as link:
        driver = VotschAscii2(link, Ascii2Settings(humidity=True))
        driver.write("run", 0)
        driver.write("humidity", 0)


def test_a_stop_goes_out_when_nothing_comes_back():
    with script(state(), ("$01I\r", ""), setting(digits=STOPPED, reply="")) as link:
        driver = VotschAscii2(link, Ascii2Settings())
        driver.read()
        with pytest.raises(NoReplyError):
            driver.write("run", 0)


def test_fahrenheit_with_no_acknowledgement():
    with script(state(), setting("0212.0", reply=""), state()) as link:
        driver = VotschAscii2(link, Ascii2Settings(scale="F", acknowledges=False))
        driver.write("temperature", 100)
        assert driver.read()["temperature_setpoint"] == 10


def test_an_error_is_an_alarm(caplog):
    with script(state(), ("$01F\r", "16 Power failure\r")) as link:
        assert VotschAscii2(link, Ascii2Settings(alarms=True)).read()["alarm"] == 16
    assert "Power failure" in caplog.text


def test_a_late_state_is_not_taken_for_the_next():
    settings, plant, respond = simulated(VotschAscii2, {}, running=1)
    driver = VotschAscii2(in_memory(Late(respond, [0])), settings)
    with pytest.raises(NoReplyError):
        driver.read()
    plant.values["running"] = 0
    driver.write("temperature", 30)
    assert (plant.values["temperature_setpoint"], plant.values["running"]) == (30, 0)


def test_the_simulator_stops_when_the_digits_are_left_out():
    _, plant, respond = simulated(VotschAscii2, {}, running=1)
    assert respond(b"$02I\r") == b""
    assert respond(b"$01E" + b" 0025.0" * 7 + b"\r\n") == b"0\r"
    assert (plant.values["temperature_setpoint"], plant.values["running"]) == (25, 0)
