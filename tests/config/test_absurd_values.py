from pathlib import Path

import pytest

from benchd.config.load import load_bench
from benchd.errors import InputError

CYCLING = (Path(__file__).parents[2] / "config" / "thermal-cycling.toml").read_text("utf-8")


def load(tmp_path, text):
    (tmp_path / "bench.toml").write_text(text, "utf-8")
    return load_bench(tmp_path / "bench.toml")


@pytest.mark.parametrize("start", ["", "-", "+", "0x", "1."])
def test_an_endless_number_is_refused_by_its_line(tmp_path, start):
    with pytest.raises(InputError, match=":2: a number has more than 100 digits"):
        load(tmp_path, f'[bench]\nscan = {start}{"9" * 5000}\nname = "b"\n')


@pytest.mark.parametrize("inner", ["[]", "[1]", "1"])
def test_a_thermal_cycle_without_phases_is_refused(tmp_path, inner):
    with pytest.raises(InputError, match="phases"):
        load(tmp_path, f'{CYCLING}\n[[phases]]\nname = "empty"\nphases = {inner}\n')
