"""Files that are large enough for the kernels, with odd records among the plain ones."""

import csv
import io
import json

import numpy as np
import pytest

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.text import json_blocks, json_lines
from lshdedup.sources.records.text.line_blocks import LineEnds
from lshdedup.sources.records.text.scanning.stretch import Stretch
from tests.sources.records.builders import copied, each_record, read, record_file
from tests.sources.records.scanning import all_about, scanning

COUNT = 3000
TEXTS = [f'"{n}" said:\r\n\tgrüße, 😀 \\ ' + "word " * (n % 40) for n in range(COUNT)]
EXPECTED = [(n + 1, f"r{n}", text) for n, text in enumerate(TEXTS)]
CORNERS = r"""
    0 -0 -1 01 - 1. .5 1.0 1e 1e+ 1E-2 -0e0 +1 true tru truer false null NaN [] [,] [1,] [1}
    {} {,} {"a"} {"a":} {"a":1,} {1:1} [[],{}] "\u00e9" "\u20AC" "\u007f\u0080\u07ff\u0800\uffff"
    "\ud83d\ude00" "\udbff\udfff" "\ud83d" "\ud83d\u0041" "\ude00" "\u12g4" "\x" "\b\f\/" "a"1
"""


def stored_row(kind, n):
    if kind == "csv":
        csv.writer(out := io.StringIO()).writerow([f"r{n}\xa0", "1.5", TEXTS[n]])
        return out.getvalue()
    record = {"more": [1.5e-7, {"text": None}, True], "text": TEXTS[n], "id": f"r{n}"}
    return json.dumps(record, ensure_ascii=n % 2)


def whole(kind, rows):
    if kind == "csv":
        return "id,n,text\r\n" + "".join(rows)
    return "".join(f"{row}\n" for row in rows) if kind == "jsonl" else "[" + ",\n".join(rows) + "]"


@pytest.fixture
def scanned(monkeypatch):
    """How many records each of the kernels' stretches has given."""
    counts, records = [], Stretch.records

    def counting(self, wanted, fields, positions):
        counts.append(len(positions))
        return records(self, wanted, fields, positions)

    monkeypatch.setattr(json_blocks, "_FEWEST_SCANNED", 100_000)
    monkeypatch.setattr(Stretch, "records", counting)
    return counts


@pytest.mark.parametrize("kind", ["jsonl", "json", "csv"])
def test_plain_records_are_scanned_and_copied(tmp_path, scanned, kind):
    rows = [stored_row(kind, n) for n in range(COUNT)]
    file = record_file(tmp_path, f"a.{kind}", whole(kind, rows))
    assert read(file) == EXPECTED
    assert sum(scanned) > 0.9 * COUNT
    for dropped in (range(1, COUNT, 7), range(1, 2000), range(1, COUNT + 1)):
        kept = [row for number, row in enumerate(rows, 1) if number not in dropped]
        assert copied(file, dropped).decode() == whole(kind, kept)


@pytest.mark.parametrize("kind", ["jsonl", "json", "csv"])
@pytest.mark.parametrize("width", [4, 200])
def test_many_fields_are_left_to_the_library(tmp_path, scanned, kind, width):
    """The kernel would take room for the whole block once for each."""
    names = ["id", *(f"c{column}" for column in range(width))]
    rows = [[f"r{n}", *(f"w{n}x{column}" for column in range(width))] for n in range(40_000 // width)]
    if kind == "csv":
        stored = "".join(",".join(row) + "\n" for row in [names, *rows])
    else:
        stored = whole(kind, [json.dumps(dict(zip(names, row, strict=True))) for row in rows])
    found = read(record_file(tmp_path, f"a.{kind}", stored, text_fields=names[1:]))
    assert [[id, *text.split()] for _, id, text in found] == rows
    assert bool(sum(scanned)) == (width == 4)


@pytest.mark.parametrize(
    ("kind", "odd", "value"),
    [
        ("jsonl", '{"text": "a"} {', Reason.MALFORMED),
        ("json", '{"text": "a\tb", "n": NaN}', "a\tb"),
        ("json", '{"text": [{"content": "a"}, {"content": "b"}]}', "a b"),
        ("csv", ',1,"a" b\r\n', "a b"),
        ("csv", ",1,a,b\r\n", Reason.MALFORMED),
    ],
)
def test_the_kernel_goes_on_after_an_odd_record(tmp_path, scanned, kind, odd, value):
    rows = [odd if n == 1000 else stored_row(kind, n) for n in range(COUNT)]
    found = read(record_file(tmp_path, f"a.{kind}", whole(kind, rows)))
    assert found == [*EXPECTED[:1000], (1001, None, value), *EXPECTED[1001:]]
    assert sum(scanned) > 0.8 * COUNT


@pytest.mark.parametrize(("kind", "end", "line"), [("csv", '1,2,"a', 2 * COUNT + 2), ("json", "x", COUNT)])
def test_damage_is_placed_on_its_line(tmp_path, kind, end, line):
    stored, found = whole(kind, [stored_row(kind, n) for n in range(COUNT)]) + end, []
    with pytest.raises(UnreadableError, match=rf"on line {line}\b"):
        found.extend(each_record(record_file(tmp_path, f"a.{kind}", stored)))
    assert found == EXPECTED


@pytest.mark.parametrize("format", ["jsonl", "json"])
def test_each_corner_of_json_is_read_as_python_reads_it(tmp_path, format):
    values = [*CORNERS.split(), "[" * 59 + "]" * 59, "[" * 70 + "]" * 69 + "}", "9" * 400, "9" * 5000]
    for value in values:
        for key in ("id", "x"):
            stored = f'{{"text": "a"}}\n{{"{key}": {value}, "text": "b"}}\n'
            file = record_file(tmp_path, "a", stored, read_as=format)
            with scanning(False):
                expected = all_about(file, [])
            with scanning(True):
                assert all_about(file, []) == expected, value


@pytest.mark.parametrize("line_bytes", [1, 500])
def test_line_ends_are_found_in_a_large_block_however_many_there_are(line_bytes):
    data = (b"\r" * (line_bytes - 1) + b"\n") * (2**20 // line_bytes + 1) + b"cut"
    found = LineEnds().find(np.frombuffer(data, np.uint8))
    assert np.array_equal(found, np.arange(line_bytes, len(data) - 2, line_bytes))


def test_a_piece_that_the_kernel_leaves_is_parsed_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(json_lines, "PARSED_AT_ONCE", 200)  # less than some lines
    file = record_file(tmp_path, "a.jsonl", whole("jsonl", [stored_row("jsonl", n) for n in range(200)]))
    assert read(file, piece_bytes=9000) == EXPECTED[:200]
