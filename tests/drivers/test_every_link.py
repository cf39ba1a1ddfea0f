"""Each driver against its simulator, over each kind of link."""

from asyncio import to_thread

import pytest

from benchd.instruments import InstrumentError, RefusedError, SelfTestResult
from benchd.instruments.registry import find_driver
from tests.instruments.wires import WIRES, Late, connected, in_memory, simulated

CYCLER = {
    "cycle_time": "4 s",
    "registers": {
        "run": {"address": 0, "table": "coil"},
        "count": {"address": 0, "type": "uint32"},
        "pressure": {"address": 2, "type": "float32", "word_order": "low-first"},
        "missed": {"address": 4, "bit": 3},
    },
    "setpoints": {"dwell": {"address": 5, "scale": 0.25, "unit": "s", "high": 10}},
}
BENCHES = {
    "espec": (
        {"humidity": True, "address": 3, "query_gap": "0 s", "setting_gap": "0 s"},
        {"temperature": -39.5, "humidity": 40},
        {"temperature": -40, "humidity": 85, "run": 1},
    ),
    "scpi-supply": (
        {"channel": 2},
        {"voltage": 13.49, "current": 0.25},
        {"current_limit": 2, "voltage": 13.5, "output": 1},
    ),
    "modbus-cycler": (
        CYCLER,
        {"count": 1975000, "pressure": 62.5, "missed": 1},
        {"dwell": 0.75, "run": 1},
    ),
}
every_driver = pytest.mark.parametrize("name", BENCHES)


def drive(name, link, settings):
    _, measured, wanted = BENCHES[name]
    driver = find_driver(name)(link, settings)
    description = driver.describe(settings)
    driver.connect()
    for control in description.controls:
        driver.write(control.name, wanted[control.name])
    values = driver.read()
    assert values.keys() == {channel.name for channel in description.channels}
    assert {key: values[key] for key in measured} == measured
    assert {c.name: values[c.readback] for c in description.controls} == wanted
    switch = description.controls[-1]
    driver.write(switch.name, switch.safe)
    assert driver.read()[switch.readback] == 0


@every_driver
@pytest.mark.parametrize("wire", WIRES)
async def test_settings_are_read_back(name, wire):
    settings, _, respond = simulated(find_driver(name), BENCHES[name][0], **BENCHES[name][1])
    async with connected(wire, respond) as link:
        await to_thread(drive, name, link, settings)


@every_driver
def test_a_simulator_takes_its_requests_byte_by_byte(name):
    settings, _, respond = simulated(find_driver(name), BENCHES[name][0], **BENCHES[name][1])
    drive(name, in_memory(lambda data: b"".join(respond(bytes([b])) for b in data)), settings)


@every_driver
def test_a_driver_recovers_from_each_timeout(name):
    settings, plant, respond = simulated(find_driver(name), BENCHES[name][0], **BENCHES[name][1])
    late = Late(respond)
    driver = find_driver(name)(in_memory(late), settings)
    channel = next(iter(BENCHES[name][1]))
    for value in range(4):
        late.plan = [0]
        with pytest.raises(InstrumentError):
            driver.read()
        plant.values[channel] = value
        assert driver.read()[channel] == value


@every_driver
def test_the_safe_state_is_sent_even_when_no_reply_gets_back(name):
    settings, plant, respond = simulated(find_driver(name), BENCHES[name][0])
    driver = find_driver(name)(in_memory(lambda data: respond(data)[:0]), settings)
    switch = driver.describe(settings).controls[-1]
    plant.command(switch.name, 1)
    with pytest.raises(InstrumentError):
        driver.read()
    driver.connect()
    with pytest.raises(InstrumentError):
        driver.write(switch.name, switch.safe)
    assert plant.measure(switch.readback) == 0


@every_driver
@pytest.mark.parametrize("value", [1e6, -1e6, float("nan")])
def test_a_value_out_of_range_is_refused_before_it_is_sent(name, value):
    settings, _, _ = simulated(find_driver(name), BENCHES[name][0])
    driver = find_driver(name)(in_memory(pytest.fail), settings)
    for control in [*BENCHES[name][2], "unknown"]:
        with pytest.raises(RefusedError):
            driver.write(control, value)


@pytest.mark.parametrize("wire", WIRES)
async def test_units_on_a_bus_answer_for_themselves(wire):
    kind = find_driver("serial-selftest")
    settings, plant, respond = simulated(kind, {})
    plant.units = {"1": SelfTestResult(True), "11": SelfTestResult(False)}
    async with connected(wire, respond) as link:
        ask = kind(link, settings).self_test
        assert [(await to_thread(ask, unit)).passed for unit in ("1", "11")] == [True, False]
