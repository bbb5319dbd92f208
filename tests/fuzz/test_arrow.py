from contextlib import suppress

import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from lshdedup.errors import UnreadableError
from tests.fuzz.records import assert_copies_are_exact
from tests.fuzz.support import corrupted, cut, fuzzed
from tests.sources.records.builders import arrow_bytes, copied, read, record_file

ROWS = 5
TYPES = [pa.string(), pa.large_string(), pa.string_view(), pa.dictionary(pa.int8(), pa.string())]


@st.composite
def files(draw):
    texts = draw(st.lists(st.none() | st.text(max_size=20), min_size=ROWS, max_size=ROWS))
    columns = {
        "tags": [[{"n": n}] for n in range(ROWS)],
        "text": pa.array(texts, draw(st.sampled_from(TYPES))),
    }
    layout = {"as_file": draw(st.booleans()), "rows": draw(st.integers(1, ROWS))}
    return arrow_bytes(columns, **layout, compression=draw(st.sampled_from([None, "lz4", "zstd"]))), texts


@fuzzed(20)
@given(st.data(), files())
def test_rows_are_those_that_were_written(tmp_path, data, written):
    file = record_file(tmp_path, "a.arrow", written[0])
    assert [text for *_, text in read(file)] == [text or "" for text in written[1]]
    assert_copies_are_exact(file, data)


@fuzzed(40)
@given(st.data(), files())
def test_damage_gives_every_row_or_an_error(tmp_path, data, written):
    file = record_file(tmp_path, "a.arrow", data.draw(cut(written[0]) | corrupted(written[0])))
    with suppress(UnreadableError, OSError):  # a compressed buffer may claim more than all memory
        assert len(read(file, piece_bytes=100)) == ROWS
        assert len(read(record_file(tmp_path, "b.arrow", copied(file, [2])))) == ROWS - 1
