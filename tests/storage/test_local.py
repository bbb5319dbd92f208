"""Local outputs and locks, also on file systems that refuse much."""

import errno
import fcntl
import os
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from lshdedup import Index, IndexBusyError, LshdedupError, Search, find_pairs, quarantine, restore
from lshdedup.observer import Observer
from lshdedup.storage import open_output
from lshdedup.workspace import temporary_workspace
from tests.storage.refusing import refuse_all
from tests.support import ROOT, by_ids, families_of_texts, true_pairs, write_files

TEXTS = families_of_texts(3)


@pytest.fixture(params=["EPERM", "ENOTSUP", "ENOSYS"])
def refusing(request, here, monkeypatch):
    write_files(here / "docs", TEXTS)
    refuse_all(request.param, monkeypatch.setattr)


def test_a_local_output_appears_whole_or_not_at_all(here):
    Path("out").write_text("old")
    os.chmod("out", 0o600)
    os.symlink("out", "link")
    with pytest.raises(KeyError), open_output("link") as out:
        out.write(b"half")
        raise KeyError
    assert Path("out").read_text() == "old"
    with open_output("link") as out:
        out.write(b"new")
    assert (Path("out").read_text(), os.stat("out").st_mode & 0o777) == ("new", 0o600)
    assert sorted(os.listdir()) == ["link", "out"] and os.path.islink("link")


def test_searches_need_no_more_than_reading_writing_and_renaming(refusing):
    expected = true_pairs({f"docs/{id}": text for id, text in TEXTS.items()})
    for index in (None, "index", "index"):
        assert by_ids(find_pairs("docs", index=index, scratch="scratch")) == expected
    assert not os.listdir("scratch")


def test_nor_do_filter_quarantine_and_restore(refusing, here):
    def names(folder):
        return sorted(path.name for path in (here / folder).rglob("d*-*"))

    with Search("docs") as search:
        groups = list(search.groups())
        search.filter("clean")
    assert not any(move.refusal for move in quarantine(groups, "aside"))
    assert names("clean") == names("docs") and 0 < len(names("aside")) == len(TEXTS) - len(names("docs"))
    assert not any(move.refusal for move in restore("aside"))
    assert {path.name: path.read_text() for path in (here / "docs").iterdir()} == TEXTS


def test_a_private_output_stays_private_without_chmod(refusing):
    os.close(os.open("out", os.O_CREAT, 0o600))
    with open_output("out") as out:
        out.write(b"new")
    assert (Path("out").read_text(), os.stat("out").st_mode & 0o777) == ("new", 0o600)


def test_a_failing_disk_is_not_taken_for_a_refusal(here, monkeypatch):
    Path("out").write_text("old")
    refuse_all("EIO", monkeypatch.setattr)
    with pytest.raises(LshdedupError, match="Input/output error"), open_output("out") as out:
        out.write(b"lost")
    assert os.listdir() == ["out"] and Path("out").read_text() == "old"


def test_scratch_is_reserved_and_left_alone_without_fallocate_and_locks(refusing):
    with temporary_workspace("scratch", 0) as first:
        shared = first.zeros(300_000, np.int64)
        with temporary_workspace("scratch", 0):
            assert os.path.getsize(shared.path) == 2_400_000 and not shared.array.any()


def test_without_flock_there_is_still_one_writer(here, monkeypatch):
    def no_lock_service(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    write_files(here / "docs", TEXTS)
    monkeypatch.setattr(fcntl, "flock", no_lock_service)
    second = [sys.executable, "-m", "tests.storage.refusing", "ENOSYS", "update", "docs", "--index", "index"]
    with Search("docs", index="index", new=True):
        done = subprocess.run(second, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": ROOT})
    assert done.returncode == 75 and f"process {os.getpid()} " in done.stderr
    assert "remove" in done.stderr and "writer.lock.held" in done.stderr
    assert len(find_pairs("docs", index="index")) == len(true_pairs(TEXTS))


def test_where_locks_do_not_reach_other_machines_the_earlier_writer_gives_way(here, monkeypatch):
    class Intruding(Observer):
        def begin(self, activity, total, unit):
            if activity == "Reading":
                intrude()

    def intrude():
        monkeypatch.setattr(socket, "gethostname", lambda: "elsewhere")
        monkeypatch.setattr(os, "uname", lambda: SimpleNamespace(nodename="elsewhere"))
        Index("index", scratch="scratch").update("docs")

    write_files(here / "docs", TEXTS)
    Path("other.txt").write_text("some words")
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    with pytest.raises(IndexBusyError, match="locks do not hold"):
        Index("index", scratch="scratch", observer=Intruding()).update("other.txt")
    assert len(find_pairs((), index="index", scratch="scratch")) == len(true_pairs(TEXTS))
