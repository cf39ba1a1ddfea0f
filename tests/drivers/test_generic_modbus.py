import math
import re
import tomllib
from pathlib import Path

import pytest

from benchd.config.examples import example_path
from benchd.instruments import RefusedError
from benchd.instruments.registry import find_driver
from benchd_drivers.modbus import GenericModbus, GenericModbusSettings
from tests.instruments.wires import in_memory, script, simulated
from tests.run.rehearsing import THERMAL, rehearse

MAP = {
    "channels": {
        "flow": {"address": 0, "type": "int16", "scale": 0.25, "invalid": [32767]},
        "door": {"address": 1, "bit": 4, "role": "alarm", "ok": 1},
    },
    "setpoints": {
        "flow": {"address": 2, "also": [5], "readback": 8, "type": "float32", "high": 50},
        "slope": {"address": 10, "scale": 0.5, "paces": "flow"},
    },
    "switches": {
        "run": {"address": 11, "on": 63, "off": 62, "role": "run"},
        "valve": {"address": 1, "bit": 0, "on": 0, "off": 1, "safe": "on"},
        "lamp": {"address": 3, "table": "coil", "readback": {"address": 0, "table": "discrete"}},
    },
}


def frames(number, request, reply):
    pdus = bytes.fromhex(request), bytes.fromhex(reply)
    return tuple(bytes((0, number, 0, 0, 0, len(pdu) + 1, 1)) + pdu for pdu in pdus)


def test_the_simulator_follows_the_same_map():
    settings, plant, respond = simulated(GenericModbus, MAP, flow=-2.5)
    driver = GenericModbus(in_memory(respond), settings)
    safe = [(each.name, each.safe) for each in driver.describe(settings).controls]
    assert safe == [("slope", None), ("flow", None), ("valve", 1), ("lamp", 0), ("run", 0)]
    for control, value in {"slope": 1.5, "flow": 12.5, "valve": 1, "lamp": 1, "run": 1}.items():
        driver.write(control, value)
    expected = {"flow": -2.5, "door": 0, "flow_setpoint": 12.5, "slope_setpoint": 1.5}
    assert driver.read() == plant.values == expected | {"valve": 1, "lamp": 1, "running": 1}
    plant.values |= {"door": 1, "flow": 1e9}
    assert driver.read()["door"] == 1
    assert math.isnan(driver.read()["flow"])


def test_a_setpoint_goes_to_each_of_its_registers():
    setpoint = {"address": 0x156F, "also": 0x1581, "type": "float32"}
    settings = GenericModbusSettings(word_order="low-first", setpoints={"t": setpoint})
    first = frames(1, "10 1581 0002 04 0000 41BC", "10 1581 0002")
    with script(first, frames(2, "10 156F 0002 04 0000 41BC", "10 156F 0002")) as link:
        GenericModbus(link, settings).write("t", 23.5)


def test_a_safe_value_goes_on_past_a_register_that_refuses_it():
    settings = GenericModbusSettings(switches={"run": {"address": 1, "also": [2]}})
    pairs = [frames(1, "06 0002 0001", "86 04"), frames(2, "06 0002 0000", "86 04")]
    with script(*pairs, frames(3, "06 0001 0000", "06 0001 0000")) as link:
        driver = GenericModbus(link, settings)
        for value in (1, 0):
            with pytest.raises(RefusedError, match="device failure"):
                driver.write("run", value)


def test_swapped_words_are_no_zero_and_an_unknown_state_is_neither_on_nor_off():
    settings = GenericModbusSettings(
        channels={"t": {"address": 0, "type": "float32", "offset": 20}},
        switches={"run": {"address": 2, "on": 63, "off": 62}},
    )
    with script(frames(1, "03 0000 0003", "03 06 0000 41BC 0000")) as link:
        values = GenericModbus(link, settings).read()
    assert math.isnan(values["t"])
    assert values["running"] == 2


@pytest.mark.parametrize(("control", "value"), [("flow", 51), ("run", 0.5), ("door", 1)])
def test_a_bad_value_is_never_sent(control, value):
    with script() as link, pytest.raises(RefusedError, match=control):
        GenericModbus(link, GenericModbusSettings(**MAP)).write(control, value)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "at least one"),
        ({"channels": {"T 1": 0}}, "lower-case"),
        ({"channels": {"running": 0}, "switches": {"run": 1}}, "taken"),
        ({"channels": {"a": {"address": 0, "ok": 1}}}, "alarm"),
        ({"kind": "chamber", "channels": {"temperature": {"address": 0, "unit": "°F"}}}, "offset"),
        ({"channels": {"a": {"address": 0, "unit": "V"}}, "setpoints": {"a": 1}}, "same unit"),
        ({"setpoints": {"a": {"address": 0, "table": "input"}}}, "holding register"),
        ({"setpoints": {"a": {"address": 0, "safe": -1}}}, "safe must be"),
        ({"setpoints": {"a": {"address": 0, "paces": "b"}}}, "no other setpoint"),
        ({"setpoints": {"a": {"address": 0, "type": "float32"}, "b": 1}}, "both write"),
        ({"switches": {"a": {"address": 0, "on": 0}}}, "must differ"),
        ({"switches": {"a": {"address": 0, "bit": 1, "on": 63}}}, "cannot hold"),
        ({"switches": {"a": {"address": 0, "role": "run", "safe": "on"}}}, "safe when off"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(keys, cause):
    with pytest.raises(ValueError, match=cause):
        GenericModbusSettings(**keys)


async def test_the_binder_example_passes(tmp_path):
    run = await rehearse(tmp_path, example_path("binder").read_text(encoding="utf-8"))
    # 12 units for 48 h; 0.7 eV from 40 to 85 °C is a factor of 26.03; no failure at 90 %.
    assert run.result.verdict == "pass"
    assert run.result.proven == pytest.approx(12 * 48 * 26.03 / math.log(10), rel=0.01)


async def test_a_mapped_supply_powers_a_whole_run(tmp_path):
    supply = """driver = "modbus"
at = "tcp://127.0.0.1:5020"
kind = "supply"
channels.voltage = { address = 0, scale = 0.01, unit = "V" }
setpoints.voltage = { address = 1, scale = 0.01, unit = "V", default = 12 }
switches.output = { address = 2, role = "power" }
"""
    run = await rehearse(tmp_path, re.sub(r'(?s)driver = "scpi-supply".*?3 A"\n', supply, THERMAL))
    assert run.result.verdict == "pass"


@pytest.mark.parametrize("page", ["espec", "watlow", "modbus"])
def test_the_manuals_examples_load(page):
    text = (Path(__file__).parents[2] / f"docs/drivers/{page}.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    assert examples
    for example in examples:
        (keys,) = tomllib.loads(example)["instruments"].values()
        driver = find_driver(keys.pop("driver"))
        del keys["at"]
        assert driver.describe(driver.settings_type(**keys)).controls
