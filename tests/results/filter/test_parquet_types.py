"""DuckDB writes the types that Arrow lacks, and is the second opinion on every copy."""

import io
import os
import struct
from datetime import datetime
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lshdedup import LshdedupError
from tests.results.filter.builders import filtered
from tests.sources.records.builders import parquet_bytes

FAR = [datetime(9999, 12, 31), datetime(2020, 1, 1, 1, 2, 3, 4), datetime(1, 1, 1)]
HAS_VARIANT = int(duckdb.__version__.partition(".")[0]) >= 2 and int(pa.__version__.partition(".")[0]) >= 23
TEXTS = ["one", "one", "two"]


def write_with_duckdb(value):
    rows = f"select unnest({TEXTS}) as text, {value} as c"
    duckdb.sql(f"copy ({rows}) to 'in.parquet'")


def write_int96(column):
    data = parquet_bytes(
        {"text": TEXTS, "c": column},
        use_deprecated_int96_timestamps=True,
        compression="none",
        store_schema=False,
    )
    Path("in.parquet").write_bytes(data)


def replace_int96(old, new):
    """Each is nanoseconds of the day, and a Julian day."""
    data, (old, new) = Path("in.parquet").read_bytes(), (struct.pack("<qi", *each) for each in (old, new))
    assert old in data
    Path("in.parquet").write_bytes(data.replace(old, new))


def seen_by_duckdb(path):
    return duckdb.sql(f"select text, c::varchar, typeof(c) from '{path}'").fetchall()


def assert_copy_is_true():
    assert len(filtered("in.parquet", "out.parquet")) == 1
    assert seen_by_duckdb("out.parquet") == seen_by_duckdb("in.parquet")[::2]


@pytest.mark.parametrize(
    "column",
    [
        FAR,
        [[moment, None] for moment in FAR],
        [{"at": moment, "n": 1} for moment in FAR],
        pa.array([[("at", moment)] for moment in FAR], pa.map_(pa.string(), pa.timestamp("us"))),
    ],
)
def test_old_timestamps_keep_any_year(here, column):
    write_int96(column)
    assert_copy_is_true()
    assert "9999-12-31" in seen_by_duckdb("out.parquet")[0][1]
    assert "INT96" in [column.physical_type for column in pq.read_metadata("out.parquet").schema]


def test_old_timestamps_keep_their_nanoseconds(here):
    write_int96(pa.array([10**18 + 1, 0, 7], pa.timestamp("ns")))
    filtered("in.parquet", "out.parquet")
    assert pq.read_table("out.parquet")["c"].cast(pa.int64()).to_pylist() == [10**18 + 1, 7]


def test_a_negative_time_of_day_from_an_old_writer(here):
    write_int96(pa.array([5000, 0, 0], pa.timestamp("ns")))
    replace_int96((5000, 2440588), (-5000, 2440588))
    filtered("in.parquet", "out.parquet")
    assert pq.read_table("out.parquet")["c"].cast(pa.int64()).to_pylist() == [-5000, 0]


def test_old_timestamps_that_fit_no_unit_are_refused(here):
    write_int96([FAR[0], FAR[0], datetime(1970, 1, 1, 0, 0, 0, 5)])
    replace_int96((5000, 2440588), (5001, 2440588))
    with pytest.raises(LshdedupError, match=r"in\.parquet faithfully.*'c' have both nanoseconds"):
        filtered("in.parquet", "out.parquet")


def test_the_latest_old_timestamp_is_the_keeper(here):
    write_int96([FAR[1], FAR[0], FAR[2]])
    assert filtered("in.parquet", "out.parquet", keep_by="c").keys() == {"in.parquet:1"}


@pytest.mark.parametrize(
    "value",
    [
        "1.5::decimal(4, 1)",
        "-1.5::decimal(38, 3)",
        "'infinity'::timestamp",
        "'2020-01-01'::timestamptz",
        "4000000000::uinteger",
        "map {1: [[2]]}",
    ],
)
def test_types_are_kept(here, value):
    write_with_duckdb(value)
    assert_copy_is_true()


@pytest.mark.parametrize(
    "value",
    ["time '10:00:01'", "timetz '10:00:01+02'", "uuid()", "'[1]'::json", *["1::variant"] * HAS_VARIANT],
)
def test_types_that_depend_on_the_version_of_arrow_are_kept_or_refused(here, value):
    write_with_duckdb(value)
    try:
        assert_copy_is_true()
    except LshdedupError as error:
        assert "'c' would lose its type" in str(error)


@pytest.mark.parametrize("value", ["interval 3 day", "{'a': [interval 1 day]}"])
def test_an_interval_is_refused_before_anything_is_written(here, value):
    write_with_duckdb(value)
    for output in ("out.parquet", stream := io.BytesIO()):
        with pytest.raises(LshdedupError, match=r"'c.*' would lose its type, INTERVAL"):
            filtered("in.parquet", output)
    assert os.listdir() == ["in.parquet"] and not stream.getvalue()


def test_a_file_without_duplicates_is_copied_whatever_its_types(here):
    write_with_duckdb("interval 3 day")
    filtered("in.parquet", "out.parquet", min_words=5)
    assert Path("out.parquet").read_bytes() == Path("in.parquet").read_bytes()
