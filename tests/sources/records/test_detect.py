import bz2
import gzip
import random

import numpy as np
import pytest

from lshdedup.errors import UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.records import record_format
from tests.sources.records.builders import mail, npy_bytes, parquet_bytes, record_file, values

LINES = b'{"text": "a"}\n{"text": "b"}\n'
ARRAY = b'[\n{"text": "a"}\n]'
TABLE = b"id,text\n1,a\n2,b\n"
PARQUET = parquet_bytes({"text": ["a"]})
NPY = npy_bytes(np.ones((2, 2)))
LONG_LINE = b'{"text": "%s"}\n' % random.Random(1).randbytes(80_000).hex().encode()
PATCH = b"From " + b"0a" * 20 + b" Mon Sep 17 00:00:00 2001\nFrom: x\n"


@pytest.mark.parametrize(
    ("name", "head", "in_folder", "named", "with_field"),
    [
        ("a.JSONL", LINES, "jsonl", "jsonl", "jsonl"),
        ("a.ndjson.gz", gzip.compress(LINES), "jsonl", "jsonl", "jsonl"),
        ("a.jsonl", ARRAY, "json", "json", "json"),
        ("a.json", ARRAY, None, "json", "json"),
        ("a.json", LINES, "jsonl", "jsonl", "jsonl"),
        ("a.json", LINES.decode().encode("utf-16"), "jsonl", "jsonl", "jsonl"),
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


@pytest.mark.parametrize(
    ("name", "data", "is_shard"),
    [
        ("a.json.gz", gzip.compress(LINES), True),
        ("a.json", b'\xef\xbb\xbf{"a": 1}\r\n\r\n{ "a": 2}', True),
        ("a.json", b'{"text": "cut\n' + LINES, True),
        ("a.json.gz", gzip.compress(b'{"text": "a"}\n'), True),
        ("out/part-00007-c000.json", b'{"text": "a"}\n', True),
        ("tweet.json", b'{"text": "a"}\n', False),
        ("settings.json.gz", gzip.compress(b'{"colour": "red"}\n'), False),
        ("settings.json", b'{\n"rules": [\n{"a": 1},\n{"a": 2}\n]}\n', False),
        ("settings.json", b'{"a": [\n{"text": 1}\n], "b": [\n{"text": 2}\n]}\n', False),
        ("template.json", b"{{ header }}\n{{ body }}\n", False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_json_in_a_folder_is_records_if_each_line_is_an_object(name, data, is_shard):
    assert record_format(name, data, Reading(), False) == ("jsonl" if is_shard else None)


@pytest.mark.parametrize(
    ("name", "pack", "data", "format"),
    [
        ("books.json", bytes, LONG_LINE * 2, "jsonl"),
        ("books.json.bz2", bz2.compress, LONG_LINE * 2, "jsonl"),
        ("minified.json.gz", gzip.compress, LONG_LINE, None),
        ("Inbox.bz2", bz2.compress, mail(1, LONG_LINE), "mbox"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_more_is_read_where_the_head_cannot_tell(tmp_path, name, pack, data, format):
    (path := tmp_path / name).write_bytes(stored := pack(data))
    assert record_format(name, stored[:65537], Reading(), False, str(path)) == format


def test_a_shard_that_a_browser_has_unpacked_is_read(tmp_path):
    assert values(record_file(tmp_path, "a.jsonl.gz", LINES)) == ["a", "b"]


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.jsonl.gz", b""),
        ("a.csv.bz2", b"BZh9"),
        ("a.json.gz", bytes(4) + gzip.compress(LINES, mtime=0)[4:]),
        ("a.jsonl", bytes(500)),
        ("a.mbox", b"?" + mail(1, "a")[1:] + mail(2, "b")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_shard_with_a_damaged_start_does_not_pass_for_a_photo_or_a_letter(tmp_path, name, data):
    assert record_format(name, data, Reading(), False)
    with pytest.raises(UnreadableError) as caught:
        values(record_file(tmp_path, name, data))
    assert caught.value.reason.is_failure
