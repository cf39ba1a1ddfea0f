"""Stray bytes in a file, and arguments as an ASCII locale hands them on."""

import os
import subprocess

import pytest

from tests.cli.processes import BENCHD, benchd, document

LIVES = "time,status,note\n120,F,a\n340,F,seal\n560,F,b\n1000,S,c\n"


def saved(tmp_path, text):
    (tmp_path / "table.csv").write_bytes(text.encode())
    return tmp_path / "table.csv"


def test_a_nul_in_a_note_changes_nothing(tmp_path):
    clean = document("fit", saved(tmp_path, LIVES))
    assert document("fit", saved(tmp_path, LIVES.replace("seal", "se\0al"))) == clean


@pytest.mark.parametrize(("old", "new"), [("340", "3\x0040"), ("seal\n560,F,", "\0" * 11)])
def test_a_nul_in_a_number_or_over_a_row_is_refused_by_its_line(tmp_path, old, new):
    assert "line 3" in benchd("fit", saved(tmp_path, LIVES.replace(old, new)), expect=2).stderr


def test_micrometres_are_understood_under_an_ascii_locale(tmp_path):
    path = saved(tmp_path, "úbytek [µm/h]\n0.008\n0.010\n0.012\n")
    options = ["--limit", "225 µm", "--start", "5 µm", "--column", "rate=úbytek", "--json"]
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [*BENCHD, "wear", path, *options], env=os.environ | ascii_only, capture_output=True
    )
    assert b'"mean_life": 22000' in done.stdout, done.stderr
