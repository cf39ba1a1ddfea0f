"""A wrong file is refused with its line, key and mend, and one slip gives one message."""

import random
import re

import pytest

from benchd.config.examples import example_names, example_path
from benchd.config.load import load_bench
from benchd.errors import InputError

SECOND_CYCLER = """[instruments.other]
driver = "modbus-cycler"
at = "tcp://127.0.0.1:1502"
cycle_time = "4 s"
registers = { run = 0, count = 1 }
[groups.gear]"""
ANONYMOUS = 'command = "TEST"'
STARTER = [
    ('hold = "168 h"', 'hodl = "168 h"', r"phases\[1\].hodl: unknown key; did you mean 'hold'"),
    ('tolerance = "2 K"', 'tolerence = "2 K"', "did you mean 'tolerance'"),
    ('tolerance = "2 K"', "", "needs a tolerance"),
    ('tolerance = "2 K"', 'tolerance = "2 %"', "wrong kind"),
    ('hold = "168 h"', "hold = 168", 'hold: a unit is needed, such as "168 h"'),
    ('hold = "168 h"', "hold = 168 h", "put a quantity in quotes"),
    ('hold = "168 h"', "hold = “168 h”", "straight quotes"),
    ('hold = "168 h"', 'hold = "168 cycles"', "no instrument counts cycles"),
    ('"5000 h"', '"5,000 h"', 'write "5000 h" or "5 h"'),
    ('"5000 h"', '"5000 cycles"', "no counted phase earns any"),
    ('"90 %"', "0.9", '"90 %"'),
    ('"90 %"', '"100 %"', "must be from"),
    ('= "85 °C" }', '= "99 °C" }', "99 °C, past the interlock"),
    ('= "85 °C" }', '= "185 °C" }', "from -75 °C to 180 °C"),
    ('{ "chamber.temperature"', '{ "chamber.temprature"', "did you mean 'chamber.temperature'"),
    ('"85 °C" }', '"85 °C", "supply.output" = 1 }', "write power = true"),
    ('at = "serial:///dev/ttyUSB0?baud=9600"', "", "instruments.chamber.at: missing"),
    ('"serial:///dev/ttyUSB0?baud=9600"', '"COM3"', "write serial://COM3"),
    ('"serial:///dev/ttyUSB0?baud=9600"', '["serial://COM3", "serial://COM4"]', "only a self"),
    ('"espec"', '"epsec"', "did you mean 'espec'"),
    ('voltage = "12 V"', 'volage = "12 V"', "did you mean 'voltage'"),
    ('command = "TEST {address}"', ANONYMOUS, "units share this port"),
    ('name = "starter"', 'name = "../Prüfstand 1"', 'such as "Prufstand-1"'),
    ("units = 5", "units = 1000000000", "from 1 to 1000"),
    ("units = 5", 'units = ["A", "B", "A "]', "'A' is listed twice"),
    ("units = 5", 'units = ["A\\u001b[2J"]', "printable"),
    ("units = 5", "units = 2\naddresses = [7, '7']", "address '7' .* already belongs to main/1"),
    ("units = 5", 'units = 5\nlimits = { channel = "supply.current", above = "2 A" }', "each"),
    ('"0.7 eV"', '"700 eV"', "acceleration factor"),
    ('use = "40 °C"', "", r"phases\[1\].use: missing"),
    ("power = true", "power = true\ncounts = false", "every phase has counts = false"),
    ("power = true", "power = true\nrepeat = 100000000", "from 1 to 1000000"),
    ("power = true", "power = true\nrepeat = 100000", "over 100 years"),
    ("power = true", "power = True", "write true or false"),
    ('stop = "fixed"', 'stop = "failures"', "failures: missing"),
    ('stop = "fixed"', "keep_risk = true", 'belongs to stop = "early"'),
    ('stop = "fixed"', 'good = "4000 h"', "more than `mtbf`"),
    ('stop = "fixed"', 'groups = ["mian"]', "did you mean 'main'"),
    ('stop = "fixed"', 'classes = ["main"]', r"under \[bench\]"),
    ('scan = "1 min"', 'scan = "1 min"\nmax_gap = "1 min"', "from 1 min 30 s"),
    ("[bench]", "```toml\n[bench]", "Markdown fence"),
    ("[[interlocks]]", "[[interlock]]", "did you mean 'interlocks'"),
    (
        '"chamber.temperature"\nabove = "95 °C"\nmargin = "3 K"',
        '"supply.voltage"\nabove = "11 V"',
        "12 V, past",
    ),
]
OTHERS = [
    ("landing-gear", "[groups.gear]", SECOND_CYCLER, "one cycle counter"),
    ("landing-gear", 'when = "cycling"', 'when = "cycling"\nabove = "130 bar"', "required past"),
    ("landing-gear", "check_every", "cycling = false\ncheck_every", "would never end"),
    ("landing-gear", "address = 4, scale", "address = 4, scael", "did you mean 'scale'"),
    ("controller-cycling", 'name = "life"', 'name = "mtbf"', "two requirements"),
    ("controller-cycling", "11.42 cycles/h", "274 cycles/day", "in an hour of use"),
    ("ecu-thermal", "suspect]\nunits = 10", 'suspect]\nunits = ["good-2"]', "belongs to good/2"),
    ("ecu-thermal", "[groups.suspect]", "[groups.good]", "given twice"),
    ("ecu-thermal", 'set = { "chamber.temperature" = "80 °C" }\ntolerance = "2 K"', "", "not hold"),
]


@pytest.mark.parametrize(
    ("example", "old", "new", "message"), [("starter", *case) for case in STARTER] + OTHERS
)
def test_one_slip_gives_one_message(errors, example, old, new, message):
    (error,) = errors(example, (old, new))
    assert re.search(message, error)
    assert re.match(r"\d+: ", error)


def test_all_errors_are_listed_at_once_with_their_lines(errors):
    found = errors(
        """[bench]
        name = "b"
        classes = ['''x = [
        ''', "#]"]
        scann = "1 min"
        [groups."a"]
        units = 0
        [[phases]]
        hold = "1 h"
        [[phases]]
        repeat = 2
        [[phases.phases]]
        hold = "1 h"
        [[phases.phases]]
        settle = 5
        power = "yes"
        [[requirements]]
        mtbf = "1 V"
        confidence = "90 %"
        """,
        add='[simulation]\nfaults = [\n{ kind = "counter_reset", at = "1h" },\n{ kind = "alarm" }]',
    )
    assert [": ".join(error.split(": ")[:2]) for error in found] == [
        "5: bench.scann",
        "7: groups.a.units",
        "14: phases[2].phases[2].hold",
        "15: phases[2].phases[2].settle",
        "16: phases[2].phases[2].power",
        "18: requirements[1].mtbf",
        "24: simulation.faults[2].at",
    ]


def test_several_syntax_errors_are_listed_at_once(errors):
    found = errors("[bench]\nname = my bench\nscan = 1 min\n")
    assert [error[:2] for error in found] == ["2:", "3:"]


def test_an_interlock_that_an_unpowered_phase_would_trip_is_refused(errors, load):
    interlock = '[[interlocks]]\nchannel = "supply.voltage"\nbelow = "9 V"\n'
    (error,) = errors("ecu-thermal", add=interlock)
    assert "phases[2].set: supply.voltage would be 0 V" in error
    assert load("ecu-thermal", add=f'{interlock}when = "powered"').warnings == ()


def test_two_instruments_on_a_bus_need_different_addresses(errors, load):
    first = ('driver = "espec"', 'driver = "espec"\naddress = 1')
    second = '[instruments.b]\ndriver = "espec"\nat = "serial:///dev/ttyUSB0"\nhumidity = true\n'
    (error,) = errors("starter", first, add=f"{second}address = 1")
    assert "same instrument as 'chamber'" in error
    assert len(load("starter", first, add=f"{second}address = 2").connections) == 4


def test_a_script_for_a_slot_that_does_not_exist_is_refused(errors):
    (error,) = errors("starter", add='[[simulation.failures]]\nslot = "main/9"\nat = "1 h"')
    assert "simulation.failures[1].slot" in error


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = " + "[" * 100_000, "nested deeper"),
        ("a" + ".a" * 100_000 + " = 1", "nested deeper"),
        ("#" * 500_001, "larger than the limit"),
        ("a = " + "9" * 10_000, "more than 100 digits"),
        ("[[phases]]\n" * 201, "limit of 200"),
        ("".join(f"k{n} = 1\n" for n in range(20_000)), "and more"),
        ('"\\u001b[2J" = 1', r"\x1b[2J"),
    ],
    ids=["arrays", "keys", "size", "digits", "phases", "errors", "escape"],
)
def test_outsize_input_is_refused(errors, text, message):
    found = errors(text + "\n")
    assert len(found) <= 51
    assert any(message in error for error in found)


def test_a_letter_on_which_code_pages_differ_matters_only_outside_comments(tmp_path):
    text, path = example_path("starter").read_text(encoding="utf-8"), tmp_path / "b.toml"
    path.write_bytes(f"# páčka\n{text}".encode("cp1250"))
    assert load_bench(path).plan.name == "starter"
    path.write_bytes(text.replace('"hot"', '"páčka"').encode("cp1250"))
    with pytest.raises(InputError, match=r'"páèka" or "páčka"; save it as UTF-8'):
        load_bench(path)


@pytest.mark.parametrize("name", example_names())
def test_no_value_of_any_type_gives_a_traceback(tmp_path, name):
    odd = ["0", "-1", "nan", "true", '""', "[]", "[[]]", "[{}]", "{}", "{a={}}", "{a=1}"]
    odd += ["2020-01-01", '"0%"', '"1e30h"', '"0K"']
    lines = example_path(name).read_text(encoding="utf-8").splitlines()
    keyed = [n for n, line in enumerate(lines) if re.match(r"\w+ = ", line)]
    rng, path, refused = random.Random(1), tmp_path / "b.toml", 0
    for _ in range(40):
        changed = list(lines)
        for n in rng.sample(keyed, 2):
            changed[n] = f"{lines[n].split()[0]} = {rng.choice(odd)}"
        path.write_text("\n".join(changed), encoding="utf-8")
        try:
            load_bench(path)
        except InputError:
            refused += 1
    assert refused > 30
