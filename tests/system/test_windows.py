"""What only Windows has. No other system collects this file."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import lshdedup
from lshdedup.system import files, paths, shell
from lshdedup.system.locks import LockHeldError, exclusive_lock
from lshdedup.system.processes import Child
from tests.support import COMMAND, prose, run, write_files, write_records

_kernel = ctypes.windll.kernel32
IS_WINE = hasattr(ctypes.windll.ntdll, "wine_get_version")
TEXT = prose(1)


@pytest.fixture(autouse=True)
def copies(here):
    write_files(here, {"docs/a.txt": TEXT, "docs/sub/b.txt": TEXT})


def ids(*sources, **options):
    return {id for pair in lshdedup.find_pairs(*sources, **options) for id in (pair.a, pair.b)}


@contextmanager
def held_as_by_word(path):
    """For reading, writing and renaming, and shared with readers alone."""
    handle = _kernel.CreateFileW(path, ctypes.c_uint32(0xC001_0000), 1, None, 3, 0, None)
    assert handle != -1
    yield
    _kernel.CloseHandle(handle)


def test_all_spellings_of_a_folder_are_one_source(here):
    assert ids(r".\docs") == {"./docs/a.txt", "./docs/sub/b.txt"}
    assert ids(["docs", "DOCS", str(here / "docs"), rf"\\?\{here}\docs"]) == {"docs/a.txt", "docs/sub/b.txt"}
    assert not ids("docs", exclude=[r"Docs\SUB"])


@pytest.mark.parametrize(
    ("path", "inside", "below"),
    [
        (r"C:\a\b", "C:/a/b", "C/a/b"),
        (r"\\server\share\b", "//server/share/b", "server/share/b"),
        (r"\\?\UNC\server\share\b", "//server/share/b", "server/share/b"),
        (r"..\a\..\..\b", "../a/../../b", "b"),
        ("D:b", "D:b", "D/b"),
    ],
)
def test_drives_and_shares(path, inside, below):
    assert (paths.slashed(path), paths.without_root(inside)) == (inside, below)


def test_long_paths_are_read_and_moved(here):
    name = "docs/" + "a long name for a folder/" * 14 + "a.txt"
    write_files(here, {name: TEXT})
    moves = lshdedup.quarantine(lshdedup.find_groups("docs", prefer=["*/sub/*"]), "aside")
    assert Path("aside", name).read_text() == TEXT and not any(move.refusal for move in moves)


def test_a_quarantine_is_passed_over_whatever_the_case_of_its_folders(here):
    write_files(here, {"docs/aside/DOCS/own.txt": prose(2)})
    [move] = lshdedup.quarantine(lshdedup.find_groups("docs"), "docs/aside")
    assert not move.refusal and not ids("docs")


def test_the_hidden_attribute_hides():
    assert _kernel.SetFileAttributesW("docs/sub", 2)
    assert not ids("docs") and len(ids("docs", hidden=True)) == 2


@pytest.mark.skipif(IS_WINE, reason="Wine cannot make a junction")
def test_a_junction_is_a_link(here):
    import _winapi

    write_files(here, {"outside/c.txt": TEXT})
    _winapi.CreateJunction(str(here / "outside"), str(here / "docs/junction"))
    assert ids("docs", follow_links=True) - ids("docs") == {"docs/junction/c.txt"}


@pytest.mark.skipif(IS_WINE, reason="Wine does not keep the attribute")
def test_a_placeholder_is_not_read():
    assert _kernel.SetFileAttributesW("docs/a.txt", 0x1000)
    assert not ids("docs")


def test_a_file_that_word_holds_is_read_and_stays_whole():
    with held_as_by_word("docs/a.txt"), held_as_by_word("docs/sub/b.txt"):
        [move] = lshdedup.quarantine(lshdedup.find_groups("docs"), "aside")
    assert "cannot be moved" in move.refusal and len(ids("docs")) == 2
    assert not list(Path("aside").rglob("*.txt"))


def test_patterns_are_expanded_and_pipes_have_utf8_and_line_feeds(here):
    write_files(here, {"[x]/书.txt": TEXT, "[x]/é.txt": TEXT, "[x]/c.md": TEXT})
    done = subprocess.run([*COMMAND, "find", r"[x]\*.txt", "--format", "table"], capture_output=True)
    assert "[x]/书.txt" in done.stdout.decode() and b"c.md" not in done.stdout
    assert b"Found 1 pair" in done.stderr and b"\r" not in done.stdout + done.stderr
    assert "无 does not exist" in run("find", "无", expect=1, env=os.environ).stderr


def test_records_from_powershell(here):
    lines = write_records(here / "rows.jsonl", {"é": TEXT, "b": TEXT}).read_text()
    Path("rows.jsonl").write_text(lines, "utf-16")
    assert ids("rows.jsonl") == {"é", "b"}


def test_a_reader_that_goes_away(here):
    write_records(here / "rows.jsonl", dict.fromkeys(range(200), TEXT))
    with subprocess.Popen([*COMMAND, "find", "rows.jsonl"], stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 141


@pytest.mark.skipif(IS_WINE, reason="it takes a console")
def test_ctrl_break_clears_up():
    command, group = [*COMMAND, "find", "-", "--scratch", "scratch"], subprocess.CREATE_NEW_PROCESS_GROUP
    with subprocess.Popen(command, stdin=subprocess.PIPE, creationflags=group) as process:
        while len(list(Path().glob("scratch/*/*"))) < 2:
            time.sleep(0.1)
        process.send_signal(signal.CTRL_BREAK_EVENT)
        time.sleep(1)
    assert process.returncode == 128 + signal.SIGBREAK and not os.listdir("scratch")


def test_one_writer_at_a_time():
    with exclusive_lock("lock"), pytest.raises(LockHeldError), exclusive_lock("lock"):
        pass
    with exclusive_lock("lock"):
        pass


def test_an_index_is_rebuilt_under_a_reader(here):
    lshdedup.Index("idx").update("docs")
    with lshdedup.Search(index="idx") as search:
        before = set(Path("idx").rglob("*.arrow"))
        run("update", "docs", "--index", "idx", "--rebuild", env=os.environ)
        assert len(list(search.pairs())) == 1
    assert before and len(ids(index="idx")) == 2


def test_a_program_that_overstays_ends_with_its_children():
    script = "import subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]])"
    inner = "import os, time; print(os.getpid(), flush=True); time.sleep(600)"
    with closing(Child.program([sys.executable, "-c", script, inner], subprocess.DEVNULL, 1 << 30)) as child:
        grandchild = int(child.output.readline())
        with pytest.raises(TimeoutError):
            child.outcome(0.1, 100)
        assert files.is_running(grandchild)
    deadline = time.monotonic() + 30
    while files.is_running(grandchild):
        assert time.monotonic() < deadline


@pytest.mark.skipif(IS_WINE, reason="Wine does not limit a job's memory")
def test_a_program_has_a_limit_on_memory():
    command = [sys.executable, "-c", "bytearray(1 << 30)"]
    with closing(Child.program(command, subprocess.DEVNULL, 1 << 28)) as child:
        assert b"MemoryError" in child.outcome(60, 100)[2]


def test_a_command_may_have_backslashes():
    assert len(ids("docs", extract_with=[f'*.txt="{sys.executable}" -c "print(input())"'])) == 2


def test_a_batch_file_gets_no_name_that_it_would_run(here):
    write_files(here, {"odd/a&mkdir oops.txt": TEXT, "show.bat": "@type %1"})
    assert "not safe" in run("find", "odd", "--extract-with", r"*=.\show.bat {}").stderr


def test_words_are_quoted_for_powershell():
    assert [*map(shell.quoted, ["C:/a", "a b", "it's $5"])] == ["C:/a", '"a b"', "'it''s $5'"]
