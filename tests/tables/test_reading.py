import zipfile
from datetime import date

import openpyxl
import pytest

from benchd.errors import InputError
from benchd.tables import Field, grids, read_table

FIELDS = (Field("time", "čas, Zeit", numeric=True), Field("wear", numeric=True), Field("note"))
CLEAN = "time,note\n1200.5,a\n80,b\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "t.csv", FIELDS, **options)

    return read


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def times(table):
    return table.columns["time"].numbers


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1250"])
def test_a_czech_export_is_read_in_every_encoding(read, encoding):
    table = read("Čas [hod];note\r\n1\u00a0200,5;přežil\r\n80;b\r\n", encoding)
    assert (times(table), table.columns["time"].unit) == ([1200.5, 80], "h")
    assert table.columns["note"].texts() == ["přežil", "b"]


@pytest.mark.parametrize(
    "text",
    [
        "time\tnote\n1200.5\ta\n80\tb",
        "sep=:\ntime:note\n1200,5:a\n80:b\n",
        "ZEIT IN STUNDEN;note\n1.200,5;a\n80.0;b\n",
        '"time_h", "note"\n"1,200.5", "a"\n8e1, "b"\n',
        "time;note\n1'200.5 h;a\n80 h;b\n",
        "time\n1200,5\n８０\n",
        "1200,5\n80\n",
        "Bearings, lot 7\n1200.5\n80\n",
        "Time;12:00\n;;\n;time;note;;\n;h;;\n;1200,5;a;\n;;\n;80;b\n",
        "time,note\n-,\n1200.5,a\ntime,note\n# checked twice\n80,b\n",
        f"```csv\n{CLEAN}```\n",
        f"{CLEAN}\nOperator,night shift\nExported by the logger\n",
        "note,time\na,1200.5,\nb,80\nTotal,1280.5\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_numbers(read, text):
    assert times(read(text)) == [1200.5, 80]


def test_a_stray_byte_hides_no_heading(tmp_path):
    (tmp_path / "t.csv").write_bytes("čas;note\n5;".encode() + b"\xe9")
    assert times(read_table(tmp_path / "t.csv", FIELDS)) == [5]


def test_what_is_left_out_is_named(read):
    table = read("Lot 7\ntime,,colour\n5,x,red\nTotal,5\n")
    assert table.notes == [
        "Line 1 is not a record: 'Lot 7'.",
        "Line 4 is not a record: 'Total, 5'.",
    ]
    assert table.unread == ["column 2", "colour"]


def test_a_record_that_starts_like_a_sum_is_kept(read):
    assert times(read("mode,time,note\nleak,3,F\ntotal loss,5,F\n")) == [3, 5]


def test_one_number_settles_the_mark_for_every_column(read):
    assert times(read("time;wear\n1.200;3\n7;0,5\n")) == [1200, 7]
    assert times(read("time;wear\n1.200;3\n7;0.5\n")) == [1.2, 7]
    assert times(read("time,wear\n1.200,3\n")) == [1.2]


def test_an_ambiguous_number_is_refused_until_the_mark_is_given(read):
    text = "time;note\n80;a\n1,200;b\n"
    with pytest.raises(
        InputError, match=r"line 3: '1,200'.*point to read 1200.*comma to read 1\.2"
    ):
        read(text)
    assert times(read(text, decimal="point")) == [80, 1200]
    assert times(read(text, decimal="comma")) == [80, 1.2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time;note\n1.5;a\n2,5;b\n", r"line 3: '2,5'.*decimal point \(line 2"),
        ("time,note\n1,5,a\n", "line 2: 3 cells stand under 2 headings"),
        (f"{CLEAN}12O0,c\n", "line 4: '12O0'"),
        (f"{CLEAN}ca. 500\n", "line 4: 'ca. 500'"),
        (f"{CLEAN}10³,c\n", "line 4"),
        (f"{CLEAN}1e999,c\n", "too large"),
        ("time\n5 h\n7 min\n", "line 3.*one unit"),
        ('time,note\n1,"a\n2,b\n3,c\n', "line 2.*quotation mark"),
        ("12O0\n80\n", "no column headed 'time'"),
        ("#DIV/0!\n80\n", "no column headed 'time'"),
        ("about 70\n80\n", "no column headed 'time'"),
        ("120,F\n340,F\n", "no column headed 'time'"),
        ("120,1\n340,0\n", "one number or two columns"),
        ("5,a\ntime,note\n7,b\n", "line 1: a record stands above the header"),
        ("čas;Zeit\n1;2\n", "could each be the time"),
        ("time\n", "no record"),
        ("", "empty"),
        ("time\n" + "1" * 200_000, "longer than the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_what_could_be_misread_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_user_may_name_a_column_or_leave_it_out(read):
    table = read("time,Standzeit [h],wear\n1,2,x\n", chosen={"time": "standzeit", "wear": "none"})
    assert (times(table), table.unread) == ([2], ["time", "wear"])
    with pytest.raises(InputError, match="no column is headed 'depth'"):
        read(CLEAN, chosen={"wear": "depth"})


def test_too_many_rows_are_refused(read):
    with pytest.raises(InputError, match="more rows than the limit"):
        read("1\n" * (grids.MOST_ROWS + 1))


def test_the_sheet_with_the_table_is_found(tmp_path):
    rows = [["Lot 7"], [], [None, "time"], [None, 1.234], [None, "80,5"]]
    table = read_table(workbook(tmp_path, cover=[["Report"], [2024]], lives=rows), FIELDS)
    assert (times(table), table.lines) == ([1.234, 80.5], [4, 5])


def test_of_two_tables_the_user_chooses(tmp_path):
    path = workbook(tmp_path, a=[["time"], [1]], b=[["time"], [2]])
    with pytest.raises(InputError, match="'a', 'b' each hold a table"):
        read_table(path, FIELDS)
    assert times(read_table(path, FIELDS, sheet="B")) == [2]
    with pytest.raises(InputError, match="no sheet 'c'"):
        read_table(path, FIELDS, sheet="c")


@pytest.mark.parametrize("cell", [date(2024, 5, 1), "#DIV/0!", True])
def test_a_cell_that_is_no_number_is_refused(tmp_path, cell):
    with pytest.raises(InputError, match=r"sheet 'a', line 3: .* is not a number"):
        read_table(workbook(tmp_path, a=[["time"], [1], [cell], [2]]), FIELDS)


def test_a_zip_bomb_and_a_cut_file_are_refused(tmp_path):
    path = workbook(tmp_path, a=[["time"], [1]])
    whole = path.read_bytes()
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", b" " * 10_000_000)
    with pytest.raises(InputError, match="past the limits"):
        read_table(path, FIELDS)
    path.write_bytes(whole[:2000])
    with pytest.raises(InputError, match="damaged"):
        read_table(path, FIELDS)
