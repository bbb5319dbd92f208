import csv
import io
import shutil
from datetime import UTC, date, datetime, time
from decimal import Decimal
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from lshdedup import LshdedupError, Search, UsageError
from lshdedup.cli.formats import write_xlsx
from lshdedup.sources.records.sheets.grid import Grid
from lshdedup.sources.records.sheets.writer import COPY, write_sheet
from tests.fuzz.support import fuzzed
from tests.results.filter.builders import annotated, filtered
from tests.sources.records.builders import Pipe
from tests.sources.records.sheets.builders import cells_in, convert, write_workbook
from tests.support import run, write_records

TEXTS = [
    "=1+1",
    "+44 20",
    "@x",
    "-",
    "007",
    "1e5",
    "2020-01-02",
    "TRUE",
    " a  b ",
    "<b>&amp;",
    "_x0041_",
    "a\nb",
]


def written(rows, name=""):
    write_sheet(Grid(((True, row) for row in rows), name=name), out := Pipe(), COPY)
    return bytes(out.data)


@fuzzed(30)
@given(
    st.lists(st.text(min_size=1) | st.sampled_from(TEXTS) | st.floats(-1e300, 1e300), min_size=1), st.text()
)
def test_any_text_and_number_comes_back_as_it_was(cells, name):
    book = CalamineWorkbook.from_filelike(io.BytesIO(written([cells], name)))
    assert book.get_sheet_by_index(0).to_python() == [cells]


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_shows_each_cell_as_it_was_meant(here):
    shown = {
        **{text: text for text in TEXTS},
        123456789012345: "123456789012345",
        2**63: "9223372036854775808",
        Decimal("1.5"): "1.5",
        False: "FALSE",
        date(2020, 1, 2): "2020-01-02",
        date(1, 1, 1): "0001-01-01",
        datetime(2020, 1, 2, 3, 4, 5): "2020-01-02 03:04:05",
        datetime(2020, 1, 2, tzinfo=UTC): "2020-01-02 00:00:00+00:00",
        time(3, 4, 5): "03:04:05",
    }
    Path("a.xlsx").write_bytes(written([["header"], *([value] for value in shown)]))
    convert(here, "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true", "a.xlsx")  # cells as shown
    with open("a.csv", newline="") as file:
        assert [cell for [cell] in csv.reader(file)] == ["header", *shown.values()]


def test_any_table_can_be_copied_as_a_workbook(here):
    rows = [{"id": "=a", "text": "x", "more": [1]}, {"id": "b", "text": "x", "more": None}]
    write_records(here / "a.jsonl", rows)
    pq.write_table(pa.Table.from_pylist(rows), "a.parquet")
    Path("a.csv").write_text("id,text,more\n=a,x,[1]\nb,x,\n")
    for name in ("a.jsonl", "a.parquet", "a.csv"):
        filtered(name, "out.xlsx")
        assert cells_in("out.xlsx") == [["id", "text", "more"], ["=a", "x", "[1]"]]
        annotated(name, "out.xlsx")
        assert cells_in("out.xlsx")[1:] == [["=a", "x", "[1]", "=a"], ["b", "x", None, "=a", "=a", 1]]


def test_results_replace_their_own_earlier_workbook_and_no_other(here):
    write_records(here / "a.jsonl", {"=a": "x", "007": "x"})
    run("find", "a.jsonl", "-o", "out.xlsx")
    assert cells_in("out.xlsx") == [["a", "b", "similarity"], ["=a", "007", 1]]
    run("groups", "a.jsonl", "-o", "out.xlsx")
    assert cells_in("out.xlsx") == [["keep", "id", "similarity"], ["=a", "007", 1]]
    openpyxl.load_workbook("out.xlsx").save("edited.xlsx")
    filtered("a.jsonl", "copy.xlsx")
    with Search("a.jsonl") as search:
        for name in ("edited.xlsx", "copy.xlsx"):
            with pytest.raises(UsageError, match="not written over"):
                search.check_output(name)


def test_a_copy_replaces_an_earlier_copy_but_not_a_users_workbook(here):
    for name in ("a.xlsx", "mine.xlsx"):
        write_workbook(name, [["name"], [name]])
    for write in (filtered, annotated, filtered):
        write("a.xlsx", "out.xlsx", text_fields=["name"])
        with pytest.raises(UsageError, match="not written over"):
            write("a.xlsx", "mine.xlsx", text_fields=["name"])
    assert cells_in("mine.xlsx") == [["name"], ["mine.xlsx"]]


def test_too_many_rows_are_refused_before_anything_is_compared_or_written(here):
    table = pa.table({"text": pa.repeat("x", 1 << 20)})
    pq.write_table(table, "full.parquet")
    pq.write_table(table[1:], "fits.parquet")
    Search("fits.parquet").check_annotate("out.xlsx")
    with pytest.raises(LshdedupError, match="1,048,576 rows"):
        Search("full.parquet").check_annotate("out.xlsx")
    with pytest.raises(LshdedupError, match="1,048,576 rows"):
        write_xlsx(table.to_batches(), out := io.BytesIO())
    assert not out.getvalue()


def test_a_copy_never_cuts_a_long_cell_and_results_say_when_they_do(here):
    write_records(here / "a.jsonl", {"a": "x" * 32_767, "b": "😀" * 16_384})
    with pytest.raises(LshdedupError, match="32,767 characters, and B3 would have 32,768"):
        filtered("a.jsonl", "out.xlsx")
    assert not Path("out.xlsx").exists()
    write_xlsx(
        [pa.record_batch({"a": pa.array(["x" + "😀" * 16_384], pa.large_string())})], out := io.BytesIO()
    )
    assert cells_in(out.getvalue())[1][0].endswith("😀 [... cut from 16,385 characters]")
