"""A record's fields stay apart, and any of them can be read by name."""

import io
import json

import numpy as np
import openpyxl
import pytest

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
