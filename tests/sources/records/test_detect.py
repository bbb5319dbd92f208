import gzip

import numpy as np
import pytest

from lshdedup.settings import Reading
from lshdedup.sources.records import record_format
from tests.sources.records.builders import mail, npy_bytes, parquet_bytes

LINES = b'{"text": "a"}\n{"text": "b"}\n'
ARRAY = b'[\n{"text": "a"}\n]'
TABLE = b"id,text\n1,a\n2,b\n"
PARQUET = parquet_bytes({"text": ["a"]})
NPY = npy_bytes(np.ones((2, 2)))
PATCH = b"From " + b"0a" * 20 + b" Mon Sep 17 00:00:00 2001\nFrom: x\n"


@pytest.mark.parametrize(
    ("name", "head", "in_folder", "named", "with_field"),
    [
        ("a.JSONL", LINES, "jsonl", "jsonl", "jsonl"),
        ("a.ndjson.gz", gzip.compress(LINES), "jsonl", "jsonl", "jsonl"),
        ("a.jsonl", ARRAY, "json", "json", "json"),
        ("a.json", ARRAY, None, "json", "json"),
        ("a.json", LINES, None, "jsonl", "jsonl"),
        ("a.json", LINES.decode().encode("utf-16"), None, "jsonl", "jsonl"),
        ("a.json", b'{\n "text": "a"\n}\n', None, "json", "json"),
        ("a.tsv", TABLE, None, "csv", "csv"),
        ("part-0", PARQUET, "parquet", "parquet", "parquet"),
        ("a.txt", b"PAR1 is a gene", None, None, None),
        ("Inbox", mail(1, "a"), "mbox", "mbox", "mbox"),
        ("Inbox.gz", gzip.compress(mail(1, "a")), "mbox", "mbox", "mbox"),
        ("a.mbox", b"From - Tue Feb 06 09:01:02 2024\r\nX-Status: 1\r\n", "mbox", "mbox", "mbox"),
        ("0001.patch", PATCH, None, None, None),
        ("letter", b"From here on\nNote: nothing\n", None, None, None),
        ("a.npy", NPY, None, "npy", "npy"),
        ("export.dat", TABLE, None, None, "csv"),
        ("export.dat", LINES, None, None, "jsonl"),
        ("csv", b"Some prose, no more.\nAnother line.\nA third.\n", None, None, None),
        ("-", b"", "jsonl", "jsonl", "jsonl"),
        ("-", ARRAY, "json", "json", "json"),
        ("-", PARQUET, "parquet", "parquet", "parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_format_goes_by_name_content_and_options(name, head, in_folder, named, with_field):
    assert record_format(name, head, Reading(), False) == in_folder
    assert record_format(name, head, Reading(), True) == named
    assert record_format(name, head, Reading(text_fields=("text",)), True) == with_field


def test_options_bring_in_files_of_a_folder():
    assert record_format("a.csv", TABLE, Reading(text_fields=("text",)), False) == "csv"
    assert record_format("a.npy", NPY, Reading(vector_field=""), False) == "npy"


def test_read_as_wins():
    assert record_format("a.jsonl", LINES, Reading(read_as="text"), True) is None
    assert record_format("a.jsonl", LINES, Reading(read_as="lines"), False) == "lines"
