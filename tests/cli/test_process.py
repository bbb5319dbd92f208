"""The command as a process: terminals, pipes, signals, help and installation."""

import fcntl
import os
import pty
import shutil
import signal
import struct
import subprocess
import sys
import termios
import time
from contextlib import suppress

import click
import pytest

import lshdedup
from lshdedup.cli.help import COMMAND_SECTIONS
from lshdedup.cli.main import main
from tests.cli_reference import reference
from tests.support import COMMAND, ROOT, SAMPLES, run, write_records


def on_a_terminal(*arguments, **keywords):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 40, 200, 0, 0))
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdin=theirs, stdout=theirs, stderr=theirs, **keywords
    ):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how a terminal says that the other side has closed
            while chunk := os.read(ours, 65536):
                shown += chunk
    os.close(ours)
    return shown.decode()


@pytest.mark.parametrize("command", ["filter", "annotate"])
def test_a_copy_sends_no_control_codes_to_a_terminal(here, command):
    (here / "t.csv").write_text("text\r\nring\a \x1b]0;title\x9b\tcafé\r\n")
    shown = on_a_terminal(command, "t.csv", "--quiet")
    assert "ring\\x07 \\x1b]0;title\\x9b\tcafé" in shown and "\x1b" not in shown and "\\r" not in shown


@pytest.mark.parametrize(
    ("a", "b", "shown"),
    [
        ("so said he. It is", "so said she! It is", "so said [-he.-]{+she!+} It is"),
        ("so said he. It is", "so said she. It is", "so said [-he-]{+she+}. It is"),
        ("it costs five", "it costs (six)", "it costs [-five-]{+(six)+}"),
        ("let us eat grandma", "let us eat, grandma", "let us eat{+,+} grandma"),
        ("it is late.", "it is late now?", "it is late[-.-]{+now?+}"),
    ],
)
def test_compare_shows_the_punctuation_that_differs(a, b, shown):
    assert run("compare", "--text", a, b, "--format", "table").stdout.splitlines()[-1].strip() == shown


def test_a_terminal_gets_progress_a_table_and_a_summary():
    shown = on_a_terminal("find", "news", cwd=SAMPLES)
    assert [line.split()[0] for line in shown.splitlines() if "footbridge" in line] == [
        "0.936",
        "0.906",
        "0.848",
    ]
    assert "Reading" in shown and "%|" in shown and "Found 3 pairs" in shown and "{" not in shown


@pytest.fixture
def endless(here):
    """A run that has billions of pairs to print, and the folder of its temporary files."""
    write_records(here / "copies.jsonl", {str(number): "the same words" for number in range(100_000)})
    (here / "tmp").mkdir()
    with subprocess.Popen(
        [*COMMAND, "find", "copies.jsonl"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(here / "tmp")},
    ) as process:
        assert process.stdout.readline().startswith(b'{"a": "0"')
        yield process, here / "tmp"
        process.kill()


def test_a_closed_pipe_ends_the_run_quietly(endless):
    process, temporary = endless
    process.stdout.close()
    assert process.wait(60) == 141
    assert all(line.startswith(b"Warning:") for line in process.stderr) and not os.listdir(temporary)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_nothing_behind(endless, number):
    process, temporary = endless
    assert os.listdir(temporary)
    process.send_signal(number)
    assert process.wait(60) == 128 + number
    assert b"Traceback" not in process.stderr.read() and not os.listdir(temporary)


def test_what_a_killed_run_left_is_cleared_by_the_next(endless):
    process, temporary = endless
    run("find", SAMPLES / "news", "--scratch", temporary)
    assert len(os.listdir(temporary)) == 1
    process.kill()
    process.wait()
    run("find", SAMPLES / "news", "--scratch", temporary)
    assert not os.listdir(temporary)


def test_ctrl_c_does_not_wait_for_input(here):
    with subprocess.Popen(
        [*COMMAND, "find", "-", "--scratch", "tmp"],
        stdin=subprocess.PIPE,
    ) as process:
        while len(list(here.glob("tmp/*/*"))) < 2:
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert not os.listdir("tmp")


def test_help_is_light_and_complete():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    assert not {"numpy", "pyarrow", "numba"} & set(done.stderr.split())
    assert sorted(name for names in COMMAND_SECTIONS.values() for name in names) == sorted(main.commands)
    assert all(f"lshdedup {name}" in command.epilog for name, command in main.commands.items())
    assert run("--version").stdout == f"lshdedup {lshdedup.__version__}\n"


def test_the_reference_is_what_help_prints():
    assert (ROOT / "docs/cli.md").read_text() == reference(), "run `make docs`"


def test_shell_completion():
    asking = {"_LSHDEDUP_COMPLETE": "bash_complete", "COMP_WORDS": "lshdedup find --thr", "COMP_CWORD": "2"}
    assert run(env=os.environ | asking).stdout == "plain,--threshold\n"


def test_it_compiles_once_where_neither_package_nor_home_can_be_written(here):
    """A file in the way of each cache folder stops even root."""
    shutil.copytree(ROOT / "lshdedup", "site/lshdedup", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [here / "site/lshdedup", *(here / "site/lshdedup").rglob("*/")]:
        (folder / "__pycache__").touch()
    (here / "tmp").mkdir()
    environment = {"PYTHONPATH": str(here / "site"), "HOME": "/dev/null", "TMPDIR": str(here / "tmp")}
    (here / "words.txt").write_text("some words")
    arguments = ["shingle", "words.txt", "--jobs", 1, "--index"]  # no helper compiles what is not needed
    first, second = (on_a_terminal(*arguments, name, env=environment) for name in "ab")
    assert first.count("Compiling") == 1 and "Compiling" not in second
    assert "1 document" in first and "1 document" in second


def test_each_long_help_page_leads_with_a_few_options():
    for name, command in main.commands.items():
        page = command.get_help(click.Context(command, info_name=name))
        if len(command.params) > 10:
            first = page.partition("Examples:")[2].split("\n\n")[1]
            assert first.startswith("Most used:") and 2 < first.count("\n  -") < 8, name
