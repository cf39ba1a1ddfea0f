import re
import tomllib
from pathlib import Path

import pytest

from benchd.instruments.registry import find_driver

MANUAL = (Path(__file__).parents[2] / "docs" / "drivers.md").read_text(encoding="utf-8")


def test_the_examples_load():
    examples = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    assert examples
    for example in examples:
        (table,) = tomllib.loads(example)["instruments"].values()
        driver = find_driver(table.pop("driver"))
        del table["at"]
        driver.describe(driver.settings_type(**table))


@pytest.mark.parametrize("name", ["espec", "scpi-supply", "modbus-cycler", "serial-selftest"])
def test_every_setting_is_documented(name):
    section = MANUAL.split(f"## {name}\n")[1].split("\n## ")[0]
    keys = find_driver(name).settings_type.model_fields.keys() - {"timeout", "registers"}
    assert [key for key in keys if f"`{key}`" not in section] == []
