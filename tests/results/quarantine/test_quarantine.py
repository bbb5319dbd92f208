import errno
import json
import os
import shutil
import signal
import sys
from dataclasses import replace
from itertools import count
from pathlib import Path
from subprocess import PIPE, Popen

import pytest

from lshdedup.errors import IndexBusyError, LshdedupError, UsageError
from lshdedup.results.groups.model import Group, Match
from lshdedup.results.quarantine import Move, quarantine, restore
from tests.results.quarantine.builders import (
    JOURNAL,
    compared,
    failing,
    group,
    planned_and_done,
    snapshot,
    write,
)


def refusals(*groups):
    return [move.refusal for move in planned_and_done(quarantine, groups, "Q")]


def test_there_and_back_keeps_paths_bytes_modes_and_times(to, tmp_path):
    odd_name = "d/caf\udce9\n.txt" if sys.platform == "linux" else "d/café.txt"
    groups = [group("d/a", "d/x/y/b", odd_name), group("d/k", "d/" + "n" * 255)]
    os.chmod("d/x/y/b", 0o451)
    os.utime("d/x/y/b", ns=(10**18, 10**18 + 7))
    before = snapshot("d")

    moves = planned_and_done(quarantine, groups, to)
    assert moves[0] == Move("d/x/y/b", f"{tmp_path.as_posix()}/d/x/y/b", f"{to.as_posix()}/d/x/y/b", 7, "d/a")
    assert snapshot("d").keys() == {"a", "k"}
    assert snapshot("d") | snapshot(to / "d") == before
    assert planned_and_done(quarantine, groups, to) == moves

    shutil.rmtree("d/x")
    assert [move.refusal for move in planned_and_done(restore, to)] == [None] * 3
    assert snapshot("d") == before
    assert not (to / "d").exists()
    assert restore(to) == []


def test_targets_stay_inside_and_overwrite_nothing(tmp_path, monkeypatch):
    long = "é" * 125 + ".txt"
    for name in ("Q/b.txt", "Q/file", f"Q/{long}", "outside/other"):
        write(tmp_path / "work" / name)
    monkeypatch.chdir("work")
    os.symlink("../outside", "Q/link")
    names = ["b.txt", "../b.txt", f"{tmp_path}/c", "file/d", "link/e", long, JOURNAL.name]
    groups = [group("a", *names)]
    before = snapshot(tmp_path)
    assert [os.path.relpath(move.target, "Q") for move in planned_and_done(quarantine, groups, "Q")] == [
        "b~2.txt",
        "b~3.txt",
        f"{tmp_path}/c".lstrip("/"),
        "file~2/d",
        "link~2/e",
        "é" * 124 + "~2.txt",
        ".lshdedup-quarantine~2.jsonl",
    ]
    planned_and_done(restore, "Q")
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        (lambda: write("b", "x"), "it has changed since it was compared"),
        (lambda: write("a", "x"), "its keeper has changed since it was compared"),
        (lambda: os.unlink("b"), "it no longer exists"),
        (lambda: os.unlink("a"), "its keeper no longer exists"),
        (lambda: (os.unlink("a"), os.mkfifo("a")), "its keeper has changed since it was compared"),
        (lambda: (os.unlink("a"), os.symlink("b", "a")), "it and its keeper are links to the same file"),
        (lambda: (os.unlink("a"), os.link("b", "a")), "it and its keeper are links to the same file"),
        (lambda: (os.unlink("b"), os.symlink("a", "b")), "it is a symbolic link"),
    ],
)
def test_a_change_since_the_comparison_is_refused(change, refusal):
    write("a", "s"), write("b", "s")
    found = group("a", "b")
    change()
    before = snapshot(".")
    assert refusals(found) == [refusal]
    assert snapshot(".") == before


def test_each_move_is_checked_just_before_it_is_made():
    moves = quarantine([group("a", "b", "c")], "Q", on_move=lambda _: Path("a").unlink(missing_ok=True))
    assert [move.refusal for move in moves] == [None, "its keeper no longer exists"]


def test_a_keeper_that_is_leaving_keeps_nothing():
    leaving = "its keeper is itself listed as a duplicate"
    os.symlink(".", "alias")
    assert refusals(group("a", "b"), group("alias/b", "alias/a")) == [leaving, leaving]
    assert refusals(group("b", "c"), group("a", "b")) == [leaving, None]


def test_a_duplicate_listed_twice_moves_once():
    assert refusals(group("a", "b"), group("c", "./b")) == [
        None,
        "it is listed more than once, and moves only once",
    ]


def test_only_proven_local_files_outside_the_quarantine_move():
    plain = group("a", "b")
    found = refusals(
        Group("row:1", (Match("row:2", 1), Match("s3://bucket/key", 1))),
        replace(plain, files={"b": compared("b")}),
        replace(group("a", "r"), files={"a": compared("a"), "r": compared("r", reference=True)}),
        group("a", "Q/c"),
        group("Q/k", "d"),
    )
    reasons = [
        "it is a record",
        "object store",
        "its keeper is a record",
        "--against",
        "inside",
        "keeper is inside",
    ]
    assert all(reason in refusal for reason, refusal in zip(reasons, found, strict=True))
    assert restore("Q") == []


def test_restore_reports_a_taken_name_and_tries_again_later():
    write("b", "old")
    quarantine([group("a", "b")], "Q")
    write("b", "new")
    assert planned_and_done(quarantine, [group("a", "b")], "Q")[0].target.endswith("Q/b~2")
    latest, earlier = planned_and_done(restore, "Q")
    assert (latest.refusal, Path("b").read_text()) == (None, "new")
    assert "taken its name" in earlier.refusal
    os.rename("b", "b.new")
    assert [move.refusal for move in restore("Q")] == [None]
    assert Path("b").read_text() == "old"


def test_restore_copes_with_what_was_done_by_hand():
    quarantine([group("a", "deleted", "returned", "edited", "sub/blocked")], "Old")
    os.rename("Old", "Q")
    os.unlink("Q/deleted")
    os.rename("Q/returned", "returned")
    write("Q/edited", "edited since")
    os.rmdir("sub")
    write("sub")
    assert {move.id: move.refusal for move in planned_and_done(restore, "Q")} == {
        "deleted": "it is no longer in the quarantine",
        "returned": None,
        "edited": None,
        "sub/blocked": "its folder cannot be made or written in",
    }
    assert Path("edited").read_text() == "edited since"


def test_a_file_system_without_hard_links(to, monkeypatch):
    groups = [group("d/a", "d/b")]
    before = snapshot("d")
    monkeypatch.setattr(os, "link", failing(errno.EPERM))
    quarantine(groups, to)
    assert snapshot(to) == {"d/b": before["b"]}
    restore(to)
    assert snapshot("d") == before


def test_a_full_disk_leaves_the_file_in_place_and_no_copy(monkeypatch):
    groups = [group("a", "b")]
    before = snapshot(".")
    monkeypatch.setattr(os, "link" if os.name == "posix" else "rename", failing(errno.EXDEV))
    monkeypatch.setattr(shutil, "copyfileobj", failing(errno.ENOSPC))
    assert quarantine(groups, "Q")[0].refusal == "it cannot be moved: No space left on device"
    assert snapshot(".") == before


def test_one_writer_at_a_time():
    def intrude(_):
        with pytest.raises(IndexBusyError, match="another run"):
            restore("Q")

    assert len(quarantine([group("a", "b")], "Q", on_move=intrude)) == 1


def test_wrong_folders():
    with pytest.raises(LshdedupError, match="not a quarantine"):
        restore(".")
    with pytest.raises(LshdedupError, match="not a folder"):
        quarantine([], write("file"), dry_run=True)
    with pytest.raises(UsageError, match="local folder"):
        quarantine([], "s3://bucket/q")


def stored_journal(name="journal-v1.jsonl"):
    return Path(__file__).with_name(name).read_text().replace("/ROOT", Path.cwd().as_posix())


def test_a_version_1_journal_restores_even_with_a_torn_last_line():
    write(JOURNAL, stored_journal() + '{"state": "mov')
    write("Q/docs/b.txt", "hello"), write("Q/docs/café~2.txt", "hello")
    assert [move.refusal for move in restore("Q")] == [None, None]
    assert snapshot(".").keys() == {"docs/b.txt", "docs/café.txt"}
    assert restore("Q") == []


def test_a_stored_journal_brings_back_the_modes_that_it_noted():
    write(JOURNAL, stored_journal("journal-v1-before.jsonl"))
    write("Q/docs/b.txt", "hello")
    assert [move.refusal for move in restore("Q")] == [None]
    assert (Path("docs").stat().st_mode & 0o777, Path("docs/b.txt").read_text()) == (0o710, "hello")


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ('"version": 1', '"version": 2', "version 2.*Upgrade"),
        ('"moved"', "moved", "line 3: the journal is damaged"),
        ('"target": "docs/b', '"target": "../b', "line 2: the journal is damaged"),
    ],
)
def test_a_newer_or_damaged_journal_is_refused(old, new, says):
    write(JOURNAL, stored_journal().replace(old, new))
    with pytest.raises(LshdedupError, match=says):
        restore("Q")


# For each number it is sent, this forks a run that kills itself at that step. A step is any
# opening of a file, or change to the file system, so every state that a kill can leave is reached.
KILLER = """
import os, signal, sys
from lshdedup.results.groups.file import read_groups
from lshdedup.results.quarantine import quarantine, restore

action, to = sys.argv[1:]
groups = read_groups(open("groups.jsonl", "rb"), "groups.jsonl")

def count_down(event, _):
    global steps
    if event == "open" or event in {f"os.{name}" for name in "link remove rename mkdir rmdir chmod".split()}:
        steps -= 1
        if steps < 0:
            os.kill(os.getpid(), signal.SIGKILL)

for steps in map(int, sys.stdin):
    if not (child := os.fork()):
        sys.addaudithook(count_down)
        quarantine(groups, to) if action == "quarantine" else restore(to)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.mark.parametrize(
    ("killed", "then"), [("quarantine", "quarantine"), ("quarantine", "restore"), ("restore", "restore")]
)
def test_killed_at_every_step_and_run_again(to, killed, then):
    groups = [group("d/a", "d/b")]
    write("groups.jsonl", json.dumps(groups[0].as_json()))
    before, plan = snapshot("d"), quarantine(groups, to, dry_run=True)
    with Popen([sys.executable, "-c", KILLER, killed, to], stdin=PIPE, stdout=PIPE, text=True) as killer:
        for step in count():
            shutil.rmtree(to, ignore_errors=True)
            quarantine(groups if killed == "restore" else [], to)
            print(step, file=killer.stdin, flush=True)
            status = int(killer.stdout.readline())
            if then == "quarantine":
                assert planned_and_done(quarantine, groups, to) == plan
                assert snapshot("d").keys() == {"a"}
            assert not any(move.refusal for move in planned_and_done(restore, to))
            assert (snapshot("d"), snapshot(to)) == (before, {})
            if status != -signal.SIGKILL:
                break
    assert status == 0
    assert step > 8
