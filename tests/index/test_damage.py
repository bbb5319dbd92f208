"""Damaged files, folders that are not ours, and who may read an index."""

import json
import os
import stat
from pathlib import Path

import pytest

from lshdedup import Index, LshdedupError, Search
from lshdedup.index.manifest import read_manifest
from tests.index.builders import (
    TEXT,
    TEXTS,
    contents,
    forget,
    info,
    leftovers,
    manifest,
    search,
    update,
    write,
)
from tests.support import run, true_pairs

PAIRS = pytest.approx(true_pairs(TEXTS))


@pytest.fixture(autouse=True)
def indexed(here):
    write(TEXTS)
    search("docs", new=True)


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    write({str(path): bytes(data)})


def cut(path):
    os.truncate(path, 0)


def only_file(kind):
    (path,) = Path("idx", kind).iterdir()
    return path


def query():
    with Index("idx") as index:
        return index.query(TEXT)


@pytest.mark.parametrize("harm", [flip, cut, os.unlink])
@pytest.mark.parametrize("kind", ["files", "documents", "shingles", "signatures", "buckets", "reported"])
def test_damage_is_named_and_repaired(kind, harm):
    harm(path := only_file(kind))
    described = info()
    assert described["health"] == "damaged" and [str(path) in each for each in described["damage"]] == [True]
    for reader in (search, query):
        with pytest.raises(LshdedupError, match=f"{path.name}.*repairs it"):
            reader()
    repair = search("docs", new=True)
    assert path.name in repair.heard.news[0]
    assert repair.files_read == (4 if kind in ("files", "documents", "shingles") else 0)
    assert repair.found == (PAIRS if kind == "reported" else {})
    assert search().found == PAIRS and info()["health"] == "verified" and not leftovers()


@pytest.mark.parametrize("notice", [info, search])
def test_decay_that_leaves_the_times_alone_is_repaired_once_it_was_seen(notice):
    flip(only_file("shingles"))
    stored = read_manifest("idx")
    Path("idx/manifest.json").write_bytes(stored.with_files(lambda file: file.restamped()).to_bytes())
    assert info(check=False)["health"] == "ok"
    try:
        assert notice()["health"] == "damaged"
    except LshdedupError as error:
        assert notice is search and "checksum" in str(error)
    assert update("docs").files_read == 4 and search().found == PAIRS


def test_a_repair_reads_other_sources_too_and_says_what_it_could_not():
    write({"more/e.txt": TEXT})
    os.unlink(only_file("shingles"))
    os.rename("docs/sub", "away")
    repair = search("more")
    assert repair.documents == 4 and "1 of its files" in repair.heard.news[-1]
    os.rename("away", "docs/sub")
    assert search("more").documents == 5


def test_check_exits_1_and_names_the_file():
    flip(path := only_file("buckets"))
    done = run("info", "--index", "idx", "--check", "--format", "table", expect=1)
    assert str(path) in done.stderr and "Health     damaged" in done.stdout


@pytest.mark.parametrize("harm", [flip, cut, os.unlink])
def test_a_damaged_manifest_needs_a_rebuild(harm):
    harm(Path("idx/manifest.json"))
    before = contents()
    for call in (search, lambda: search("docs"), info):
        with pytest.raises(LshdedupError, match=r"manifest\.json is damaged or missing.*--rebuild"):
            call()
    assert contents() == before
    assert search("docs", rebuild=True).found == PAIRS and not leftovers()


def assert_refused(message):
    before = contents()
    for call in (search, info, query, lambda: forget("docs"), lambda: search("docs", rebuild=True)):
        with pytest.raises(LshdedupError, match=message):
            call()
    assert contents() == before


def test_a_newer_format_is_left_untouched():
    Path("idx/manifest.json").write_text(json.dumps(manifest() | {"format_version": 99}))
    assert_refused("newer format 99.*Upgrade")


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json", "files/0123456789abcdef.parquet"])
def test_a_foreign_folder_is_left_untouched(name):
    os.rename("idx", "old")
    write({f"idx/{name}": '{"name": "mine"}'})
    assert_refused("is not an index")


def test_rebuild_removes_only_its_own_files():
    foreign = {"idx/notes.txt": b"mine", "idx/shingles/mine.arrow": b"too", "idx/mine/x": b"three"}
    old = set(map(str, Path("idx").glob("*/*")))
    write(foreign)
    assert search("docs", rebuild=True, shingle="word:2").files_read == 4
    assert contents().items() >= foreign.items() and not old & contents().keys()


@pytest.mark.parametrize("umask", [0o077, 0o027, 0o002])
def test_the_umask_decides_who_may_read(umask):
    usual = os.umask(umask)
    try:
        search("docs", index="other", new=True)
    finally:
        os.umask(usual)
    for path in (Path("other"), *Path("other").rglob("*")):
        assert stat.S_IMODE(path.stat().st_mode) == (0o777 if path.is_dir() else 0o666) & ~umask, path


def test_a_temporary_index_is_private_and_goes():
    os.mkdir("scratch")
    with Search("docs", scratch="scratch"):
        (folder,) = Path("scratch").iterdir()
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700 and list(folder.glob("shingles/*"))
    assert not os.listdir("scratch")
