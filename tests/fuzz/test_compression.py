import io
from itertools import accumulate

from hypothesis import given
from hypothesis import strategies as st

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.decoding.compression import compression_of, decompressing
from tests.fuzz.support import COMPRESSORS, corrupted, cut, fuzzed, mutated

COMPRESSIONS = st.sampled_from(sorted(COMPRESSORS))
CONTENT = st.builds(bytes.__mul__, st.binary(max_size=40), st.sampled_from([1, 1, 9, 20_000]))
CONTENTS = st.lists(CONTENT, min_size=1, max_size=3)


def unpacked(stored, step=1 << 16):
    """The bytes that came, and whether damage was reported after them."""
    stream, pieces = decompressing(io.BytesIO(stored)), []
    try:
        while piece := stream.read(step):
            pieces.append(piece)
    except UnreadableError as error:
        assert error.reason is Reason.DAMAGED
        return b"".join(pieces), True
    return b"".join(pieces), False


@fuzzed(30)
@given(COMPRESSIONS, CONTENTS, st.sampled_from([0, 4, 8192]), st.sampled_from([1000, 1 << 20]))
def test_streams_and_their_padding_give_what_was_packed(compression, contents, zeros, step):
    padding = bytes(0 if compression == "zstd" else zeros)
    stored = b"".join(COMPRESSORS[compression](content) + padding for content in contents)
    assert unpacked(stored, step) == (b"".join(contents), False)


@fuzzed(40)
@given(st.data(), COMPRESSIONS, CONTENTS)
def test_a_cut_is_reported_unless_it_falls_between_streams(data, compression, contents):
    streams = list(map(COMPRESSORS[compression], contents))
    if compression_of(stored := data.draw(cut(b"".join(streams)))):
        plain, is_damaged = unpacked(stored)
        assert b"".join(contents).startswith(plain)
        assert is_damaged == (len(stored) not in accumulate(map(len, streams)))


@fuzzed(60)
@given(st.data(), COMPRESSIONS, CONTENTS)
def test_corruption_is_reported_or_harmless(data, compression, contents):
    streams = list(map(COMPRESSORS[compression], contents))
    stored = data.draw(corrupted(b"".join(streams)))
    # A stream that is zeros from end to end cannot be told from padding.
    ends = accumulate(map(len, streams))
    is_wiped = any(not any(stored[end - len(one) : end]) for end, one in zip(ends, streams, strict=True))
    if compression_of(stored) and not is_wiped:
        plain, is_damaged = unpacked(stored)
        assert is_damaged or plain == b"".join(contents)


@fuzzed(40)
@given(st.data(), COMPRESSIONS, CONTENT)
def test_any_edit_gives_bytes_or_damage(data, compression, content):
    stream = COMPRESSORS[compression](content)
    if compression_of(stored := data.draw(mutated(stream * 2, [stream[:10], bytes(4)]))):
        unpacked(stored)
