import gzip
import shutil
from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

from lshdedup import LshdedupError, Search, UsageError, find_pairs
from tests.results.filter.builders import Listener, annotated, filtered
from tests.sources.formats.reading import text_of
from tests.sources.records.builders import read, record_file, values
from tests.sources.records.sheets.builders import cells_in, convert, workbook_bytes, write_workbook
from tests.support import by_ids, run

CUSTOMERS = [
    [],
    [None, "Customers in March"],
    [],
    [None, "ID", " Name ", "since"],
    [None, 1, "Ann Lee", date(2020, 1, 2)],
    [],
    [None, 123456789012345, "Ann  Lee", datetime(2021, 3, 4, 5, 6), "a remark"],
    [None, " "],
    [None, "007", 2.5, True],
    [None, None, None, time(7, 8)],
]
RECORDS = [
    (1, "1", "Ann Lee 2020-01-02"),
    (2, "123456789012345", "Ann  Lee 2021-03-04 05:06:00"),
    (3, "007", "2.5 TRUE"),
    (4, None, " 07:08:00"),
]
NAME = {"text_fields": ["name"]}


def test_a_sheet_reads_as_its_csv_file_would(here):
    lines = "\n,Customers in March\n\n,ID, Name ,since,\n,1,Ann Lee,2020-01-02,\n\n"
    lines += ",123456789012345,Ann  Lee,2021-03-04 05:06:00,a remark\n, \n,007,2.5,TRUE,\n,,,07:08:00,\n"
    book = workbook_bytes(Notes=[["Nothing here"]], Empty=[], March=CUSTOMERS)
    for name, data in {"a.csv": lines, "a.xlsx": book, "a.xlsx.gz": gzip.compress(book), "-": book}.items():
        assert read(record_file(here, name, data, text_fields=("name", "since"))) == RECORDS


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_other_kinds_read_alike_and_their_copies_are_xlsx(here, kind):
    # LibreOffice would turn the truth value into a number.
    rows = [["TRUE" if cell is True else cell for cell in row] for row in CUSTOMERS]
    convert(here, kind, write_workbook("a.xlsx", March=rows, Notes=[["x"]]))
    data = Path(name := f"a.{kind}").read_bytes()
    assert read(record_file(here, name, data, text_fields=("name", "since"))) == RECORDS
    with pytest.raises(UsageError, match=r"ends in \.xlsx"):
        filtered(name, f"b.{kind}", **NAME)
    filtered(name, "b.xlsx", observer=(listener := Listener()), **NAME)
    assert "formatting, formulas" in listener.warnings[0] and "'Notes'" in listener.warnings[0]
    filtered(name, "out/", **NAME)
    assert cells_in("out/a.xlsx") == cells_in("b.xlsx")
    assert [row[1] for row in cells_in("b.xlsx") if len(row) > 2] == ["ID", 1, "007", None]


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_dates_before_1900_and_durations_are_read_and_copied(here, kind):
    moments = [datetime(1841, 3, 7), datetime(1872, 11, 19, 6, 30), datetime(1931, 6, 2), time(7, 8)]
    moments += [timedelta(hours=37.5), timedelta(hours=-1.5)]
    shown = ["1841-03-07", "1872-11-19 06:30:00", "1931-06-02", "07:08:00", "37:30:00", "-1:30:00"]
    for epoch in (datetime(1899, 12, 30), datetime(1904, 1, 1)):
        book = openpyxl.Workbook()
        book.epoch = epoch
        for row in [("name", "debt"), *((moment, -5) for moment in moments)]:
            book.active.append(row)
        book.save(f"{epoch.year}.xlsx")
    if kind != "xlsx":
        convert(here, kind, "1899.xlsx", "1904.xlsx")
    for name in (f"1899.{kind}", f"1904.{kind}"):
        data = Path(name).read_bytes()
        assert values(record_file(here, name, data, text_fields=("name",))) == shown
        assert text_of(data, name).split("\n")[1:5] == [f"{text}\t-5" for text in shown[:4]]
        assert not filtered(name, "out.xlsx", same=["text"], **NAME)
        assert [row[0] for row in cells_in("out.xlsx")[1:3]] == (moments if kind == "xlsx" else shown)[:2]


def test_without_a_field_a_workbook_is_one_document_with_a_hint(here):
    with Search(write_workbook("a.xlsx", CUSTOMERS)) as search:
        summary = search.summary()
    assert summary.documents == 1 and "--text-field" in " ".join(summary.hints)


def test_the_first_sheet_with_the_field_is_read_unless_one_is_named(here):
    rows = [["id", "name"], ["a", "x"], ["b", "x"]]
    write_workbook("a.xlsx", One=rows, Two=[*rows[:2], ["c", "x"]])
    assert by_ids(find_pairs("a.xlsx", observer=(first := Listener()), **NAME)) == {frozenset("ab"): 1}
    assert "only the sheet 'One' is compared, and not 'Two'" in first.warnings[0]
    assert by_ids(find_pairs("a.xlsx", observer=(named := Listener()), sheet="two", **NAME)) == {
        frozenset("ac"): 1
    }
    assert not named.warnings
    with pytest.raises(LshdedupError, match="no sheet 'Three'; the sheets are 'One', 'Two'"):
        find_pairs("a.xlsx", sheet="Three", **NAME)
    with pytest.raises(LshdedupError, match="no field 'nme'; the fields are 'id', 'name'"):
        find_pairs("a.xlsx", text_fields=["nme"])


def test_an_index_remembers_the_sheet(here):
    write_workbook("a.xlsx", One=[["name"], ["x"]], Two=[["name"], ["x"], ["x"]])
    assert (
        len(find_pairs("a.xlsx", index="idx", sheet="Two", **NAME))
        == len(find_pairs("a.xlsx", index="idx"))
        == 1
    )
    with pytest.raises(LshdedupError, match="--sheet Two"):
        find_pairs("a.xlsx", index="idx", sheet="One")


def test_annotate_uses_the_field_that_an_index_remembers(here):
    write_workbook("a.xlsx", [["name"], ["x"], ["x"]])
    run("update", "a.xlsx", "--index", "idx", "--text-field", "name")
    run("annotate", "a.xlsx", "--index", "idx", "-o", "out.xlsx")
    assert cells_in("out.xlsx")[2] == ["x", "a.xlsx:1", "a.xlsx:1", 1]


def test_a_stray_cell_in_the_last_row_is_a_record_like_any_other(here):
    book = openpyxl.load_workbook(write_workbook("a.xlsx", [["name"], ["x"], ["x"]]))
    book.active["B1048576"] = "stray"
    book.save("a.xlsx")
    annotated("a.xlsx", "out.xlsx", **NAME)
    assert openpyxl.load_workbook("out.xlsx").active["C1048576"].value == "a.xlsx:3"


def test_a_damaged_workbook_is_skipped_and_counted(here):
    Path("a.xlsx").write_bytes(workbook_bytes(S=CUSTOMERS)[:-30])
    with Search("a.xlsx", **NAME) as search:
        assert search.summary().skipped_by_reason == {"damaged": 1}


def test_a_copy_keeps_each_value_in_its_place(here):
    typed = [None, 9, "=1+1", timedelta(hours=30)]
    write_workbook("a.xlsx", Notes=[["x"]], March=[*CUSTOMERS, typed])
    assert not annotated("a.xlsx", "out.xlsx", **NAME)
    assert cells_in("out.xlsx", "Notes") == [["x"]]
    assert cells_in("out.xlsx", "March") == [
        *CUSTOMERS[:3],
        [*CUSTOMERS[3], None, "duplicate_group", "duplicate_of", "duplicate_similarity"],
        [None, 1, "Ann Lee", datetime(2020, 1, 2), None, "1"],
        [],
        [*CUSTOMERS[6], "1", "1", 1],
        CUSTOMERS[7],
        [*CUSTOMERS[8], None, "007"],
        [*CUSTOMERS[9], None, "a.xlsx:4"],
        [*typed, None, "9"],
    ]


def test_in_a_folder_a_workbook_that_loses_no_row_stays_as_it_is(here):
    (here / "in").mkdir()
    write_workbook("in/a.xlsx", [["name"], ["x"]])
    write_workbook("in/b.xlsx", [["name"], ["x"], ["y"]])
    assert list(filtered("in", "out", **NAME)) == ["in/b.xlsx:1"]
    assert Path("out/a.xlsx").read_bytes() == Path("in/a.xlsx").read_bytes()
    assert cells_in("out/b.xlsx") == [["name"], ["y"]]
