"""Killed runs, full disks, and other processes on the same index."""

import os
import random
import resource
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import pytest

from lshdedup import Index, IndexBusyError, Observer, Search
from lshdedup.stages.context import Checkpoints
from tests.index.builders import (
    OTHER,
    SMALL_PARTS,
    TEXT,
    TEXTS,
    info,
    leftovers,
    manifest,
    search,
    update,
    write,
    write_large_shard,
)
from tests.support import COMMAND, by_ids, prose, run, true_pairs

RECORDS = 4000
NIGHTLY = ["find", "docs", "--index", "idx", "--new", "--quiet", "--memory", "64MB", "--jobs", "2"]

pytestmark = pytest.mark.usefixtures("docs")


def kill_when(has_come):
    """Returns whether the run was still going."""
    with subprocess.Popen([*COMMAND, *NIGHTLY, "--scratch", ".", "-o", "out.jsonl"]) as process:
        while process.poll() is None:
            with suppress(FileNotFoundError):
                if has_come():
                    process.kill()
                    break
            time.sleep(0.0005)
    assert process.returncode in (0, -signal.SIGKILL)
    return process.returncode != 0


def test_kills_at_seeded_moments_lose_no_pair():
    rng, killed, known = random.Random(4), 0, true_pairs(TEXTS)
    search("docs", new=True)
    for seed, kind in enumerate(("shingles", "files", "signatures")):
        wanted = write_large_shard("docs/big.jsonl", RECORDS // 2, seed)
        before, delay = set(os.listdir(f"idx/{kind}")), rng.random() / 100

        def has_come(kind=kind, before=before, delay=delay):
            return set(os.listdir(f"idx/{kind}")) - before and not time.sleep(delay)

        killed += kill_when(has_come)
        assert info()["health"] == "verified"
        found = search("docs", new=True, **SMALL_PARTS).found
        if os.path.exists("out.jsonl"):  # it appears whole or not at all
            assert len(Path("out.jsonl").read_text().splitlines()) == len(wanted)
            os.unlink("out.jsonl")
            assert found in ({}, wanted)
        else:
            assert found == wanted
        assert search().found == pytest.approx(known | wanted) and not leftovers()
    assert killed >= 2


KILLED_INSIDE_A_SHARD = """
import json, os, lshdedup
class Killer(lshdedup.Observer):
    def advance(self, amount):
        if json.load(open("idx/manifest.json"))["unfinished"]:
            os.kill(os.getpid(), 9)
lshdedup.Index("idx", observer=Killer(), memory="64MB", jobs=2, scratch=".").update("docs")
"""


def test_a_killed_run_is_resumed_inside_a_large_shard():
    wanted = write_large_shard("docs/0.jsonl", RECORDS)
    assert subprocess.run([sys.executable, "-c", KILLED_INSIDE_A_SHARD]).returncode == -signal.SIGKILL
    done = manifest()["unfinished"]["rows"]
    assert info()["unread_files"] == 5
    assert "5 of its files are still to be read" in search().heard.news[0]
    resumed = search("docs", new=True, memory="100MB", jobs=2)  # with pieces of another size
    assert 0 < done < RECORDS and resumed.documents_read == RECORDS - done + 4
    assert resumed.found == pytest.approx(true_pairs(TEXTS) | wanted)


class Interrupter(Observer):
    def advance(self, amount):
        if manifest()["unfinished"]:
            raise KeyboardInterrupt


@pytest.mark.parametrize("meanwhile", ["docs/big.jsonl", "docs/ahead.jsonl"])
def test_resuming_after_that_shard_changed_or_another_came_first(meanwhile, monkeypatch):
    monkeypatch.setattr(Checkpoints, "is_due", lambda self: True)  # commit after every piece
    wanted = write_large_shard("docs/big.jsonl", RECORDS // 2)
    with pytest.raises(KeyboardInterrupt):
        update("docs/big.jsonl", observer=Interrupter(), **SMALL_PARTS)
    wanted |= write_large_shard(meanwhile, RECORDS // 2, seed=1)
    assert search("docs", **SMALL_PARTS).found == pytest.approx(true_pairs(TEXTS) | wanted)


@pytest.mark.parametrize("room", [1000, 100_000])
def test_a_disk_that_fills_loses_nothing(room):
    search("docs", new=True)
    more = {f"docs/{number}.txt": prose(number // 2, 20) for number in range(300)}
    write(more)  # their shingles fit in 100,000 bytes, and their signatures do not

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    done = run(*NIGHTLY, "--scratch", ".", expect=1, preexec_fn=limit)
    assert "cannot write the index" in done.stderr and "File too large" in done.stderr
    assert info()["health"] == "verified" and not leftovers()
    after = search("docs", new=True)
    assert after.found == true_pairs(more)
    assert after.files_read == (0 if room == 100_000 else 300)


def test_a_second_writer_is_told_who_holds_the_index_or_waits():
    with Search("docs", index="idx", new=True) as holder:
        waiting = subprocess.Popen([*COMMAND, *NIGHTLY, "--wait"], stdout=subprocess.PIPE)
        refused = run(*NIGHTLY, expect=75)
        assert f"process {os.getpid()} on " in refused.stderr and "--wait" in refused.stderr
        with pytest.raises(IndexBusyError):
            update("docs")
        assert len(search().found) == 3  # a reader needs no lock
        with pytest.raises(subprocess.TimeoutExpired):
            waiting.wait(0.5)
        holder.mark_reported()
        write({"docs/e.txt": OTHER})
    assert waiting.communicate(timeout=120)[0].count(b"\n") == 1 and waiting.returncode == 0


def test_open_readers_outlive_the_files_that_they_read():
    update("docs")
    old = set(Path("idx").glob("*/*"))
    with Index("idx") as index, Search(index="idx") as reader:
        index.query(OTHER)
        write({"docs/a.txt": OTHER, "docs/b.txt": OTHER})
        update("docs")
        assert not old & set(Path("idx").glob("*/*"))  # compacted away
        assert [match.id for match in index.query(TEXT)] == ["docs/a.txt", "docs/sub/c.txt", "docs/b.txt"]
        assert by_ids(reader.pairs()) == pytest.approx(true_pairs(TEXTS))


def test_readers_that_open_during_updates_see_a_whole_index():
    update("docs")

    def churn():
        for night in range(15):
            write({"docs/d.txt": prose(night, 2000)})
            update("docs")

    writer, reads = threading.Thread(target=churn), 0
    writer.start()
    try:
        while writer.is_alive():
            assert search().found == pytest.approx(true_pairs(TEXTS))
            assert info()["health"] == "verified"
            reads += 1
    finally:
        writer.join()
    assert reads > 1
