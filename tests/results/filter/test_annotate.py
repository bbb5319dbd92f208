import csv
import gzip
import io
import json
import os
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshdedup import Group, LshdedupError, Match, Search
from tests.fuzz.support import fuzzed
from tests.results.filter.builders import annotated, filtered, tree
from tests.sources.records.sheets.builders import cells_in, workbook_bytes
from tests.support import edited, jaccard, prose, run, write_files, write_records

NAMES = ["duplicate_group", "duplicate_of", "duplicate_similarity"]
COLUMNS = ["id", "text", "note"]
ONE, OTHER = prose(1, 60), prose(2, 60)
TEXTS = [ONE, edited(ONE, 1), OTHER, OTHER.upper(), prose(3, 60), "?"]


def _csv_bytes(rows, encoding="utf-8", above="", **dialect):
    text = io.StringIO(newline="")
    writer = csv.DictWriter(text, COLUMNS, **dialect)
    writer.writeheader()
    writer.writerows(rows)
    return (above + text.getvalue()).encode(encoding)


def _csv_rows(data, encoding="utf-8", above="", **dialect):
    text = data.decode(encoding)
    assert text.startswith(above)
    rows = csv.DictReader(io.StringIO(text[len(above) :], newline=""), strict=True, **dialect)
    return [{name: value or None for name, value in row.items()} for row in rows]


def _columns_bytes(write):
    def stored(rows):
        table = pa.Table.from_pylist(rows, pa.schema(dict.fromkeys(COLUMNS, pa.string())))
        write(sink := io.BytesIO(), table)
        return sink.getvalue()

    return stored


def _ipc(new):
    def write(sink, table):
        with new(sink, table.schema) as writer:
            writer.write_table(table, 3)

    return _columns_bytes(write)


def _sheet_rows(data):
    title, gap, header, *rows = cells_in(data)
    assert (title, gap) == (["A title"], [])
    return [dict(zip(header, row + [None] * len(header), strict=False)) for row in rows]


def _lines(rows):
    return "\n\n".join(json.dumps(row, ensure_ascii=False) + " " for row in rows).encode()


def _line_rows(data):
    return [json.loads(line) for line in data.split(b"\n") if line]


EUROPEAN = {"encoding": "utf-16", "above": "A title\r\n\r\n", "delimiter": ";"}
# How to store rows, and how to get them back without lshdedup.
FORMATS = {
    "a.jsonl": (_lines, _line_rows),
    "a.jsonl.gz": (lambda rows: gzip.compress(_lines(rows)), lambda data: _line_rows(gzip.decompress(data))),
    "a.json": (lambda rows: json.dumps(rows, indent=1).encode(), json.loads),
    "a.csv": (_csv_bytes, _csv_rows),
    "b.csv": (lambda rows: _csv_bytes(rows, **EUROPEAN), lambda data: _csv_rows(data, **EUROPEAN)),
    "a.parquet": (
        _columns_bytes(lambda sink, table: pq.write_table(table, sink, row_group_size=3)),
        lambda data: pq.read_table(pa.BufferReader(data)).to_pylist(),
    ),
    "a.arrow": (_ipc(pa.ipc.new_stream), lambda data: pa.ipc.open_stream(data).read_all().to_pylist()),
    "a.feather": (_ipc(pa.ipc.new_file), lambda data: pa.ipc.open_file(data).read_all().to_pylist()),
    "a.xlsx": (
        lambda rows: workbook_bytes(S=[["A title"], [], COLUMNS, *(list(row.values()) for row in rows)]),
        _sheet_rows,
    ),
}
AWKWARD = st.text('a,;"\n\t{}\\é=<&😀', max_size=5)


@pytest.mark.parametrize("name", FORMATS)
@fuzzed(8)
@given(st.lists(st.tuples(AWKWARD, st.sampled_from(TEXTS), AWKWARD), min_size=1, max_size=10))
def test_every_row_stays_and_the_unmarked_ones_are_what_filter_keeps(name, drawn):
    rows = [
        {"id": f"r{id}{at}", "text": text, "note": f"{note}." if note else None}
        for at, (id, text, note) in enumerate(drawn)
    ]
    store, load = FORMATS[name]
    with tempfile.TemporaryDirectory() as folder:
        source, marked, clean, again = (Path(folder, start + name) for start in ("", "m", "c", "again"))
        source.write_bytes(store(rows))
        annotated(source, marked, text_fields=["text"])
        removed = filtered(source, clean, text_fields=["text"])
        annotated(marked, again, text_fields=["text"])
        found, kept = load(marked.read_bytes()), load(clean.read_bytes())
        assert load(again.read_bytes()) == found
    assert all(list(row) == COLUMNS + NAMES for row in found)
    own = [{column: row[column] for column in COLUMNS} for row in found]
    assert own == rows
    assert [row for row, labels in zip(own, found, strict=True) if labels["duplicate_of"] is None] == kept
    keepers = []
    for row in found:
        similar = (
            each for each in keepers if row["text"] != "?" and jaccard(each["text"], row["text"]) >= 0.8
        )
        if keeper := next(similar, None):
            assert row["duplicate_group"] == row["duplicate_of"] == keeper["id"] == removed[row["id"]][0]
            expected = float(jaccard(keeper["text"], row["text"]))
            assert float(row["duplicate_similarity"]) == pytest.approx(expected, abs=1e-6)
        else:
            assert [row[column] for column in NAMES] == [row["id"], None, None]
            keepers.append(row)


def test_json_lines_change_only_before_each_closing_brace(here):
    first, second = f'{{"text":"{ONE}", "n": 1.10, "in": {{}}', f'{{ "text": "{ONE}"'
    Path("a.jsonl").write_bytes(f"{first}}}\r\nnot JSON}}\r\n\r\n[1]\r\n{{}}\r\n{second} }}".encode())
    run("annotate", "a.jsonl", "-o", "out.jsonl")
    labels = '"duplicate_group": "a.jsonl:%d", "duplicate_of": %s, "duplicate_similarity": %s'
    assert Path("out.jsonl").read_bytes().decode().split("\r\n") == [
        f"{first}, {labels % (1, 'null', 'null')}}}",
        "not JSON}",
        "",
        "[1]",
        f"{{{labels % (5, 'null', 'null')}}}",
        f"""{second}, {labels % (1, '"a.jsonl:1"', "1.0")} }}""",
    ]


@pytest.mark.parametrize("end", ["\n", "\r\n\n"])
@pytest.mark.parametrize("start", ["é", '"', "\t"])
def test_an_odd_line_changes_nothing_in_the_others(here, end, start):
    lines = end.join(json.dumps({"id": f"{start}{at}", "text": text}) for at, text in enumerate(TEXTS))
    Path("usual.jsonl").write_text(lines, newline="")
    Path("odd.jsonl").write_text(f"{lines}\nnot JSON", newline="")
    annotated("usual.jsonl", usual := io.BytesIO())
    annotated("odd.jsonl", odd := io.BytesIO())
    assert usual.getvalue() + b"\nnot JSON" == odd.getvalue()
    assert usual.getvalue().count(b'"duplicate_of": null') == 4


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ("id,text,n\n1,x\n2,x,3\n", ["id,text,n,*", "1,x,,1,,", "2,x,3,1,1,1.000000"]),
        ("id,text\n1,x,more\n2,y\n", ["id,text,*", "1,x,a.csv:1,,,more", "2,y,2,,"]),
        ("text\nx, y\n", ["text,*", '"x, y",a.csv:1,,']),
        ("id,text\n=A1,x\n", ["id,text,*", "=A1,x,'=A1,,"]),
        ("id,text\n", ["id,text,*"]),
    ],
)
def test_labels_stand_under_their_names_in_an_uneven_csv_file(here, stored, expected):
    Path("a.csv").write_text(stored)
    annotated("a.csv", "out.csv")
    assert Path("out.csv").read_text().replace(",".join(NAMES), "*").splitlines() == expected


def test_parquet_keeps_its_types_and_tells_other_programs_of_the_new_columns(here):
    spark = b"org.apache.spark.sql.parquet.row.metadata"
    columns = {"text": [ONE, ONE], "tags": [["a"], None], "at": pa.array([1, 2], pa.timestamp("ms", "UTC"))}
    table = pa.table(columns, metadata={spark: json.dumps({"fields": [{"name": name} for name in columns]})})
    pq.write_table(table, "a.parquet")
    annotated("a.parquet", "out.parquet")
    copy = pq.read_table("out.parquet")
    assert copy.select(list(columns)).equals(pq.read_table("a.parquet"))
    assert copy.schema.types[3:] == [pa.string(), pa.string(), pa.float64()]
    assert [each["name"] for each in json.loads(copy.schema.metadata[spark])["fields"]] == copy.column_names


def test_a_hugging_face_folder_lists_the_new_columns_and_gets_another_fingerprint(here):
    features = {"text": {"dtype": "string", "_type": "Value"}}
    table = pa.table(
        {"text": [ONE, TEXTS[1]]}, metadata={"huggingface": json.dumps({"info": {"features": features}})}
    )
    state = {"_data_files": [{"filename": "data.arrow"}], "_fingerprint": "0"}
    info = {"citation": "", "features": features}
    write_files(here / "set", {"state.json": json.dumps(state), "dataset_info.json": json.dumps(info)})
    with pa.ipc.new_stream("set/data.arrow", table.schema) as writer:
        writer.write_table(table)
    annotated("set", "loose")
    annotated("set", "strict", threshold=1)
    schema = pa.ipc.open_stream("loose/data.arrow").schema
    listed = json.loads(Path("loose/dataset_info.json").read_text())["features"]
    assert [(name, each["dtype"]) for name, each in listed.items()] == [
        *zip(schema.names, ["string", "string", "string", "float64"], strict=True)
    ]
    assert json.loads(schema.metadata[b"huggingface"])["info"]["features"] == listed
    states = [json.loads(Path(each, "state.json").read_text()) for each in ("set", "loose", "strict")]
    assert len({each["_fingerprint"] for each in states}) == 3


def test_in_a_folder_what_has_no_columns_or_is_damaged_is_copied_with_a_warning(here):
    write_files(
        here / "in", {"x.txt": OTHER, "y.txt": OTHER, "cut.jsonl.gz": gzip.compress(b"{}\n" * 9)[:-9]}
    )
    write_records(here / "in/a.jsonl", {"a": ONE})
    write_records(here / os.fsdecode(b"in/b\xff.jsonl"), [{"text": ONE}, {"text": prose(9)}])
    warnings = "\n".join(annotated("in", "out"))
    before, after = tree(here / "in"), tree(here / "out")
    assert [name for name in sorted(before) if before[name] == after[name]] == [
        "cut.jsonl.gz",
        "x.txt",
        "y.txt",
    ]
    groups = [row["duplicate_group"] for row in _line_rows(after[os.fsdecode(b"b\xff.jsonl")])]
    assert groups == ["a", "in/b\\xff.jsonl:2"]
    assert "without the new columns" in warnings and "such as in/y.txt" in warnings


def test_references_and_reviewed_groups_give_the_keepers(here):
    write_records(here / "a.jsonl", {"a": ONE, "b": OTHER})
    write_records(here / "ref.jsonl", {"r": OTHER})
    annotated("a.jsonl", out := io.BytesIO(), against="ref.jsonl")
    assert [row["duplicate_of"] for row in _line_rows(out.getvalue())] == [None, "r"]
    annotated("a.jsonl", out := io.BytesIO(), [Group("gone", (Match("a", float("nan")),))])
    assert [_line_rows(out.getvalue())[0][name] for name in NAMES] == ["gone", "gone", None]


@pytest.mark.parametrize(
    ("name", "stored", "message"),
    [
        ("a.csv", "text,duplicate_of\nx,7\n", "'duplicate_of' of its own"),
        ("a.jsonl", '{"text": "x", "duplicate_group": 7}\n', "'duplicate_group' of its own"),
        ("a.json", '[{"text": "x"}, {"te', "cannot be read to its end"),
        ("a.txt", "some prose", "no source was read as a table"),
    ],
)
def test_what_cannot_be_annotated_is_refused_and_nothing_is_written(here, name, stored, message):
    Path(name).write_text(stored)
    with pytest.raises(LshdedupError, match=message):
        annotated(name, "out")
    assert os.listdir() == [name]


def test_one_document_is_refused_before_it_is_read(here):
    Path("a.xlsx").write_bytes(workbook_bytes(S=[["name"], ["x"]]))
    with pytest.raises(LshdedupError, match="give --text-field"):
        Search("a.xlsx").check_annotate("out.xlsx")
