"""Tables in memory, as sources and as what comes back."""

import datetime
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import datasets
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshdedup import Index, LshdedupError, Search, UsageError, annotate, deduplicate, find_groups, find_pairs
from tests.fuzz.support import fuzzed
from tests.support import prose, write_records

TEXTS = [prose(1), prose(2), prose(1), None, prose(3), prose(2) + " more", ""]
KEPT = [0, 1, 3, 4, 6]
TABLE = pa.table(
    {
        "text": TEXTS,
        "stars": pa.array([1, 1, 5, None, 1, 0, 1], pa.int8()),
        "kind": pa.array(list("abbaabb")).dictionary_encode(),
        "price": [Decimal(n) / 4 for n in range(7)],
        "when": pa.array([datetime.datetime(2020, 1, n + 1) for n in range(7)], pa.timestamp("ms", "UTC")),
    }
)
KINDS = {
    "arrow": lambda table: table,
    "batch": lambda table: table.combine_chunks().to_batches()[0],
    "pandas": lambda table: table.to_pandas(),
    "pandas objects": lambda table: table.to_pandas().astype({"text": object}),
    "pandas on arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_arrow,
    "datasets": lambda table: datasets.Dataset(table.set_column(2, "kind", table["kind"].cast(pa.string()))),
}
COLUMNS = [list, tuple, pa.array, lambda t: pa.chunked_array([t[:2], t[2:]]), pd.Series, pl.Series, np.array]
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def ids(pairs):
    return sorted((pair.a, pair.b) for pair in pairs)


def rows_of(table):
    if isinstance(table, pd.DataFrame):
        return pa.Table.from_pandas(table, preserve_index=False).to_pylist()
    return table.to_list() if isinstance(table, datasets.Dataset) else pa.table(table).to_pylist()


def types_of(table):
    if isinstance(table, datasets.Dataset):
        return list(table.features.values())
    return list(table.dtypes) if hasattr(table, "dtypes") else table.schema.types


@each_kind
def test_the_same_kind_comes_back_with_its_types(kind):
    table = kind(TABLE)
    assert ids(find_pairs(table)) == [("0", "2"), ("1", "5")]
    result = deduplicate(table)
    assert (type(result), types_of(result)) == (type(table), types_of(table))
    assert rows_of(result) == [rows_of(table)[row] for row in KEPT]
    assert len(deduplicate(kind(TABLE).select([]) if kind is KINDS["datasets"] else table[:0])) == 0


@each_kind
def test_other_columns_choose_keepers_and_keep_rows_apart(kind):
    assert [row["stars"] for row in rows_of(deduplicate(kind(TABLE), keep_by="stars"))] == [1, 5, None, 1, 1]
    assert ids(find_pairs(kind(TABLE), same=["field:kind"])) == [("1", "5")]


@pytest.mark.parametrize("kind", COLUMNS)
def test_one_column(kind):
    texts = [text or "" for text in TEXTS]
    result = deduplicate(column := kind(texts))
    assert type(result) is type(column)
    assert [str(text) for text in result] == [texts[row] for row in KEPT]


@each_kind
def test_annotate_keeps_every_row_and_type(kind):
    result = annotate(table := kind(TABLE))
    rows = rows_of(result)
    assert rows == rows_of(annotate(result))
    assert [row.pop("duplicate_group") for row in rows] == list("0103416")
    assert [row.pop("duplicate_of") for row in rows] == [None, None, "0", None, None, "1", None]
    similarities = [row.pop("duplicate_similarity") for row in rows]
    shingles = len(prose(2).split()) - 4
    assert similarities == [None, None, 1, None, None, pytest.approx(shingles / (shingles + 1)), None]
    assert (type(result), rows) == (type(table), rows_of(table))
    assert types_of(result)[:5] == types_of(table)


@pytest.mark.parametrize("kind", COLUMNS)
def test_annotate_one_column(kind):
    result = annotate(kind(TEXTS[:3]))
    rows = result if isinstance(result, list) else rows_of(result)
    assert [(row["text"], row["duplicate_group"]) for row in rows] == list(zip(TEXTS, "010", strict=False))


@fuzzed(8)
@given(st.lists(st.none() | st.text("ab ", max_size=8), max_size=12), st.sampled_from(["first", "longest"]))
def test_rows_without_a_keeper_are_those_that_stay(texts, keep):
    frame = pd.DataFrame({"text": texts, "n": range(len(texts))}, [7] * len(texts))
    options = {"shingle": "char:2", "threshold": 0.5, "keep": keep}
    marked = annotate(frame, **options)
    pd.testing.assert_frame_equal(marked[["text", "n"]], frame)
    assert list(marked["n"][marked["duplicate_of"].isna()]) == list(deduplicate(frame, **options)["n"])


def test_a_list_of_dicts_need_not_have_the_same_keys():
    rows = [{"note": 1}, {"id": "a", "text": prose(1)}, {"text": prose(1), "id": "b", 3: object()}]
    assert ids(find_pairs(rows)) == [("a", "b")]
    assert (deduplicate(rows), deduplicate(rows, against=rows[2:])) == (rows[:2], rows[:1])
    assert annotate(rows)[2] == rows[2] | {
        "duplicate_group": "a",
        "duplicate_of": "a",
        "duplicate_similarity": 1,
    }
    assert "duplicate_of" not in rows[2]


def test_a_pandas_index_names_the_rows_and_stays():
    frame = TABLE.to_pandas().set_axis(pd.Index(list("abcdefg"), name="key"))
    assert ids(find_pairs(frame)) == ids(find_pairs(frame, id_field="key")) == [("a", "c"), ("b", "f")]
    assert ids(find_pairs(frame.assign(id=range(10, 17)))) == [("10", "12"), ("11", "15")]
    for index in (frame.index, pd.Index([7] * 7), pd.MultiIndex.from_arrays([list("aaabbbb"), range(7)])):
        pd.testing.assert_frame_equal(deduplicate(frame.set_axis(index)), frame.set_axis(index).iloc[KEPT])
    assert ids(find_pairs(frame.set_axis([7] * 7))) == [("0", "2"), ("1", "5")]


def test_a_long_pandas_frame_keeps_its_types_and_index():
    frame = TABLE.take(np.arange(40_000) % 7).to_pandas().astype({"stars": "Int8"})
    frame["note"] = pd.Series([None] * 39_999 + ["last"], dtype=object)
    frame.index, frame.attrs = (
        pd.Index([f"r{n}" for n in range(40_000)], object, name="key"),
        {"from": "here"},
    )
    result = deduplicate(frame)
    pd.testing.assert_frame_equal(
        result, frame[(frame["text"].fillna("") == "") | np.isin(np.arange(40_000), KEPT)]
    )
    assert result.attrs == frame.attrs


def test_a_shuffled_data_set_goes_by_its_new_order():
    reversed_set = datasets.Dataset.from_dict({"text": TEXTS, "n": range(7)}).select(range(6, -1, -1))
    assert list(deduplicate(reversed_set)["n"]) == [6, 5, 4, 3, 2]


@pytest.mark.parametrize("kind", [lambda table: table, pl.from_arrow])
def test_many_rows_of_views_give_what_a_plain_search_does(kind):
    texts = [f"text number {n * n % 701} of many" for n in range(3000)]
    table = pa.table({"text": pa.array(texts, pa.string_view())})
    result = deduplicate(kind(pa.Table.from_batches(table.to_batches(170))))
    assert pa.table(result)["text"].to_pylist() == list(dict.fromkeys(texts))


def test_anything_with_an_arrow_stream():
    with duckdb.connect() as connection:
        relation = connection.from_arrow(TABLE.select(["text"]))
        assert deduplicate(relation)["text"].to_pylist() == [TEXTS[row] for row in KEPT]


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, datasets.Dataset.from_dict])
@pytest.mark.parametrize("field", ["messages", "messages.content"])
def test_chats(kind, field):
    chats = [[{"role": "user", "content": prose(n)}, {"role": "bot", "content": "Yes."}] for n in (1, 2, 1)]
    assert ids(find_pairs(kind({"messages": chats}), text_fields=field)) == [("0", "2")]


@pytest.mark.parametrize("first", range(5))
def test_each_of_mixed_objects_is_read_as_what_it_is(first):
    cells = [prose(1).split(), 12345, "caf\udce9", object(), datetime.date(2020, 1, 2)]
    twins = [prose(1), "12345", "café", object(), "2020-01-02"]
    frame = pd.DataFrame({"text": pd.Series([*cells, *twins, pd.NA, np.nan], dtype=object)})
    turned = frame.iloc[[*range(first, 12), *range(first)]]
    with Search(turned) as search:
        assert sorted(sorted(map(int, pair)) for pair in ids(search.pairs())) == [
            [n, n + 5] for n in (0, 1, 2, 4)
        ]
        assert {each.id for each in search.skipped() if each.reason == "bad value"} == {"3", "8"}


def test_columns_that_are_not_wanted_are_not_touched():
    frame = pd.DataFrame({"text": TEXTS, 0: [object()] * 7})
    assert list(deduplicate(frame).index) == KEPT
    things = pl.DataFrame({"text": pl.Series([prose(1), prose(2), prose(1)], dtype=pl.Object)})
    assert ids(find_pairs(things)) == [("0", "2")]


def test_vectors_in_a_column():
    vectors = np.random.default_rng(1).normal(size=(3, 32))[[0, 1, 2, 1]]
    frame = pd.DataFrame({"embedding": list(vectors)})
    assert list(deduplicate(frame, vector_field="embedding", metric="cosine").index) == [0, 1, 2]


def test_against_a_table_a_column_or_files(here):
    frame, tests = TABLE.to_pandas(), pl.DataFrame({"question": [prose(9), prose(1)]})
    assert ids(find_pairs(frame, against=tests, against_text_fields="question")) == [
        ("0", "against:1"),
        ("2", "against:1"),
    ]
    write_records(here / "test.jsonl", {"q": prose(1)})
    for against in (
        tests["question"],
        "test.jsonl",
        ["test.jsonl"],
        pd.DataFrame({"text": [prose(1)]}, ["q"]),
    ):
        assert list(deduplicate(frame, against=against).index) == [1, 3, 4, 5, 6]
    for against in ([prose(1)], [Path("test.jsonl")]):
        assert deduplicate(TEXTS[:3], against=against) == [prose(2)]
    assert deduplicate(TEXTS, against=[]) == TEXTS
    assert ids(find_pairs("test.jsonl", against=frame)) == [("q", "against:0"), ("q", "against:2")]


def test_rows_that_share_a_passage_go():
    texts = [prose(1), f"{prose(2)} {prose(5, 20)} {prose(3)}", prose(1)]
    assert deduplicate(texts, against=[prose(5, 20)], passages=13) == [prose(1), prose(1)]


def test_an_index_remembers_the_column(here):
    frame = TABLE.to_pandas().rename(columns={"text": "body"})
    with Index("kept", text_fields="body") as index:
        index.update(frame)
    with Index("kept") as index:
        index.update(frame[2:])
        assert [match.id for match in index.query(prose(1))] == ["2"]
    assert find_groups(index="kept") == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: deduplicate(TABLE, text_fields="body"), "no column 'body'; its columns are 'text', 'stars'"),
        (lambda: find_pairs(TABLE, against=TABLE.select([1])), "`against_text_fields`"),
        (lambda: deduplicate(pa.table({"text": [{"a": 1}]})), "cannot read the table: 'text' holds struct"),
        (lambda: deduplicate(pl.LazyFrame({"text": ["a"]})), "collect"),
        (lambda: deduplicate(datasets.DatasetDict()), "one split"),
        (lambda: annotate(TABLE.append_column("duplicate_of", TABLE["text"])), "of its own"),
        (lambda: deduplicate("a.jsonl"), "Give a table"),
        (lambda: deduplicate([("id", "text")]), "Give a table"),
        (lambda: deduplicate(TABLE, index="kept"), "`index` does not go"),
        (lambda: find_pairs(["one text", "another"]), "A list of strings names files"),
    ],
)
def test_refusals(here, call, message):
    with pytest.raises(LshdedupError, match=message):
        call()


def test_a_copy_would_lack_columns_and_is_refused(here):
    with Search(TABLE) as search, pytest.raises(UsageError, match="deduplicate"):
        search.filter("out.arrow")


def test_a_series_of_paths_still_names_files(here):
    write_records(here / "a.jsonl", {"a": prose(1), "b": prose(1)})
    assert ids(find_pairs(pd.Series(["a.jsonl"]))) == [("a", "b")]


def test_none_of_the_libraries_is_needed():
    script = """
import sys
class Absent:
    def find_spec(self, name, *_):
        if name in ("pandas", "polars", "datasets"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Absent())
import lshdedup
print(lshdedup.deduplicate(["a", "b", "a"]))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "['a', 'b']\n"
