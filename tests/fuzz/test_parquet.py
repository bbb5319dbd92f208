import io
from contextlib import suppress

import pyarrow as pa
import pyarrow.parquet as pq
from hypothesis import given
from hypothesis import strategies as st

from lshdedup.errors import UnreadableError
from tests.fuzz.support import corrupted, fuzzed
from tests.sources.records.builders import copied, parquet_bytes, read, record_file

ROWS = 5
COLUMNS = {
    pa.float64(): st.floats(),
    pa.uint64(): st.integers(0, 2**64 - 1),
    pa.int8(): st.integers(-128, 127),
    pa.binary(): st.binary(max_size=4),
    pa.decimal128(5, 2): st.decimals(-999, 999, places=2),
    pa.date32(): st.dates(),
    pa.timestamp("us"): st.datetimes(),
    pa.duration("ns"): st.integers(-(10**9), 10**9).map((1000).__mul__),
    pa.dictionary(pa.int8(), pa.string()): st.sampled_from("abc"),
    pa.list_(pa.timestamp("us")): st.lists(st.none() | st.datetimes(), max_size=2),
    pa.struct({"a": pa.bool_()}): st.fixed_dictionaries({"a": st.none() | st.booleans()}),
    pa.map_(pa.string(), pa.float32()): st.lists(st.tuples(st.just("k"), st.floats(width=32)), max_size=1),
}
# Before version 23, PyArrow cannot read back its own INT96 times of day from before 1970.
WRITES_INT96 = int(pa.__version__.partition(".")[0]) >= 23


@st.composite
def files(draw):
    kind = draw(st.sampled_from(list(COLUMNS)))
    column = pa.array(draw(st.lists(st.none() | COLUMNS[kind], min_size=ROWS, max_size=ROWS)), kind)
    return parquet_bytes(
        {"text": list("abcde"), "c": column},
        row_group_size=draw(st.integers(1, ROWS)),
        compression=draw(st.sampled_from(["none", "snappy", "zstd"])),
        use_dictionary=draw(st.booleans()),
        store_schema=draw(st.booleans()),
        use_deprecated_int96_timestamps=draw(st.booleans()) and WRITES_INT96,
    )


def rows_of(stored):
    file = pq.ParquetFile(io.BytesIO(stored), coerce_int96_timestamp_unit="us")
    groups = (file.read_row_group(group, use_threads=False) for group in range(file.num_row_groups))
    return file.schema_arrow, [repr(row) for group in groups for row in group.to_pylist()]


@fuzzed(25)
@given(files(), st.sets(st.integers(1, ROWS)))
def test_a_copy_has_the_other_rows_unchanged(tmp_path, stored, dropped):
    schema, rows = rows_of(stored)
    kept = [row for number, row in enumerate(rows, 1) if number not in dropped]
    assert rows_of(copied(record_file(tmp_path, "a.parquet", stored), dropped)) == (schema, kept)


@fuzzed(40)
@given(st.data(), files())
def test_corruption_gives_every_row_or_an_error(tmp_path, data, stored):
    file = record_file(tmp_path, "a.parquet", data.draw(corrupted(stored)))
    with suppress(UnreadableError):
        assert len(read(file, piece_bytes=100)) == ROWS
        assert pq.read_metadata(io.BytesIO(copied(file, [2]))).num_rows == ROWS - 1
