import math

import pytest

from benchd.instruments import BadReplyError, RefusedError
from benchd_drivers.keysight_daq import KeysightDaq, KeysightDaqSettings
from tests.instruments.wires import in_memory, script, simulated
from tests.run.rehearsing import THERMAL, rehearse

# Not in the order of the scan.
CHANNELS = {
    "pressure": {"input": 203, "sensor": "volts", "scale": 25, "offset": -50, "unit": "bar"},
    "air": {"input": 101, "sensor": "k"},
    "plate": {"input": 102, "sensor": "Pt1000", "wires": 4},
}
KEYS = {"channels": CHANNELS}
GOOD = "+2.34560000E+01 C,101,-4.00000000E+01 C,102,+1.00000000E+01 VDC,203"


def scan(reply):
    with script(("*ESR?\n", "+0\n"), ("READ?\n", reply + "\r\n")) as link:
        return KeysightDaq(link, KeysightDaqSettings(**KEYS)).read()


def test_readings_are_named_by_their_tags_and_scaled():
    assert scan(GOOD) == {"air": 23.456, "plate": -40, "pressure": 200}


@pytest.mark.parametrize("overload", ["+9.90000000E+37 C", "-9.90000000E+37 OVLD"])
def test_an_overload_is_invalid_and_spoils_no_other_reading(overload):
    values = scan(GOOD.replace("+2.34560000E+01 C", overload))
    assert math.isnan(values["air"])
    assert values["plate"] == -40


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (GOOD.rsplit(",", 2)[0], "4 fields"),
        (f"{GOOD},{GOOD}", "12 fields"),
        (GOOD.replace(",102", ",104"), "input 104 in the place of 102"),
        (GOOD.replace(" C,101", " F,101"), "input 101 reads in 'F'"),
        (GOOD.replace(" VDC", " OHM"), "input 203 reads in 'OHM'"),
        ("1,2,3,4,5,6", "in the place of 101"),
    ],
)
def test_a_scan_of_anything_else_is_refused(reply, cause):
    with pytest.raises(BadReplyError, match=cause):
        scan(reply)


def test_conf_comes_before_its_details_and_the_scan_list_after_every_conf():
    settings, _, respond = simulated(KeysightDaq, KEYS)
    sent = []
    KeysightDaq(in_memory(lambda data: sent.append(data) or respond(data)), settings).connect()
    assert [line for line in b"".join(sent).decode().splitlines() if "(@" in line] == [
        "CONF:TEMP TC,K,(@101)",
        "SENS:TEMP:TRAN:TC:RJUN:TYPE INT,(@101)",
        "SENS:TEMP:TRAN:TC:CHEC ON,(@101)",
        "UNIT:TEMP C,(@101)",
        "CONF:TEMP FRTD,85,(@102)",
        "SENS:TEMP:TRAN:FRTD:RES 1000,(@102)",
        "UNIT:TEMP C,(@102)",
        "CONF:VOLT:DC AUTO,(@203)",
        "ROUT:SCAN (@101,102,203)",
    ]


def test_a_broken_thermocouple_is_invalid_only_because_the_check_is_on():
    settings, _, respond = simulated(KeysightDaq, KEYS, air=math.nan)
    daq = KeysightDaq(in_memory(respond), settings)
    daq.connect()
    assert math.isnan(daq.read()["air"])
    assert respond(b"CONF:TEMP TC,K,(@101)\nREAD?\n") == b"+2.30000000E+01\n"


def test_a_power_cycle_is_reported_and_connecting_mends_it():
    settings, plant, respond = simulated(KeysightDaq, KEYS, air=85, plate=-40, pressure=200)
    daq = KeysightDaq(in_memory(lambda data: respond(data)), settings)
    daq.connect()
    respond = KeysightDaq.simulator_type(plant, settings).receive
    with pytest.raises(RefusedError, match="switched off"):
        daq.read()
    daq.connect()
    assert daq.read() == {"air": 85, "plate": -40, "pressure": 200}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"input": 102}, "both on input 102"),
        ({"input": 200}, "first input is 201"),
        ({"unit": "°F"}, "always gives °C"),
        ({"wires": 4}, "only an RTD"),
        ({"scale": 0}, "cannot be 0"),
        ({"low": 2000}, "below high"),
    ],
)
def test_a_slip_in_a_channel_is_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        KeysightDaqSettings(channels=CHANNELS | {"air": CHANNELS["air"] | change})


async def test_a_whole_run_is_guarded_by_a_thermocouple(tmp_path):
    daq = """
[instruments.daq]
driver = "keysight-daq"
at = "tcp://127.0.0.1:5026"
channels.air = { input = 101, sensor = "K" }
"""
    guard = '[[interlocks]]\nchannel = "daq.air"\nabove = "{}"\n'
    run = await rehearse(tmp_path, THERMAL + daq + guard.format("90 °C"))
    assert run.status.verdict == "pass"
    (tmp_path / "hot").mkdir()
    run = await rehearse(tmp_path / "hot", THERMAL + daq + guard.format("70 °C"), hours=3)
    assert run.result.exposure == 0
