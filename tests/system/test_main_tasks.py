"""What must work on every system."""

import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lshdedup
from tests.support import SAMPLES, by_ids, edited, prose, run, true_pairs, write_files, write_records

PAIRS_ON_LINUX = Path(__file__).with_name("sample-pairs.jsonl")
TEXTS = {"docs/a.txt": prose(1), "docs/Übung/书.txt": edited(prose(1), 1), "docs/c.txt": prose(2)}


def contents(folder):
    files = filter(Path.is_file, Path(folder).rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_the_samples_give_the_very_bytes_that_they_give_on_linux(here, monkeypatch):
    monkeypatch.chdir(SAMPLES.parent)
    run("find", "sample_corpus", "-o", here / "pairs.jsonl", env=os.environ)
    assert (here / "pairs.jsonl").read_bytes().split(b"\n")[:-1] == PAIRS_ON_LINUX.read_bytes().splitlines()


def test_a_nightly_index_sees_an_edit_that_keeps_size_and_time(here):
    write_files(here, TEXTS | {"docs/d.txt": prose(3).ljust(900)})
    for wanted in (true_pairs(TEXTS), {}):
        assert by_ids(lshdedup.find_pairs("docs", index="idx", new=True)) == pytest.approx(wanted)
    before = os.stat("docs/d.txt")
    write_files(here, {"docs/d.txt": prose(2).ljust(900)})
    os.utime("docs/d.txt", ns=(before.st_atime_ns, before.st_mtime_ns))
    found = run("find", os.path.join("docs", ""), "--index", "idx", "--new").lines
    assert by_ids(found) == {frozenset({"docs/c.txt", "docs/d.txt"}): 1}


def test_tidy_moves_copies_aside_and_restore_brings_them_back(here):
    shutil.copytree(SAMPLES / "letters", "drive/letters")
    shutil.copytree("drive/letters", "drive/letters - Copy")
    os.chmod(next(Path("drive/letters - Copy").iterdir()), 0o444)
    before = contents("drive")
    run("tidy", here / "drive", "--to", "drive/aside")
    assert sorted(os.listdir("drive")) == ["aside", "letters"]
    assert not any("aside" in pair.a + pair.b for pair in lshdedup.find_pairs("drive"))
    assert "\\\\" not in Path("drive/aside/.lshdedup-quarantine.jsonl").read_text()
    run("restore", "drive/aside")
    assert {name: data for name, data in contents("drive").items() if "/.lshdedup-" not in name} == before


def test_filter_and_report_follow_a_groups_file_from_powershell(here):
    write_files(here, TEXTS)
    [group] = run("groups", "docs").lines
    Path("groups.jsonl").write_text(json.dumps(group) + "\n", "utf-16", newline="\r\n")
    os.mkdir("clean")
    run("filter", "docs", "--groups", "groups.jsonl", "-o", "clean")
    assert {f"docs/{name}" for name in contents("clean")} == {group["keep"], "docs/c.txt"}
    run("report", "docs", "-o", "report.html")
    assert json.dumps("docs/Übung/书.txt") in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize("root", ["C:/Users/ann", "/home/ann"])
def test_the_groups_of_any_system_are_read(root):
    files = {name: {"path": f"{root}/{name}", "size": 1, "digest": "0" * 32} for name in "ab"}
    line = json.dumps({"keep": "a", "duplicates": ["b"], "files": files})
    [group] = lshdedup.read_groups(io.BytesIO(line.encode()), "groups")
    assert group.files["b"].path == f"{root}/b"


_KILLED = """
import json, os, lshdedup
class Killer(lshdedup.Observer):
    def advance(self, amount):
        if os.path.exists("idx/manifest.json") and json.load(open("idx/manifest.json"))["unfinished"]:
            os.kill(os.getpid(), 9)
from lshdedup.stages.context import Checkpoints
Checkpoints.is_due = lambda _: True
lshdedup.Index("idx", observer=Killer(), memory="64MB", scratch="scratch").update("big.jsonl")
"""


def test_a_killed_update_recovers(here):
    write_records(here / "big.jsonl", {f"r{row}": prose(row % 3999, 300) for row in range(4000)})
    assert subprocess.run([sys.executable, "-c", _KILLED]).returncode in (9, -9)
    [abandoned] = os.listdir("scratch")
    found = run("find", "big.jsonl", "--index", "idx", "--scratch", "scratch").lines
    assert by_ids(found) == {frozenset({"r0", "r3999"}): 1}
    assert abandoned not in os.listdir("scratch") and not contents("scratch").keys() - {
        f"{folder}/owner" for folder in os.listdir("scratch")
    }
    run("info", "--index", "idx", "--check")
