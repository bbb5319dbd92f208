import errno
import gzip
import json
import os
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lshdedup import LshdedupError, Search
from lshdedup.results.filter import copying
from tests.results.filter.builders import Listener, filtered, tree
from tests.support import prose, write_files

ONE, TWO = prose(1), prose(2)


def lines(*texts):
    return "".join(json.dumps({"text": text}) + "\n" for text in texts).encode()


def write_data_set(folder, texts):
    """As Spark or Dask would, with summaries and a marker."""
    table, footers = pa.table({"text": texts}), []
    pq.write_to_dataset(table, folder, basename_template="part-{i}.parquet", metadata_collector=footers)
    pq.write_metadata(table.schema, f"{folder}/_common_metadata")
    pq.write_metadata(table.schema, f"{folder}/_metadata", footers)
    checksums = {f".{name}.crc": b"crc\0" + name.encode() for name in ("part-0.parquet", "_metadata")}
    write_files(Path(folder), {"_SUCCESS": "", **checksums})


@pytest.mark.parametrize("target", ["../blobs/one", "../blobs", ".store/one"])
def test_links_to_what_is_not_copied_need_follow_links(here, target):
    write_files(here, {"blobs/one": ONE, "in/.store/one": ONE, "in/README": TWO})
    os.symlink(target, "in/link")
    with pytest.raises(LshdedupError, match=r"in/link.*--follow-links"):
        filtered("in", "out")
    assert not os.path.exists("out")
    filtered("in", "out", follow_links=True)
    assert sorted(tree(here / "out").values()) == sorted([ONE.encode(), TWO.encode()])
    filtered("in", "without", exclude=["link"])
    assert tree(here / "without").keys() == {"README"}


def test_other_names_and_special_files_are_named_in_a_warning(here):
    write_files(here, {"in/a/one": ONE})
    os.link("in/a/one", "in/hard")
    os.symlink("a", "in/latest")
    os.symlink("nowhere", "in/broken")
    os.mkfifo("in/pipe")
    filtered("in", "out", observer=(heard := Listener()))
    assert tree(here / "out").keys() == {"a/one"}
    assert "lacks 4 of" in heard.warnings[-1] and "in/broken" in heard.warnings[-1]


def test_a_folder_of_broken_links_is_no_success(here):
    os.mkdir("in")
    os.symlink("nowhere", "in/train.jsonl")
    with pytest.raises(LshdedupError, match=r"no file to copy.*train\.jsonl"):
        filtered("in", "out", follow_links=True)


def test_a_source_that_is_a_reference_too_is_not_left_out_in_silence(here):
    write_files(here / "in", {"train.jsonl": lines(ONE, TWO), "test.jsonl": lines(ONE)})
    filtered("in", "out", against="in/test.jsonl", observer=(heard := Listener()))
    assert tree(here / "out") == {"train.jsonl": lines(TWO)}
    assert "in/test.jsonl" in heard.warnings[-1]


def test_what_describes_changed_shards_is_left_out(here):
    write_data_set("in/changed", [ONE, ONE])
    write_data_set("in/same", [TWO])
    write_files(here, {"in/_SUCCESS": '{"files": ["changed/part-0.parquet"]}', "in/_metadata": "my notes"})
    with Search("in", hidden=True, observer=(heard := Listener())) as search:
        search.filter("out")
        assert {skipped.reason for skipped in search.skipped()} == {"binary", "no words"}
    assert sorted(os.listdir("out")) == ["_metadata", "changed", "same"]
    assert sorted(os.listdir("out/changed")) == ["_SUCCESS", "part-0.parquet"]
    assert tree(here / "out/same") == tree(here / "in/same")
    [warning] = heard.warnings
    assert warning.startswith("not copied") and warning.endswith("and 2 more.")


@pytest.mark.parametrize("log", ["_delta_log/00000.json", "metadata/v1.metadata.json"])
def test_a_table_with_a_log_is_refused(here, log):
    write_data_set("in/table", [ONE, ONE])
    write_files(here / "in/table", {log: "{}"})
    with pytest.raises(LshdedupError, match=r"in/table is a table in the (Delta|Iceberg) format"):
        filtered("in", "out")


def test_nothing_is_dropped_for_a_record_of_a_damaged_shard(here):
    shards = {"0.jsonl.gz": gzip.compress(lines(ONE, TWO))[:-12], "1.jsonl": lines(ONE)}
    assert filtered(write_files(here / "in", shards), "out") == {}
    assert tree(here / "out") == shards


@pytest.mark.parametrize("edited", ["keeper", "later"])
def test_a_document_that_is_edited_after_the_search_is_not_lost(here, edited):
    write_files(here / "in", {"keeper": ONE, "later": ONE})
    with Search("in") as search, pytest.raises(LshdedupError, match=f"{edited} has changed since"):
        Path("in", edited).write_text(TWO + " more")
        search.filter("out")
    assert os.listdir() == ["in"]


def test_a_failure_to_read_is_not_blamed_on_the_output(here, monkeypatch):
    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(copying.shutil, "copyfileobj", fail)
    with pytest.raises(LshdedupError, match=r"cannot copy .*in/a\.txt: Input/output"):
        filtered(write_files(here / "in", {"a.txt": ONE}), "out")


def test_a_file_system_that_has_no_modes_or_times(here, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    write_files(here / "in", {"a.txt": TWO, "b.jsonl": lines(ONE, ONE)})
    monkeypatch.setattr(os, "chmod", refuse)
    monkeypatch.setattr(os, "utime", refuse)
    filtered("in", "out")
    assert tree(here / "out") == {"a.txt": TWO.encode(), "b.jsonl": lines(ONE)}
