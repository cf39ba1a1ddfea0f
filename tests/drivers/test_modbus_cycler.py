import math

import pytest

from benchd.instruments import Counter
from benchd_drivers.modbus_cycler import ModbusCycler, ModbusCyclerSettings
from tests.instruments.wires import in_memory, script, simulated

MAP = {
    "run": 0,
    "count": {"address": 1, "type": "uint32"},
    "cycle_time": {"address": 3, "scale": 0.001},
    "pressure": {"address": 4, "type": "int16", "scale": 0.1},
    "missed": {"address": 5, "bit": 1},
    "fault": 6,
    "heartbeat": 7,
}


def keys(registers=(), **more):
    return {"cycle_time": "4 s", "registers": MAP | dict(registers)} | more


def test_a_scan_is_one_request():
    request = bytes.fromhex("0001 0000 0006 01 03 0000 0007")
    reply = bytes.fromhex("0001 0000 0011 01 03 0e 0001 001e 22d8 0fa0 0271 0002 0010")
    settings = ModbusCyclerSettings(**keys(channels={"neutral": {"address": 5, "bit": 0}}))
    with script((request, reply)) as link:
        assert ModbusCycler(link, settings).read() == {
            "running": 1,
            "count": 1975000,
            "cycle_time": 4,
            "pressure": 62.5,
            "missed": 1,
            "neutral": 0,
            "fault": 16,
        }
    assert ModbusCycler.describe(settings).counter == Counter("count", 4, 2, 2**32)


@pytest.mark.parametrize(
    ("kind", "more", "count", "shown"),
    [
        ("uint16", {}, 65540, 4),
        ("int16", {}, 40000, 40000),
        ("int16", {"count_wraps_at": 10000}, 10004, 4),
    ],
)
def test_the_counter_wraps_as_the_plcs_does(kind, more, count, shown):
    mapped = keys({"count": {"address": 1, "type": kind}}, **more)
    settings, _, respond = simulated(ModbusCycler, mapped, count=count)
    assert ModbusCycler(in_memory(respond), settings).read()["count"] == shown


@pytest.mark.parametrize(
    "heartbeat", [7, {"address": 7, "bit": 2}, {"address": 0, "table": "coil"}]
)
def test_every_heartbeat_is_a_change_also_after_a_restart(heartbeat):
    mapped = keys({"heartbeat": heartbeat}, watchdog="10 s")
    settings, plant, respond = simulated(ModbusCycler, mapped)
    for beats in (1, 3):
        driver = ModbusCycler(in_memory(respond), settings)
        driver.connect()
        driver.read()
        assert [driver.tend() for _ in range(beats)] == [5] * beats
    assert plant.beats == [10] * 4


def test_without_a_heartbeat_nothing_is_sent():
    with script() as link:
        settings = ModbusCyclerSettings(**keys({"heartbeat": None}))
        assert ModbusCycler(link, settings).tend() == math.inf


@pytest.mark.parametrize(
    ("mapped", "cause"),
    [
        (keys({"run": {"address": 0, "table": "input"}}), "holding register or a coil"),
        (keys({"count": {"address": 1, "type": "float32"}}), "whole number"),
        (keys({"heartbeat": 2}), "heartbeat and count cannot share"),
        (keys({"run": {"address": 0, "bit": 0}, "heartbeat": {"address": 0, "bit": 1}}), "share"),
        (keys(heartbeat_every="5 min"), "shorter than watchdog"),
        (keys(fastest="5 s"), "longer than cycle_time"),
        (keys(channels={"count": 9}), "is taken"),
        (keys(setpoints={"dwell": {"address": 9, "high": 5, "safe": 6}}), "from 0 to 5"),
    ],
)
def test_a_map_that_cannot_work_is_refused(mapped, cause):
    with pytest.raises(ValueError, match=cause):
        ModbusCyclerSettings(**mapped)
