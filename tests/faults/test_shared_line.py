"""Devices on one RS-485 line."""

import pytest

from tests.faults.peers import Instrument
from tests.instruments.wires import WIRES


def three(protocol, prefix="", **keys):
    key = "address" if protocol == "espec" else "device_id"
    keys |= {"framing": "rtu"} if protocol == "modbus" else {}
    return [Instrument(f"{prefix}{protocol}{n}", protocol, **{key: n}, **keys) for n in (1, 2, 3)]


async def test_a_device_that_dies_costs_its_neighbours_no_scan(lab):
    dying = []
    for wire, place in zip(WIRES, (0, 2, 1, 0), strict=True):
        for protocol in ("espec", "modbus"):
            # One timeout outlasts the test, so nobody may sit it out.
            devices = three(protocol, wire, timeout="10 min")
            lab.line(wire, *devices)
            dying.append(devices[place])
    lab.start(scan=3.0)
    await lab.all_well()
    for each in dying:
        each.dead = True
    for _ in range(2):
        assert (await lab.scan()).keys() == {each.name for each in dying}


@pytest.mark.parametrize("protocol", ["espec", "modbus"])
async def test_a_reply_that_comes_in_a_neighbours_turn_is_not_its_value(lab, protocol):
    slow, *others = three(protocol, timeout="10 min")
    peer = lab.line("serial", slow, *others)
    lab.start(scan=0.5)
    await lab.all_well()
    held = []

    def delay_one(request, reply):
        held.append(reply)
        return b"" if len(held) == 1 else held[0] + reply if len(held) == 2 else reply

    peer.mood = delay_one
    await lab.scan_until(lambda errors: len(held) > 2 and not errors)
