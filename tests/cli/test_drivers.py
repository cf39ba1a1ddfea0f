"""`benchd drivers`, and a third party's driver as the manual shows it."""

import re
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest

from benchd.instruments.registry import driver_names, find_driver
from tests.cli.processes import benchd, document

GUIDE = Path(__file__).parents[2] / "docs" / "writing-a-driver.md"


def register(folder, name, drivers):
    """What `pip install` leaves behind, less the list of files."""
    info = folder / f"{name.replace('-', '_')}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    lines = [f"{key} = {value}" for key, value in drivers.items()]
    (info / "entry_points.txt").write_text("\n".join(["[benchd.drivers]", *lines]))


def test_a_sheet_gives_the_safe_state_and_defaults_with_their_units():
    sheet = document("drivers", "scpi-supply")
    settings = {setting["name"]: setting for setting in sheet["settings"]}
    assert sheet["safe_state"] == {"output": 0}
    assert settings["timeout"]["default"] == "2 s"
    assert settings["voltage"]["type"] == "quantity in V"
    assert settings["channel_style"]["type"] == '"list" or "select"'
    assert sheet in document("drivers")
    assert "did you mean 'espec'" in benchd("drivers", "espek", expect=2).stderr


@pytest.mark.parametrize("name", driver_names())
def test_every_setting_is_explained_and_what_is_printed_can_be_pasted(name):
    driver, sheet = find_driver(name), document("drivers", name)
    nested = [setting for table in sheet["tables"].values() for setting in table]
    assert [each["name"] for each in sheet["settings"] + nested if not each["meaning"]] == []
    example = textwrap.dedent(benchd("drivers", name).stdout.partition("\nExample\n")[2])
    keys = tomllib.loads(example)["instruments"]["NAME"]
    assert (keys.pop("driver"), keys.pop("at")) == (name, "ADDRESS")
    defaults = {s["name"]: s["default"] for s in sheet["settings"] if s["default"] is not None}
    validate = driver.settings_type.model_validate
    assert validate(defaults | keys).model_dump() == validate(driver.example).model_dump()


def test_a_broken_plug_in_does_not_break_the_list(tmp_path, monkeypatch):
    (tmp_path / "quitter.py").write_text("print('hello'); raise SystemExit('no \\x1b[2J licence')")
    broken = {
        "a": "quitter:X",
        "b": "no_such_module:X",
        "c": "benchd.instruments:Driver",
        "d": "os",
    }
    register(tmp_path, "broken", broken)
    monkeypatch.syspath_prepend(tmp_path)
    sheets = document("drivers")
    assert {sheet["name"] for sheet in sheets if sheet["error"]} == broken.keys()
    assert len(sheets) > len(broken)
    text = benchd("drivers").stdout
    assert text.count("BROKEN") == len(broken)
    assert "\x1b" not in text
    assert "licence" in benchd("drivers", "a", expect=2).stderr


def test_the_manuals_driver_passes_its_tests_and_runs_a_bench(tmp_path, monkeypatch):
    files = dict(re.findall(r"```\w+\n# (\S+)\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL))
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert len(files["oven.py"].splitlines()) <= 40
    tests = (
        "import test_oven as t; print(len([f() for n, f in vars(t).items() if n[:5] == 'test_']))"
    )
    ran = subprocess.run(
        [sys.executable, "-c", tests], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.stdout.strip() == "2", ran.stderr

    project = tomllib.loads(files["pyproject.toml"])["project"]
    register(tmp_path, project["name"], project["entry-points"]["benchd.drivers"])
    monkeypatch.syspath_prepend(tmp_path)
    assert document("drivers", "oven")["safe_state"] == {"run": 0}
    bench = tmp_path / "bench.toml"
    bench.write_text(
        """
        bench = { name = "oven", scan = "1 min" }
        instruments.oven = { driver = "oven", at = "serial://COM3" }
        groups.lot = { units = 3, on_failure = "remove" }
        phases = [{ name = "hot", set.oven.temperature = "80 C", tolerance = "2 K", hold = "3 h" }]
        requirements = [{ name = "mtbf", mtbf = "2 h", confidence = "90 %" }]
        """
    )
    data = tmp_path / "data"
    options = ("--simulate", "--speed", "max", "--exit-when-done", "--listen", "off")
    run = [sys.executable, "-m", "benchd", "run", bench, "--data", data, *options]
    ran = subprocess.run(run, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert document("status", "--data", data)["verdict"] == "pass"
