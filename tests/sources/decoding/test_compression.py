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


@pytest.mark.parametrize(("compression", "zeros"), [("xz", 4), ("xz", 20_000), ("bzip2", 3), ("gzip", 3)])
def test_padding_between_and_after_streams(compression, zeros):
    stream = LIBRARIES[compression].compress(LINES) + bytes(zeros)
    assert decompressing(io.BytesIO(stream * 2)).read() == LINES * 2


@each_compression
@pytest.mark.parametrize("fault", ["signature", "start", "end", "plain text", "one byte", "zeros, then text"])
def test_whatever_follows_the_first_stream_is_read_or_reported(compression, fault):
    good = LIBRARIES[compression].compress(b"first\n")
    second = {
        "signature": b"?" + good[1:],
        "start": good[:4] + b"\xff" * 9 + good[13:],
        "end": good[:-1],
        "plain text": b"appended by mistake\n",
        "one byte": good[:1],
        "zeros, then text": bytes(8) + b"more",
    }[fault]
    stream = decompressing(io.BytesIO(good + second))
    assert stream.read(6) == b"first\n"
    with pytest.raises(UnreadableError, match=f"damaged: the {compression} data"):
        stream.read()


def test_xz_padding_comes_in_fours():
    with pytest.raises(UnreadableError, match="stray zero"):
        decompressing(io.BytesIO(lzma.compress(b"a") + bytes(3))).read()


def test_bgzip_must_end_with_its_empty_block():
    def block(content):
        body = gzip.compress(content)[10:]
        return b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + (len(body) + 17).to_bytes(2, "little") + body

    assert decompressing(io.BytesIO(block(b"a") + block(b"b") + block(b""))).read() == b"ab"
    assert decompressing(io.BytesIO(block(b"a") + gzip.compress(b"b"))).read() == b"ab"
    with pytest.raises(UnreadableError, match="cut short"):
        decompressing(io.BytesIO(block(b"a") + block(b"b"))).read()


@each_compression
def test_a_failure_to_read_is_neither_damage_nor_the_end(compression):
    class Failing(io.BytesIO):
        def read(self, size=-1):
            if self.tell() > 1000:
                raise OSError("AWS Error SLOW_DOWN")  # with no number, as Arrow raises it
            return super().read(size)

    stream = decompressing(Failing(LIBRARIES[compression].compress(LINES)))
    for _ in range(2):
        with pytest.raises(OSError, match="SLOW_DOWN"):
            stream.read(1 << 24)
