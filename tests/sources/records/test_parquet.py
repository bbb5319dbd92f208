import gzip
import io
import uuid
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lshdedup.errors import Reason, UnreadableError
from tests.sources.records.builders import copied, field, parquet_bytes, read, record_file, values


def test_pieces_are_runs_of_row_groups(tmp_path):
    data = parquet_bytes({"id": range(50), "text": [f"t{n}" for n in range(50)]}, row_group_size=7)
    file = record_file(tmp_path, "a.parquet", data)
    assert len(file.pieces(len(data), 1)) == 8
    assert read(file, piece_bytes=1, batch_bytes=60) == [(n + 1, str(n), f"t{n}") for n in range(50)]


@pytest.mark.parametrize(
    ("column", "texts"),
    [
        (pa.array([2**64 - 1, None], pa.uint64()), ["18446744073709551615", None]),
        (pa.array([12345678901.0, 0.25, float("nan")]), ["12345678901", "0.25", None]),
        (pa.array([Decimal(10**30)]), [str(10**30)]),
        (pa.array(["a", "", None]).dictionary_encode(), ["a", None, None]),
        (pa.array([True, False]), ["true", "false"]),
        (pa.array([date(2024, 2, 1)]), ["2024-02-01"]),
        (
            pa.array([datetime(2024, 2, 1, tzinfo=UTC)], pa.timestamp("ms", "+02:00")),
            ["2024-02-01 00:00:00.000"],
        ),
        (pa.array([uuid.UUID(int=255).bytes], pa.binary(16)), ["0" * 30 + "ff"]),
        (pa.array([[1]]), [None]),
    ],
)
def test_any_column_comes_as_text(tmp_path, column, texts):
    file = record_file(tmp_path, "a.parquet", parquet_bytes({"c": column}))
    assert list(field(file, "c").values()) == texts
    assert list(field(file, "absent").values()) == [None] * len(texts)


def test_nested_and_joined_fields(tmp_path):
    data = parquet_bytes({"m": [{"t": "a", "u": 1}, None, {"t": None, "u": 2}], "n": [1, None, 3]})
    file = record_file(tmp_path, "a.parquet", data, text_fields=("m.t", "n"), id_field="m.u")
    assert read(file) == [(1, "1", "a 1"), (2, None, ""), (3, "2", "3")]
    with pytest.raises(UnreadableError, match=r"'m\.t', 'm\.u', 'n'.*--text-field"):
        read(record_file(tmp_path, "a.parquet", data))


def test_a_null_list_adds_no_space_to_the_other_fields(tmp_path):
    data = parquet_bytes({"title": ["a", "b"], "tags": [None, ["c", "d"]]})
    assert values(record_file(tmp_path, "a", data, text_fields=("title", "tags"))) == ["a", "b c d"]


def test_lists(tmp_path):
    vectors = pa.array([[1, 2], [3, None], [5, 6]], pa.list_(pa.float32(), 2))
    data = parquet_bytes({"v": vectors, "s": [[1, None, 2], None, list(range(99))], "text": ["a"] * 3})
    assert values(record_file(tmp_path, "a", data, vector_field="v")) == [[1, 2], Reason.BAD_VALUE, [5, 6]]
    assert values(record_file(tmp_path, "a", data, set_field="s", max_size=50)) == [
        ["1", "2"],
        [],
        Reason.TOO_LARGE,
    ]
    with pytest.raises(UnreadableError, match="'text' holds string, which makes no vector"):
        read(record_file(tmp_path, "a", data, vector_field="text"))


@pytest.mark.parametrize("codec", ["none", "snappy", "zstd", "lz4", "gzip"])
def test_a_copy_keeps_schema_metadata_and_codec(tmp_path, codec):
    columns = {
        "text": pa.array([f"t{n}" for n in range(10)], pa.large_string()),
        "kind": pa.array(["a", "b"] * 5).dictionary_encode(),
        "tags": [[{"n": n}] for n in range(10)],
        "when": pa.array(range(10), pa.timestamp("ns", "UTC")),
    }
    table = pa.table(columns, metadata={"origin": "test"})
    data = parquet_bytes(table, compression=codec, row_group_size=3)
    before = pq.ParquetFile(io.BytesIO(data))
    after = pq.ParquetFile(io.BytesIO(copied(record_file(tmp_path, "a", data), [1, 4, 5, 6, 10])))
    assert after.read().drop_columns("when").to_pylist() == (
        table.drop_columns("when").take([1, 2, 6, 7, 8]).to_pylist()
    )
    assert after.schema_arrow.equals(before.schema_arrow, check_metadata=True)
    assert after.schema.equals(before.schema)
    codecs = [
        [file.metadata.row_group(0).column(c).compression for c in range(4)] for file in (before, after)
    ]
    assert codecs[0] == codecs[1]


def test_string_views_are_read_and_copied(tmp_path):
    try:
        data = parquet_bytes({"text": pa.array(["a", "b", "c"], pa.string_view())})
    except pa.ArrowNotImplementedError:
        data = parquet_bytes({"text": ["a", "b", "c"]})  # older PyArrow neither writes nor gives them
    file = record_file(tmp_path, "a", data)
    assert values(record_file(tmp_path, "b", copied(file, [2]))) == ["a", "c"]


def test_parquet_inside_gzip(tmp_path):
    file = record_file(tmp_path, "a.parquet.gz", gzip.compress(parquet_bytes({"text": ["a", "b"]})))
    assert values(file) == ["a", "b"]
    assert values(record_file(tmp_path, "b", gzip.decompress(copied(file, [1])))) == ["b"]
