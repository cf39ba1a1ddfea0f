"""Whatever a file holds, a command gives strict JSON or a message that refuses it."""

import contextlib
import io
import json
import re
import tomllib
import zipfile
from functools import cache
from pathlib import Path

import openpyxl
import pytest
import tomlkit
import typer

from benchd.cli import app
from benchd.errors import InputError
from tests.soak.fuzzing import FULL, NUMBERS, fuzz, mutated, renumbered

CONFIG = Path(__file__).parents[2] / "config"
CONFIGS, SYSTEMS, TABLES = (150, 600, 150) if FULL else (3, 8, 3)

ODD = [
    *(0, -1, 1, 2, 1000, 10**9, 2**63 - 1, 0.5, 1e-300, 1e308, float("nan"), float("inf"), True),
    *("", " ", "x" * 5000, "\0", "{n}", "a.b", "1 h", "100 %", "-300 °C", [], [[]], [{}], {}),
]
LIVES = "time,status,count\n120,F,1\n340,F,1\n560,F,2\n780,F,1\n1000,S,6\n"
STRESSED = "time,temperature [°C]\n" + "".join(
    f"{t * k},{level}\n" for level, k in ((85, 9), (105, 3), (125, 1)) for t in (50, 90, 200)
)
READINGS = "unit,time [h],value [µm]\n" + "".join(
    f"U{u},{t},{5 + r * t / 1000}\n" for u, r in enumerate((8, 10, 12)) for t in (0, 500, 900)
)
FITS = ["", "--dist lognormal", "--dist exponential", "--method rry", "--shape 2", "--kaplan-meier"]
SAMPLES = {
    "lives": ("fit", LIVES, FITS),
    "times": ("fit", "14.79\n19.63\n22.36\n47.43\n", FITS),
    "intervals": ("fit", "from,to,count\n0,100,2\n100,200,3\n200,300,4\n300,,5\n", FITS),
    "stresses": ("fit", STRESSED, [f"--stress {law}" for law in ("arrhenius", "eyring", "power")]),
    "readings": ("wear", READINGS, ["--limit 225", "--limit 225 --life 9000h --run-in 100h"]),
    "rates": ("wear", "rate\n0.008\n0.010\n0.012\n", ["--limit 225 --start 5 --life 9000"]),
}


@cache
def _benchd():
    return typer.main.get_command(app)


def outcome(*arguments):
    """Solved or refused. The JSON is strict, so a NaN in a result is an exception."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        try:
            _benchd().main([*map(str, arguments), "--json"], standalone_mode=False)
        except InputError as error:
            message = str(error)
        else:
            assert json.loads(out.getvalue())
            return "solved"
    # Python's own words for a failed sum name no cause that a user could mend.
    assert not re.search("JSON compliant|math (domain|range)|cannot convert|Exceeds the", message)
    return "refused"


def _places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key])


def restructured(rng, data):
    document = tomllib.loads(data.decode())
    donors = [node[key] for node, key in _places(tomllib.loads(data.decode()))]
    for _ in range(rng.choice((1, 1, 2))):
        node, key = rng.choice(list(_places(document)))
        old, way = node[key], rng.random()
        if way < 0.15:
            del node[key]
        elif way < 0.3:
            node[key] = rng.choice(donors)
        elif isinstance(old, list) and way < 0.7:
            node[key] = old * rng.choice((2, 40))
        elif isinstance(old, str) and way < 0.85:
            node[key] = renumbered(rng, old.encode()).decode()
        else:
            node[key] = json.loads(json.dumps(rng.choice(ODD)))
    return tomlkit.dumps(document).encode()


def spoilt_toml(rng, path):
    data = re.sub(rb"(?m)(^|\s)# .*", b"", path.read_bytes())
    return rng.choice((mutated, renumbered, restructured, restructured))(rng, data)


def spoilt_csv(rng, text):
    data = text.encode()
    for _ in range(rng.choice((1, 1, 3))):
        data = rng.choice((mutated, renumbered, renumbered))(rng, data)
    return data


def spoilt_workbook(rng, text):
    rows = [line.split(",") for line in text.splitlines()]
    row = rng.choice(rows)
    row[rng.randrange(len(row))] = rng.choice(NUMBERS)
    book, saved, packed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append([float(c) if re.fullmatch(r"-?[0-9][0-9.e-]*", c) else c for c in row])
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(packed, "w") as new:
        target = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
        for name in old.namelist():  # Packed again, so that the checksums hold.
            data = re.sub(rb"\d{4}-[\d-]+T[\d:]+Z", b"2020-01-01T00:00:00Z", old.read(name))
            new.writestr(zipfile.ZipInfo(name), mutated(rng, data) if name == target else data)
    return mutated(rng, packed.getvalue()) if rng.random() < 0.1 else packed.getvalue()


def hold(name, count, path, spoil, arguments):
    def case(rng):
        path.write_bytes(spoil(rng))
        command, *options = arguments(rng)
        return outcome(command, path, *options)

    assert fuzz(name, count, case) >= ({"solved", "refused"} if FULL else set())


@pytest.mark.parametrize("example", sorted(CONFIG.glob("*.toml")), ids=lambda path: path.stem)
def test_any_configuration_is_checked_or_refused(example, tmp_path):
    path = tmp_path / "bench.toml"
    hold(example.stem, CONFIGS, path, lambda rng: spoilt_toml(rng, example), lambda _: ["check"])


def test_any_system_is_solved_or_refused(tmp_path):
    example, path = CONFIG / "systems" / "landing-gear.toml", tmp_path / "system.toml"
    hold("system", SYSTEMS, path, lambda rng: spoilt_toml(rng, example), lambda _: ["system"])


@pytest.mark.parametrize("spoil", [spoilt_csv, spoilt_workbook])
@pytest.mark.parametrize("sample", SAMPLES)
def test_any_table_is_fitted_or_refused(sample, spoil, tmp_path):
    command, text, options = SAMPLES[sample]
    hold(
        f"{sample} {spoil.__name__}",
        TABLES,
        tmp_path / "table",
        lambda rng: spoil(rng, text),
        lambda rng: [command, *rng.choice(options).split()],
    )
