import csv
import io
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchd.reports.spreadsheet import write_csv


def written(*cells):
    stream = io.StringIO(newline="")
    write_csv([cells], stream)
    return stream.getvalue()


def cells_of(text, delimiter=","):
    return [
        c for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) for c in row
    ]


def test_numbers_stay_numbers_and_invalid_ones_are_empty():
    row = written(-40.25, -3, 0.1 + 0.2, math.nan, math.inf, None, True)
    assert row == "-40.25,-3,0.30000000000000004,,,,true\r\n"


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-5 V seen", "'-5 V seen"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("  =1", "'  =1"),
        ("＝1", "'＝1"),
        ("leak;=1+1", "leak;'=1+1"),
        ("red\x1b[31m\x00\udc80", r"red\x1b[31m\x00\udc80"),
        ('SN-1, "a=b"\nat 80 °C', 'SN-1, "a=b"\nat 80 °C'),
    ],
)
def test_text_stays_text(typed, shown):
    assert cells_of(written(typed)) == [shown]


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.text('=+-@;,\t\r\n" a', max_size=8), st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_whatever_the_list_separator(typed, separator):
    for cell in cells_of(written(1, typed, 2), separator):
        assert not cell.lstrip().startswith(("=", "+", "-", "@"))
