import bz2
import gzip
import io
import lzma
import random

import pytest
import zstandard

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.decoding.compression import (
    compressing,
    compression_of,
    decompressing,
    without_compression_suffix,
)

LIBRARIES = {"gzip": gzip, "bzip2": bz2, "xz": lzma, "zstd": zstandard}
LINES = random.Random(1).randbytes(20_000).hex("\n", 20).encode() * 8
each_compression = pytest.mark.parametrize("compression", LIBRARIES)


@each_compression
def test_joined_streams_are_read_whole(compression):
    compress = LIBRARIES[compression].compress
    data = compress(b"") + compress(LINES) + compress(b"end")
    assert compression_of(data[:10]) == compression
    assert decompressing(io.BytesIO(data)).read() == LINES + b"end"


@each_compression
def test_good_bytes_come_before_the_error(compression):
    compress = LIBRARIES[compression].compress
    stream = decompressing(io.BytesIO(compress(LINES) + compress(LINES)[:40]))
    assert stream.read(1 << 24).startswith(LINES)
    with pytest.raises(UnreadableError, match="cut short") as caught:
        stream.read(1)
    assert caught.value.reason == Reason.DAMAGED


@each_compression
def test_what_is_written_is_standard_and_repeatable(compression):
    outputs = [io.BytesIO(), io.BytesIO()]
    for output in outputs:
        with compressing(output, compression) as writer:
            writer.write(LINES)
    assert outputs[0].getvalue() == outputs[1].getvalue()
    assert LIBRARIES[compression].open(io.BytesIO(outputs[0].getvalue()), "rb").read() == LINES


def test_text_that_starts_like_bzip2_is_left_alone():
    stream = io.BytesIO(b"BZh9 is how a bzip2 file starts")
    assert decompressing(stream) is stream
    assert stream.tell() == 0


def test_suffixes():
    names = ["a.jsonl.GZ", "a.pdf.zst", "a.txt", "gz"]
    assert list(map(without_compression_suffix, names)) == ["a.jsonl", "a.pdf", "a.txt", "gz"]
