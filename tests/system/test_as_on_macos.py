"""The paths that macOS takes, on Linux: its calls are taken away, and stand-ins answer as documented."""

import fcntl
import os
import selectors
import sys
from pathlib import Path
from types import SimpleNamespace
from unicodedata import normalize

import pytest

import lshdedup
from lshdedup.sources.files import globs
from lshdedup.system import calls, files, marks, paths
from tests.support import SAMPLES, by_ids, families_of_texts, prose, true_pairs, write_files

F_GETPATH, F_FULLFSYNC, UF_HIDDEN, SF_DATALESS = 50, 51, 0x8000, 0x4000_0000
TEXT = prose(1)


@pytest.fixture(autouse=True)
def commands(here, monkeypatch):
    """Those that `fcntl` was given."""
    given, real = [], fcntl.fcntl

    def control(descriptor, command, argument=0):
        given.append(command)
        if command == F_GETPATH:
            return os.readlink(b"/proc/self/fd/%d" % descriptor).ljust(len(argument), b"\0")
        return 0 if command == F_FULLFSYNC else real(descriptor, command, argument)

    for module in (calls, files, marks, paths):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="darwin"))
    for name in ("posix_fallocate", "getxattr", "setxattr", "sched_getaffinity"):
        monkeypatch.delattr(os, name)
    monkeypatch.delattr(selectors, "PollSelector")
    for name, value in {"fcntl": control, "F_GETPATH": F_GETPATH, "F_FULLFSYNC": F_FULLFSYNC}.items():
        monkeypatch.setattr(fcntl, name, value, raising=False)
    yield given
    globs.glob_matcher.cache_clear()


def flag(monkeypatch, flags):
    """By a file's name. Linux has no `st_flags`."""

    def has(file, _, wanted):
        return bool(flags.get(os.path.basename(os.fsdecode(file)), 0) & wanted)

    monkeypatch.setattr(marks, "_has", has)


def test_many_files_are_indexed_moved_and_restored(here, commands):
    texts = {f"docs/{name}.txt": text for name, text in families_of_texts(70, words=60).items()}
    write_files(here, texts)
    found = lshdedup.find_pairs("docs", index="idx", new=True, threshold=1)
    assert by_ids(found) == true_pairs(texts, 1)
    assert not lshdedup.find_pairs("docs", index="idx", new=True, threshold=1)
    moves = lshdedup.quarantine(lshdedup.find_groups("docs", threshold=1), "aside")
    assert len(moves) == len(found) == len(texts) - len(os.listdir("docs"))
    lshdedup.restore("aside")
    assert {name: Path(name).read_text() for name in texts} == texts
    assert {F_GETPATH, F_FULLFSYNC} <= set(commands) and not calls.system_call("open")


def test_helpers_and_programs_answer(here):
    assert len(lshdedup.find_pairs(SAMPLES / "reports")) == 3
    write_files(here, {"docs/a": TEXT, "docs/b": TEXT})
    assert lshdedup.find_pairs("docs", extract_with=[f"*={sys.executable} -S -c 'print(input())'"])


def test_room_is_claimed_by_writing():
    with open("file", "wb") as file:
        files.reserve(file.fileno(), 3_000_000)
    assert Path("file").read_bytes() == bytes(3_000_000)


def test_a_glob_matches_a_decomposed_name_and_apple_doubles_are_hidden(here):
    name = normalize("NFD", "docs/résumé.txt")
    write_files(here, dict.fromkeys([name, "docs/a.txt", "docs/._a.txt", "docs/._b.txt"], TEXT))
    assert by_ids(lshdedup.find_pairs("docs")) == {frozenset({name, "docs/a.txt"}): 1}
    assert not lshdedup.find_pairs("docs", exclude=[normalize("NFC", "résumé*")])


def test_hidden_and_dataless_files_are_counted_and_never_opened(here, monkeypatch):
    write_files(here, {f"docs/{name}": TEXT for name in ("a", "b", "cloud", "flagged")})
    flag(monkeypatch, {"cloud": SF_DATALESS, "flagged": UF_HIDDEN})
    with lshdedup.Search("docs") as search:
        assert by_ids(search.pairs()) == {frozenset({"docs/a", "docs/b"}): 1}
        summary = search.summary()
        assert (summary.skipped_by_reason, summary.left_out) == ({"in the cloud": 1}, {"hidden": 1})
    with pytest.raises(lshdedup.LshdedupError, match="download it"):
        lshdedup.compare(Path("docs/a"), Path("docs/cloud"))
    with lshdedup.Search("docs") as search, pytest.raises(lshdedup.LshdedupError, match="download it"):
        search.filter("clean")


@pytest.mark.parametrize(
    ("status", "wanted"),
    [
        ({"st_flags": SF_DATALESS | 0x20}, (False, True)),
        ({"st_flags": UF_HIDDEN}, (True, False)),
        ({"st_file_attributes": 0x401620}, (False, True)),  # OneDrive's "online only"
        ({"st_file_attributes": 0x80420}, (False, False)),  # and "always keep on this device"
        ({"st_file_attributes": 0x22}, (True, False)),
    ],
)
def test_marks(status, wanted):
    entry = SimpleNamespace(is_dir=None, stat=lambda **_: SimpleNamespace(**status))
    assert (marks.is_hidden(entry), marks.is_placeholder(entry)) == wanted
