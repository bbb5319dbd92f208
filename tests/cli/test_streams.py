"""The ways in which a shell hands over files: lists, descriptors and substituted commands."""

import json
import os
import shlex
import subprocess

import pytest

from tests.index.builders import obey_permissions
from tests.support import COMMAND, by_ids, prose, run, write_files, write_records

TEXT = prose(1)
PAIR = {frozenset(("d/a.txt", "d/b.txt")): 1.0}


@pytest.fixture(autouse=True)
def docs(here):
    write_files(here, dict.fromkeys(["d/a.txt", "d/b.txt", "d/old/c.txt"], TEXT))


def bash(arguments):
    line = f"{shlex.join(COMMAND)} {arguments}"
    return subprocess.run(["bash", "-c", line], capture_output=True, text=True, check=True).stdout


def test_a_substituted_command_may_give_records(here):
    write_records(here / "r.jsonl", {"x": TEXT, "y": TEXT})
    assert json.loads(bash("find <(cat r.jsonl)")) == {"a": "x", "b": "y", "similarity": 1}


def test_writing_to_a_descriptor_adds_to_the_log_behind_it(here):
    (here / "log").write_text("earlier\n")
    bash("find d --exclude old --quiet --format jsonl -o /dev/stdout --stats /dev/stderr >> log 2>> log")
    earlier, pair, stats = (here / "log").read_text().split("\n", 2)
    assert (earlier, by_ids([json.loads(pair)]), json.loads(stats)["pairs"]) == ("earlier", PAIR, 1)


def test_a_list_obeys_an_excluded_folder_and_counts_the_folders_in_it(here):
    listed = "d\nd/a.txt\nd/b.txt\nd/old/c.txt\n"
    done = run("find", "--files-from", "-", "--exclude", "old", "--stats", "stats.json", input=listed)
    assert by_ids(done.lines) == PAIR
    assert json.loads((here / "stats.json").read_text())["left_out"] == {"listed folder": 1, "excluded": 1}


def test_a_file_behind_a_locked_folder_is_a_failure_whether_listed_or_linked():
    os.symlink("old/c.txt", "d/link.txt")
    os.chmod("d/old", 0)
    strictly = {"expect": 3, "preexec_fn": obey_permissions}
    try:
        listed = run("find", "--files-from", "-", "--strict", input="d/a.txt\nd/old/c.txt\n", **strictly)
        linked = run("find", "d", "--follow-links", "--exclude", "old", "--strict", **strictly)
    finally:
        os.chmod("d/old", 0o755)
    assert "d/old/c.txt: no permission" in listed.stderr
    assert "d/link.txt: no permission" in linked.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "find - --files-from -",
        "filter - --groups - -o out.jsonl",
        "query - --stdin --index idx",
    ],
)
def test_standard_input_is_read_only_once(arguments):
    assert "Standard input can be read only once" in run(*arguments.split(), input="", expect=2).stderr
