"""Small benches of each kind, each with a seeded script of faults and failures."""

from dataclasses import dataclass, field

from tests.run.rehearsing import CYCLING, THERMAL, table

_OVEN = THERMAL.partition("[groups.a]")[0].replace('name = "thermal"', 'name = "mix"\nKEEP')
_SENSORS = """
[instruments.daq]
driver = "modbus"
at = "tcp://127.0.0.1:5021"
[instruments.daq.channels]
rail1 = { address = 0, scale = 0.01, unit = "V", invalid = [65535] }
rail2 = { address = 1, scale = 0.01, unit = "V", invalid = [65535] }
rail3 = { address = 2, scale = 0.01, unit = "V", invalid = [65535] }
rail4 = { address = 3, scale = 0.01, unit = "V", invalid = [65535] }
[groups.a]
units = 4
on_failure = "POLICY"
limits = [{ channel = "daq.rail{n}", below = "4 V", above = "6 V", when = "powered" }]
"""
_LIMIT = '[[interlocks]]\nchannel = "chamber.temperature"\nabove = "95 °C"\nstale = "10 min"\n'
_HEAT = """
[acceleration]
model = "doubling"
step = "10 K"
stress = "chamber.temperature"
credit = "CREDIT"
[[phases]]
name = "operating"
set = { "chamber.temperature" = "80 °C" }
tolerance = "2 K"
use = "60 °C"
settle = "2 min"
hold = "2 h"
power = true
check_every = "20 min"
[[phases]]
name = "dormant"
set = { "chamber.temperature" = "60 °C" }
tolerance = "2 K"
use = "30 °C"
hold = "1 h"
check_every = "20 min"
[[requirements]]
name = "mtbf"
mtbf = "8 h"
confidence = "90 %"
[simulation.chamber]
rate = "10 K/min"
lag = "1 min"
cooling = "20 min"
"""
_SWING = """
[acceleration]
model = "coffin-manson"
stress = "chamber.temperature"
exponent = 2
use = "40 K"
credit = "CREDIT"
[[phases]]
name = "swing"
repeat = 8
[[phases.phases]]
name = "cold"
set = { "chamber.temperature" = "0 °C" }
tolerance = "2 K"
hold = "5 min"
power = true
[[phases.phases]]
name = "hot"
set = { "chamber.temperature" = "80 °C" }
tolerance = "2 K"
hold = "5 min"
power = true
[[requirements]]
name = "mcbf"
mtbf = "16 cycles"
confidence = "90 %"
[simulation.chamber]
rate = "30 K/min"
lag = "40 s"
cooling = "20 min"
"""
_PRESSED = """
[acceleration]
model = "power"
stress = "cycler.pressure"
exponent = 3
use = "120 bar"
credit = "CREDIT"
[[phases]]
require = { "cycler.pressure" = { min = "150 bar", max = "170 bar" } }
"""
_CYCLER = (
    CYCLING.replace('name = "cycling"', 'name = "mix"\nKEEP')
    .replace('"repair"', '"POLICY"')
    .replace("9000 cycles", "2700 cycles")
    .replace("500 cycles", "200 cycles")
    .replace("2000 cycles", "400 cycles")
    + '[simulation.hydraulics]\ncount = "64000 cycles"\n'
)
_SEQUENCER = """
[bench]
name = "mix"
KEEP
scan = "5 s"
[instruments.cycler]
driver = "modbus-sequencer"
at = "tcp://127.0.0.1:5022"
cycle_time = "4 s"
poll = "0.5 s"
outputs = { extend = 0, retract = 1 }
inputs = { extended = 0, retracted = 1 }
pressure = { address = 0, table = "input", scale = 0.1 }
min_pressure = "100 bar"
heartbeat = 0
watchdog = "3 s"
[[instruments.cycler.steps]]
name = "extend"
set = { extend = true }
wait = { extended = true, retracted = false }
timeout = "3 s"
dwell = "0.5 s"
[[instruments.cycler.steps]]
name = "retract"
set = { extend = false, retract = true }
wait = { retracted = true, extended = false }
timeout = "3 s"
dwell = "0.5 s"
[groups.a]
units = 1
on_failure = "POLICY"
[[phases]]
name = "endurance"
hold = "70 cycles"
check_every = "10 cycles"
[[requirements]]
name = "mcbf"
mtbf = "10 cycles"
confidence = "90 %"
"""

_LINKS = ("silent", "garbled", "unplugged", "power_loss")
_OVEN_FAULTS = [
    *({"kind": k, "instrument": i} for k in _LINKS for i in ("chamber", "supply", "bus", "daq")),
    {"kind": "alarm", "instrument": "chamber"},
    {"kind": "supply_lost"},
    {"kind": "supply_lost"},
    {"kind": "overload", "channel": "chamber.temperature"},
    {"kind": "overload", "channel": "daq.rail2"},
    {"kind": "stuck", "channel": "chamber.temperature"},
    *({"kind": "offset", "channel": "chamber.temperature", "value": f"{k} K"} for k in (-1, 1, 20)),
    *({"kind": "panel", "control": "chamber.temperature", "value": f"{c} °C"} for c in (20, 79)),
    {"kind": "panel", "control": "supply.voltage", "value": "3 V"},
]
_STAND_FAULTS = [
    *({"kind": kind, "instrument": "cycler"} for kind in _LINKS),
    {"kind": "low_pressure"},
]
_CYCLER_FAULTS = [
    *_STAND_FAULTS,
    {"kind": "alarm", "instrument": "cycler"},
    {"kind": "low_pressure", "value": "120 bar"},
    {"kind": "low_pressure", "value": "153 bar"},
    {"kind": "counter_reset"},
    *({"kind": "counter_jump", "value": f"{n} cycles"} for n in (3, 40, 30000)),
    {"kind": "stuck", "channel": "cycler.count"},
    {"kind": "overload", "channel": "cycler.pressure"},
    {"kind": "offset", "channel": "cycler.pressure", "value": "5 bar"},
]
_INSTANT = ("panel", "counter_reset", "counter_jump", "clock_step")
_ELECTRONIC = ("self_test", "silent", "intermittent", "limit")


@dataclass(frozen=True)
class Kind:
    """`scans` is about how many an undisturbed run takes."""

    text: str
    scan: float
    scans: int
    slots: int
    faults: list = field(repr=False)
    symptoms: tuple


def _oven(program, credit):
    text = (_OVEN + _SENSORS + _LIMIT + program).replace("CREDIT", credit)
    return Kind(text, 60, 200, 4, _OVEN_FAULTS, _ELECTRONIC)


def _cycler(text):
    return Kind(text, 60, 180, 1, _CYCLER_FAULTS, ("end_position",))


def _pressed(credit):
    return _cycler(_CYCLER.replace("[[phases]]\n", _PRESSED.replace("CREDIT", credit)))


KINDS = {
    "thermal-measured": _oven(_HEAT, "measured"),
    "thermal-nominal": _oven(_HEAT, "nominal"),
    "swing-measured": _oven(_SWING, "measured"),
    "swing-nominal": _oven(_SWING, "nominal"),
    "cycling": _cycler(_CYCLER),
    "cycling-measured": _pressed("measured"),
    "cycling-nominal": _pressed("nominal"),
    "sequenced": Kind(_SEQUENCER, 5, 70, 1, _STAND_FAULTS, ("end_position",)),
}


def scripted(kind, chance):
    """A bench file. Each fault outlasts a scan period: a shorter one could pass unseen."""
    text = kind.text.replace("POLICY", chance.choice(["replace", "repair"]))
    text = text.replace("KEEP", f'on_reject = "{chance.choice(["hold", "continue"])}"')

    def after(least, most):
        return f"{chance.uniform(least, most) * kind.scan:.2f} s"

    for _ in range(chance.randint(2, 9)):
        step = {"kind": "clock_step", "value": chance.choice(["-48 h", "72 h"])}
        fault = chance.choice([*kind.faults, step])
        if fault["kind"] not in _INSTANT:
            fault = fault | {"duration": after(1.1, chance.choice([3, 25]))}
        text += table("faults", at=after(0, 1.3 * kind.scans), **fault)
    for _ in range(chance.randint(0, 4)):
        slot, symptom = f"a/{chance.randint(1, kind.slots)}", chance.choice(kind.symptoms)
        text += table("failures", slot=slot, symptom=symptom, at=after(0, 1.3 * kind.scans))
    return text + f'[simulation.operator]\nacknowledges = true\ndelay = "{after(0, 8)}"\n'
