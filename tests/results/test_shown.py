import csv
import io
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lshdedup import LshdedupError, Search, find_pairs
from lshdedup.cli.formats import WRITERS
from lshdedup.cli.text.tables import display_width, table_lines
from tests.sources.records.sheets.builders import cells_in, write_workbook
from tests.support import run, write_records

NAME = '=Zoë "Z", \x1b\nLee'
ROWS = [
    {"id": "0", "text": "other", "name": "Bo", "n": 0, "tags": ["no"]},
    {"id": "1", "text": "x", "name": NAME, "n": 1.5, "tags": ["p", "q"]},
    {"id": "2", "text": "x", "name": None, "n": 2, "tags": []},
]


def test_each_format_of_records_gives_its_fields_as_text(here):
    write_records(here / "a.jsonl", ROWS)
    pq.write_table(table := pa.Table.from_pylist(ROWS), "a.parquet")
    expected = {"a_name": NAME, "b_name": None, "a_n": "1.5", "b_n": "2", "a_tags": "p q", "b_tags": None}
    for source in ("a.jsonl", "a.parquet", table):
        assert [pair.shown for pair in find_pairs(source, show=["name", "n", "tags", "n"])] == [expected]


def test_the_two_sides_may_have_other_fields(here):
    write_workbook("a.xlsx", [["text", "name"], ["y", "Bo"], ["x", "Ann"]])
    Path("b.csv").write_text("text,title\nx,Anne\n")
    [pair] = find_pairs("a.xlsx", against="b.csv", text_fields=["text"], show=["name", "title"])
    assert pair.shown == {"a_name": "Ann", "b_name": None, "a_title": None, "b_title": "Anne"}
    with pytest.raises(LshdedupError, match="no record has a value in the field 'nme'"):
        find_pairs("b.csv", show=["nme"])


def test_every_output_format_has_the_values_and_runs_none(here):
    write_records(here / "a.jsonl", ROWS)
    row = {"a": "1", "b": "2", "similarity": 1.0, "a_name": NAME, "b_name": None}
    assert run("find", "a.jsonl", "--show", "name").lines == [row]
    written = {format: io.BytesIO() for format in ("csv", "parquet", "xlsx")}
    with Search("a.jsonl", show=["name"]) as search:
        for format, out in written.items():
            WRITERS[format](search.pair_batches(), out)
    assert pq.read_table(written["parquet"]).to_pylist() == [row]
    assert list(csv.reader(io.StringIO(written["csv"].getvalue().decode()))) == [
        list(row),
        ["1", "2", "1.000000", f"'{NAME}", ""],
    ]
    assert cells_in(written["xlsx"].getvalue())[1] == ["1", "2", 1, NAME.replace("\x1b", "_x001B_")]


def test_a_terminal_has_long_values_cut_and_one_above_the_other(here):
    names = ["Ann\nLee \x1b" + "漢" * 50, "Ann Li " * 20]
    write_records(here / "a.jsonl", [{"id": at, "text": "x", "name": name} for at, name in enumerate(names)])
    with Search("a.jsonl", show=["name"]) as search:
        _, pair = table_lines(search.pair_batches(), 10, 60)
    upper, lower = pair.split("\n")
    assert upper.index("Ann Lee") == lower.index("Ann Li") and "\x1b" not in upper
    assert all(line.endswith("...") and 55 < display_width(line) <= 60 for line in (upper, lower))
