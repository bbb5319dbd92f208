import json
import os
from pathlib import Path

import pyarrow as pa
import pytest

from lshdedup import Search
from lshdedup.errors import UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.records import record_format
from tests.results.filter.builders import filtered, tree
from tests.sources.records.builders import arrow_bytes, copied, each_record, read, record_file
from tests.support import prose, write_files

TABLE = pa.table(
    {"n": [[n] for n in range(50)], "text": [f"t{n}" * 50 for n in range(50)], "id": range(50)},
    metadata={"origin": "test"},
)
ROWS = [(n + 1, str(n), f"t{n}" * 50) for n in range(50)]
each_container = pytest.mark.parametrize("as_file", [False, True])


def table_in(data, as_file):
    return (pa.ipc.open_file if as_file else pa.ipc.open_stream)(data).read_all()


@each_container
def test_pieces_are_runs_of_batches(tmp_path, as_file):
    data = arrow_bytes(TABLE, as_file, rows=7)
    file = record_file(tmp_path, "a.arrow", data)
    assert len(file.pieces(len(data), 1)) >= 8
    assert read(file, piece_bytes=1, batch_bytes=300) == read(file, piece_bytes=3000) == ROWS


@each_container
def test_texts_in_a_dictionary(tmp_path, as_file):
    data = arrow_bytes(TABLE.set_column(1, "text", TABLE["text"].dictionary_encode()), as_file, rows=7)
    assert read(record_file(tmp_path, "a.arrow", data), piece_bytes=1) == ROWS


@each_container
@pytest.mark.parametrize("codec", [None, "lz4", "zstd"])
def test_a_copy_keeps_container_schema_and_codec(tmp_path, as_file, codec):
    data = arrow_bytes(TABLE, as_file, rows=7, compression=codec)
    file = record_file(tmp_path, "a.feather", data)
    assert copied(file) == data
    copy = table_in(copied(file, [1, *range(8, 15), 50]), as_file)
    assert copy.equals(TABLE.take([*range(1, 7), *range(14, 49)]), check_metadata=True)


@pytest.mark.parametrize(
    ("damage", "message"), [(lambda d: d[:-8], "no end mark"), (lambda d: d * 2, "follow")]
)
@pytest.mark.parametrize("piece_bytes", [None, 1])
def test_a_stream_must_end_where_its_file_does(tmp_path, damage, message, piece_bytes):
    file, found = record_file(tmp_path, "a.arrow", damage(arrow_bytes(TABLE, rows=7))), []
    with pytest.raises(UnreadableError, match=message):
        found.extend(each_record(file, piece_bytes))
    assert found == ROWS
    with pytest.raises(UnreadableError, match=message):
        copied(file)


def test_it_is_recognised_by_content_where_that_is_safe():
    file, stream = arrow_bytes(TABLE, True), arrow_bytes(TABLE)
    assert record_format("data", file, Reading(), False) == "arrow"
    assert (
        record_format("-", stream, Reading(), True)
        == record_format("a.ipc", stream, Reading(), False)
        == "arrow"
    )
    assert record_format("data.bin", stream, Reading(), False) is None
    assert record_format("state.json", b'{"text": "of some game"}', Reading(), False) is None


def write_split(folder, texts):
    """As `datasets.Dataset.save_to_disk` does, and then `map`."""
    shard = "data-00000-of-00001.arrow"
    state = {"_data_files": [{"filename": shard}], "_fingerprint": "4405c0527dca8ff0", "_split": None}
    info = {"citation": "", "description": "", "features": {"text": {"dtype": "string", "_type": "Value"}}}
    files = {"state.json": json.dumps(state, indent=2), "dataset_info.json": json.dumps(info, indent=2)}
    rows = arrow_bytes({"text": texts})
    write_files(Path(folder), {**files, shard: rows, "cache-5a4c9df671add8f5.arrow": rows})


@pytest.mark.parametrize("options", [{}, {"text_fields": "text"}])
def test_a_saved_data_set_loses_rows_and_none_of_its_own_files(here, options):
    write_split("in/test", [prose(1)])
    write_split("in/train", [prose(1), prose(2), prose(2)])
    write_files(here / "in", {"dataset_dict.json": '{"splits": ["train", "test"]}'})
    with Search("in", **options) as search:
        assert (search.summary().documents, search.summary().skipped) == (4, 0)
    shard = "train/data-00000-of-00001.arrow"
    assert filtered("in", "out", **options).keys() == {f"in/{shard}:1", f"in/{shard}:3"}
    assert table_in(Path("out", shard).read_bytes(), False)["text"].to_pylist() == [prose(2)]
    assert tree(here / "out/test") == tree(here / "in/test")
    assert sorted(os.listdir("out")) == ["dataset_dict.json", "test", "train"]
    assert sorted(os.listdir("out/train")) == ["data-00000-of-00001.arrow", "dataset_info.json", "state.json"]
    old, new = (json.loads(Path(side, "train/state.json").read_text()) for side in ("in", "out"))
    assert old.pop("_fingerprint") != new.pop("_fingerprint") and old == new
