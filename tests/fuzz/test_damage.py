"""A whole run on a shard that is cut or corrupted anywhere, in every format and compression."""

import io
import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshdedup import LshdedupError, Search
from lshdedup.sources.decoding.compression import ENDINGS, decompressing
from tests.fuzz.support import COMPRESSORS, corrupted, cut, fuzzed
from tests.sources.records.builders import arrow_bytes, mail, npy_bytes, parquet_bytes, warc_record
from tests.support import prose

ORIGINALS, WITH_A_DUPLICATE = [0, 1, 2], [0, 0, 1, 2]
WITH_A_HEADER = ("csv", "parquet", "arrow")  # where one damaged name takes the field from every record
OPTIONS = {
    "jsonl": {},
    "json": {"text_fields": ["text"]},
    "csv": {"text_fields": ["text"]},
    "txt": {"read_as": "lines"},
    "mbox": {},
    "npy": {"vector_field": "v"},
    "parquet": {},
    "arrow": {},
    "warc": {},
}


def written(extension, numbers):
    texts = [prose(number, 20) for number in numbers]
    match extension:
        case "jsonl":
            return "".join(json.dumps({"text": text}) + "\n" for text in texts).encode()
        case "json":
            return json.dumps([{"text": text} for text in texts]).encode()
        case "csv" | "txt":
            return "".join(f"{line}\n" for line in ["text"] * (extension == "csv") + texts).encode()
        case "mbox":
            return b"".join(mail(number + 1, text) for number, text in zip(numbers, texts, strict=True))
        case "warc":
            return b"".join(map(warc_record, texts))
        case "arrow":
            return arrow_bytes({"text": texts}, rows=2)
        case "npy":
            vectors = np.random.default_rng(1).normal(size=(3, 40))  # too long for damage to make two alike
            return npy_bytes(vectors[numbers])
    return parquet_bytes({"text": texts}, row_group_size=2, write_page_checksum=True)


def is_between_warc_records(whole, position):
    return not position or whole[position:].lstrip(b"\r\n").startswith(b"WARC/")


def filtered(name, stored, extension):
    """The summary and the copy. A run that fails has neither: it must say why, and leave all as it was."""
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "in"), Path(folder, "out")
        source.mkdir()
        (source / name).write_bytes(stored)
        try:
            with Search(source, jobs=1, **OPTIONS[extension]) as search:
                search.filter(output)
                return search.summary(), (output / name).read_bytes()
        except LshdedupError as refusal:
            assert os.listdir(folder) == ["in"] and (source / name).read_bytes() == stored
            assert name in str(refusal) and "-field" in str(
                refusal
            )  # all other damage is skipped and counted
            return None, None


def assert_lacks_only_the_duplicate(copy, extension):
    if extension == "parquet":
        assert pq.ParquetFile(io.BytesIO(copy)).read()[0].to_pylist() == [prose(n, 20) for n in ORIGINALS]
    elif extension == "arrow":
        assert pa.ipc.open_stream(copy).read_all().num_rows == len(ORIGINALS)
    else:
        assert copy == written(extension, ORIGINALS)


@pytest.mark.parametrize("header", [b"tex", b"teyt\n", b"text\x0b"])
def test_a_damaged_header_is_refused(header):
    """Few examples below meet this."""
    rows = written("csv", WITH_A_DUPLICATE).removeprefix(b"text\n")
    assert filtered("a.csv", header + rows, "csv") == (None, None)


@pytest.mark.parametrize("compression", COMPRESSORS)
@pytest.mark.parametrize("extension", OPTIONS)
@fuzzed(3)
@given(data=st.data())
def test_a_compressed_shard_is_read_whole_or_reported(extension, compression, data):
    plain, pack = written(extension, WITH_A_DUPLICATE), COMPRESSORS[compression]
    first, second = pack(plain[: len(plain) // 2]), pack(plain[len(plain) // 2 :])
    stored = data.draw((cut(first + second) | corrupted(first + second)).filter(first.__ne__))
    summary, copy = filtered(f"a.{extension}{ENDINGS[compression][0]}", stored, extension)
    if copy is None:
        assert extension in WITH_A_HEADER
    elif summary.unreadable:
        assert copy == stored
    else:
        assert summary.documents == len(WITH_A_DUPLICATE)
        assert_lacks_only_the_duplicate(decompressing(io.BytesIO(copy)).read(), extension)


@pytest.mark.parametrize("extension", OPTIONS)
@fuzzed(8)
@given(data=st.data())
def test_a_plain_shard_is_read_whole_or_reported_where_damage_can_be_seen(extension, data):
    whole = written(extension, WITH_A_DUPLICATE)
    stored = data.draw(cut(whole) | corrupted(whole))
    summary, copy = filtered(f"a.{extension}", stored, extension)
    if copy is None:
        assert extension in WITH_A_HEADER and not stored.startswith(b"text\n")
        return
    is_cut_between_lines = whole.startswith(stored) and stored[-1:] in (b"", b"\n", b"}")
    can_be_seen = {"json": bool(stored), "jsonl": not is_cut_between_lines, "npy": True, "parquet": True}
    can_be_seen |= {
        "arrow": True,
        "warc": not (whole.startswith(stored) and is_between_warc_records(whole, len(stored))),
    }
    if can_be_seen.get(extension):
        assert summary.unreadable or summary.documents + summary.skipped == len(WITH_A_DUPLICATE)
    if not summary.duplicates:
        assert copy == stored
    elif extension in ("parquet", "arrow"):
        assert_lacks_only_the_duplicate(copy, extension)
    else:  # the duplicate's bytes have gone, give or take those that damage has moved into it
        assert summary.duplicates == 1
        assert len(stored) - len(copy) <= len(whole) - len(written(extension, ORIGINALS)) + 64
