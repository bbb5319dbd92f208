import ctypes
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lshdedup import Index, LshdedupError, UsageError
from tests.index.builders import (
    OTHER,
    TEXT,
    TEXTS,
    contents,
    forget,
    info,
    leftovers,
    manifest,
    obey_permissions,
    pairs_of,
    search,
    settle,
    update,
    write,
)
from tests.support import by_ids, edited, prose, run, true_pairs, write_records

PAIRS = pytest.approx(true_pairs(TEXTS), abs=1e-6)

pytestmark = pytest.mark.usefixtures("docs")


@pytest.mark.skipif(sys.platform != "linux", reason="watches a folder with inotify")
def test_a_run_with_nothing_to_do_opens_no_source_imports_no_compiler_and_says_nothing():
    write({"docs/broken.docx": b"PK\x03\x04 cut short", "docs/twice.jsonl": '{"id": 1, "text": "x"}\n' * 2})
    assert len(search("docs", new=True).heard.news) == 2
    watched = """
import os, sys
from lshdedup.cli import run
sys.addaudithook(lambda event, arguments: event == "import" and arguments[0] == "numba" and os.mkdir("numba"))
run()
"""
    command = [sys.executable, "-c", watched, "find", "docs", "--index", "idx", "--new", "--quiet"]
    libc, opening = ctypes.CDLL(None), 0x20
    with open(libc.inotify_init1(os.O_NONBLOCK), "rb", buffering=0) as events:
        assert libc.inotify_add_watch(events.fileno(), b"docs", opening) >= 0
        done = subprocess.run(command, capture_output=True)
        opened = set(re.findall(rb"[a-z]+\.[a-z]+", events.read(1 << 16)))
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert opened == {b"broken.docx"}  # a failure is tried again
    assert not Path("numba").exists()


def test_only_what_changed_is_read():
    assert search("docs").files_read == 4
    os.unlink("docs/d.txt")
    write({"docs/b.txt": OTHER, "docs/e.txt": OTHER})
    second = search("docs")
    assert (second.files_read, second.files_removed) == (2, 1)
    assert second.found.keys() == pairs_of("docs/a.txt docs/sub/c.txt", "docs/b.txt docs/e.txt")


def test_an_edit_that_keeps_size_and_time_is_noticed():
    write({"docs/d.txt": OTHER.ljust(1000)})
    search("docs")
    before = os.stat("docs/d.txt")
    write({"docs/d.txt": TEXT.ljust(1000)})
    os.utime("docs/d.txt", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert search("docs").found == pytest.approx(true_pairs(TEXTS | {"docs/d.txt": TEXT}))


def test_another_folder_or_spelling_reads_nothing_and_renames_the_ids(here, monkeypatch):
    search("docs", new=True)
    os.symlink("docs", "link")
    monkeypatch.chdir("docs/sub")
    for spelled in ("..", f"{here}/docs/", "../../link"):
        again = search(spelled, index="../../idx")
        renamed = {name.replace("docs", spelled.rstrip("/"), 1): text for name, text in TEXTS.items()}
        assert (again.files_read, again.found) == (0, pytest.approx(true_pairs(renamed)))
        assert search(spelled, index="../../idx", new=True).found == {}


def test_one_name_from_two_working_folders_stays_two_documents(here, monkeypatch):
    search("docs")
    write({"elsewhere/docs/d.txt": OTHER})
    monkeypatch.chdir("elsewhere")
    assert frozenset(("docs/d.txt", f"{here.as_posix()}/docs/d.txt")) in search("docs", index="../idx").found


def test_a_source_inside_another_shares_its_files():
    search("docs")
    inner = search("docs/sub")
    assert (inner.files_read, inner.documents, inner.found) == (0, 4, PAIRS)
    os.unlink("docs/sub/c.txt")
    assert search("docs").documents == 3


def test_odd_times():
    for name, seconds in zip(TEXTS, (-(10**9), 0, 2**33, 2**34), strict=True):
        os.utime(name, (seconds, seconds))
    settle()
    assert [search("docs").files_read, search("docs").files_read] == [4, 0]
    assert search().found == PAIRS


def test_a_file_that_failed_is_tried_again():
    write({"docs/long.txt": TEXT.ljust(5000)})
    first, second = search("docs", max_size=2000), search("docs")
    assert "docs/long.txt: too large" in first.heard.news[0]
    assert (second.files_read, second.heard.warnings, second.heard.news) == (1, first.heard.news, [])
    third = search("docs", max_size=9000)
    assert (third.files_read, third.skipped, len(third.found)) == (1, 0, 6)


def test_what_cannot_be_listed_is_not_deleted():
    search("docs", new=True)
    os.chmod("docs/sub", 0)
    try:
        done = run("find", "docs", "--index", "idx", "--strict", expect=3, preexec_fn=obey_permissions)
    finally:
        os.chmod("docs/sub", 0o755)
    assert "docs/sub: no permission" in done.stderr
    assert by_ids(done.lines) == PAIRS
    after = search("docs", new=True)
    assert (after.files_read, after.skipped, after.found) == (0, 0, {})


@pytest.mark.parametrize("source", ["docs", "docs/sub"])
def test_a_missing_or_emptied_source_leaves_the_index_as_it_was(source):
    search("docs")
    before = contents()
    os.rename(source, "unmounted")
    with pytest.raises(LshdedupError, match=f"{source} does not exist"):
        search(source)
    os.mkdir(source)
    with pytest.raises(LshdedupError, match=f"{source} is empty.*forget {source}"):
        search(source)
    assert contents() == before
    forget(source)
    assert search(source).documents == (0 if source == "docs" else 3)


def test_forget_takes_sources_folders_and_files():
    write({"more/x/e.txt": TEXT})
    os.symlink("nowhere", "more/x/link")
    assert search(["docs", "more/x"]).skipped == 1
    assert forget(["docs/sub", "more"]).files_removed == 2
    assert (search().found.keys(), search().skipped) == (pairs_of("docs/a.txt docs/b.txt"), 0)
    with pytest.raises(LshdedupError, match="holds nothing from doc\\."):
        forget(["docs/a.txt", "doc"])
    assert forget("docs/a.txt").documents == 2
    assert forget("docs").documents == 0
    assert not os.listdir("idx/shingles")


def test_nightly_changes_neither_bloat_the_index_nor_multiply_its_parts():
    write({f"docs/{number}.txt": prose(number, 300) for number in range(100)})
    fresh = update("docs") and info()["bytes"]
    for night in range(30):
        write({f"docs/{(5 * night + at) % 100}.txt": prose(f"{night} {at}", 300) for at in range(5)})
        update("docs")
        assert sum(map(len, contents().values())) < 2 * fresh and len(manifest()["parts"]) <= 8
    assert search().found == PAIRS and not leftovers()


def test_each_stream_replaces_the_one_before():
    search("docs")
    update({"first": OTHER})
    record = json.dumps({"id": "second", "body": OTHER})
    done = run("find", "-", "--index", "idx", "--text-field", "body", input=record)
    assert by_ids(done.lines).keys() - true_pairs(TEXTS).keys() == pairs_of("docs/d.txt second")
    assert search({"third": OTHER}).found.keys() - true_pairs(TEXTS).keys() == pairs_of("docs/d.txt third")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shingle": "char:4"}, "--shingle word:3, but this run has --shingle char:4"),
        ({"metric": "cosine"}, "--metric jaccard, but this run has --metric cosine"),
        ({"min_words": 3}, "no --min-words, but this run has --min-words 3"),
        ({"text_fields": ["title"]}, "--text-field body, but this run has --text-field title"),
        ({"read_as": "lines"}, "--as auto, but this run has --as lines"),
    ],
)
def test_a_contradicting_flag_names_both_values(options, message):
    write_records(Path("docs/r.jsonl"), [{"title": "t", "body": TEXT}])
    search("docs", shingle="word:3", text_fields=["body"])
    before = contents()
    with pytest.raises(LshdedupError, match=message + ".*--rebuild"):
        search("docs", **options)
    assert contents() == before
    assert search("docs", rebuild=True, **{"text_fields": ["body"]} | options).files_read == 5


def test_each_source_remembers_its_own_options():
    write_records(Path("r.jsonl"), [{"id": "r1", "body": OTHER}])
    update("docs", exclude=["b.txt"])
    update("r.jsonl", text_fields=["body"])
    write_records(Path("r.jsonl"), [{"id": "r2", "body": OTHER}])
    assert search(["docs", "r.jsonl"]).found.keys() == pairs_of("docs/a.txt docs/sub/c.txt", "docs/d.txt r2")


def test_a_mistaken_field_can_be_put_right_and_is_then_forgotten():
    for name in ("docs/r.jsonl", "later.jsonl"):
        write_records(Path(name), [{"id": name, "body": OTHER}])
    with pytest.raises(LshdedupError, match="bdy"):
        search("docs", text_fields=["bdy"])
    assert search("docs", text_fields=["body"]).documents == 5
    assert search("later.jsonl").documents == 6


def test_whose_threshold_lasts():
    write({"docs/far.txt": edited(TEXT, 2, changes=5)})
    first = search("docs", threshold=0.85)
    before = contents()
    assert len(search("docs", threshold=0.4).found) == 6 and len(search(threshold=0.4).found) == 6
    assert contents() == before
    assert (search().threshold, search().found) == (0.85, first.found)
    update(threshold=0.5)
    assert info()["settings"]["threshold"] == 0.5
    search(new=True, threshold=0.7)
    assert info()["settings"]["threshold"] == 0.7


def test_a_stage_run_too_early_names_the_one_to_run_first():
    with Index("idx") as index:
        for stage in (index.minhash, index.info, lambda: next(index.band()), lambda: forget("docs"), search):
            with pytest.raises(LshdedupError, match=r"no index at .*lshdedup shingle"):
                stage()
        assert not os.path.exists("idx")
        index.shingle("docs")
        with pytest.raises(LshdedupError, match="Run `lshdedup minhash --index idx` first"):
            next(index.band())
        with pytest.raises(LshdedupError, match="Run `lshdedup update --index idx` first"):
            index.query(TEXT)
        with pytest.raises(UsageError, match="--rebuild needs the sources"):
            index.update(rebuild=True)
        assert index.info()["plan"] is None


def test_an_index_can_be_moved_and_can_lie_inside_its_source():
    search("docs")
    shutil.copytree("idx", "docs/moved")
    moved = search("docs", index="docs/moved")
    assert (moved.files_read, moved.files, moved.found) == (0, 4, PAIRS)
