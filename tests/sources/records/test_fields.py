"""A record's fields stay apart, and any of them can be read by name."""

import io
import json

import numpy as np
import openpyxl
import pytest

import lshdedup
from lshdedup.sources.records import WHOLE
from tests.sources.records.builders import arrow_bytes, columns, parquet_bytes, record_file, values

LEDGER = {"item": ["Rent", "Rent"], "debit": [500, None], "credit": [None, 500]}
FORMATS = ["jsonl", "json", "parquet", "arrow", "csv", "xlsx"]


def stored(format, table):
    rows = list(zip(*table.values(), strict=True))
    records = [json.dumps(dict(zip(table, row, strict=True))) for row in rows]
    if format in ("jsonl", "json"):
        return ("\n".join(records) if format == "jsonl" else f"[{','.join(records)}]").encode()
    if format == "csv":
        return "".join(",".join(str(cell or "") for cell in row) + "\n" for row in [table, *rows]).encode()
    if format != "xlsx":
        return parquet_bytes(table) if format == "parquet" else arrow_bytes(table)
    book = openpyxl.Workbook()
    for row in [list(table), *rows]:
        book.active.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


@pytest.mark.parametrize("format", FORMATS)
def test_a_batch_has_a_column_for_each_field(tmp_path, format):
    file = record_file(tmp_path, f"a.{format}", stored(format, LEDGER), text_fields=("credit", "item"))
    [batch] = file.batches(WHOLE, 1 << 20)
    assert [[text or None for text in column.to_pylist()] for column in batch.columns] == [
        [None, b"500"],
        [b"Rent", b"Rent"],
    ]
    assert [text.strip() for text in values(file)] == ["Rent", "500 Rent"]
    assert file.field_names() == ["item", "debit", "credit"]
    found = columns(file, ["absent", "debit"])
    assert (found["absent"], found["debit"][0]) == ([None, None], "500")


@pytest.mark.parametrize("format", FORMATS[:4])
def test_any_column_gives_a_text(tmp_path, format):
    table = {"tags": [["a", "b"]], "meta": [{"price": 1.5, "sold": True}], "lines": [[{"sku": "é"}]]}
    file = record_file(tmp_path, f"a.{format}", stored(format, table))
    assert columns(file, file.field_names()) == {
        "tags": ["a b"],
        "meta.price": ["1.5"],
        "meta.sold": ["true"],
        "lines": ['[{"sku": "é"}]'],
    }


def test_a_late_key_is_found_unless_few_records_are_asked_for(tmp_path):
    file = record_file(tmp_path, "a.jsonl", '{"a": 1}\n' * 2000 + 'oops\n{"b": 2}\n')
    assert (file.field_names(), file.field_names(1000)) == (["a", "b"], ["a"])
    assert columns(file, ["b"])["b"] == [None] * 2001 + ["2"]


def test_of_json_lines_only_the_rows_asked_for_are_parsed(tmp_path):
    file, rows = record_file(tmp_path, "a.jsonl", '{"a": 1}\n\n{"b": 2}\n{"c": 3}\n'), np.array([3])
    [batch] = file.texts(names := file.field_names(rows=rows), rows=rows)
    assert (names, batch.rows.tolist(), batch.values.to_pylist()) == (["b"], [3], [b"2"])


def test_columns_without_a_name_of_their_own_get_one(tmp_path):
    file = record_file(tmp_path, "a.csv", ",text,text\n0,a,b\n")
    assert columns(file, file.field_names()) == {"(column 1)": ["0"], "text": ["a"], "text (column 3)": ["b"]}


ROWS = {
    "id": [1, 2, 3, 4],
    "item": ["Café rent", "Café rent", "Café rent", "Cafe\u0301  rent"],
    "debit": [500, None, 500, 500],
    "credit": [None, 500, None, None],
}
FIELDS = ["item", "debit", "credit"]


def source_of(folder, kind, table):
    if kind in ("pandas", "polars"):
        return pytest.importorskip(kind).DataFrame(table)
    (path := folder / f"a.{kind}").write_bytes(stored(kind, table))
    return path


def relations(source, **options):
    return {(pair.a, pair.b): pair.relation for pair in lshdedup.find_pairs(source, explain=True, **options)}


@pytest.mark.parametrize("kind", [*FORMATS, "pandas", "polars"])
def test_a_debit_is_not_a_credit(tmp_path, kind):
    source = source_of(tmp_path, kind, ROWS)
    equal = {("1", "3"): "identical", ("1", "4"): "same-text", ("3", "4"): "same-text"}
    assert relations(source, text_fields=FIELDS, same="bytes") == {("1", "3"): "identical"}
    assert relations(source, text_fields=FIELDS, same="text") == equal
    shifted = [
        pair
        for pair in lshdedup.find_pairs(source, text_fields=FIELDS, explain=True)
        if "2" in (pair.a, pair.b)
    ]
    assert [(p.similarity, p.relation, p.differs) for p in shifted] == [(1, "similar", ("symbols",))] * 3


@pytest.mark.parametrize("kind", ["jsonl", "parquet"])
def test_the_items_of_a_list_keep_their_boundaries(tmp_path, kind):
    texts = [["new york", "city"], ["new", "york city"], ["new  york", "city"]]
    source = source_of(tmp_path, kind, {"id": [1, 2, 3], "text": texts})
    assert relations(source) == {("1", "2"): "similar", ("1", "3"): "same-text", ("2", "3"): "similar"}


def test_two_fields_may_have_the_text_of_one_on_the_other_side(tmp_path):
    people = source_of(tmp_path, "csv", {"id": ["p"], "first": ["Ann"], "last": ["Lee"]})
    names = source_of(tmp_path, "jsonl", {"id": ["m", "n"], "name": ["Ann Lee", "Ann  Lee"]})
    options = {"text_fields": ["first", "last"], "against": names, "against_text_fields": ["name"]}
    expected = {("p", "m"): "identical", ("p", "n"): "same-text"}
    assert relations(people, **options) == relations(people, same="text", **options) == expected
