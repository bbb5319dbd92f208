"""An output never destroys a file that the same job did not write, or that has been changed since."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from lshdedup import Index, find_pairs
from lshdedup.storage import open_result
from tests.results.filter.builders import Listener, annotated, filtered
from tests.storage.refusing import refuse_all
from tests.support import prose, run, write_files, write_records

POSTS = {"p1": prose(1), "p2": prose(1), "p3": prose(2)}


@pytest.fixture(autouse=True)
def posts(here):
    write_records(here / "posts.jsonl", POSTS)


def write(path, data, kind="results"):
    """The warnings."""
    with open_result(str(path), (warnings := []).append, kind) as out:
        out.write(data)
    return warnings


def replaced():
    return {path.name: path.read_text() for path in Path().rglob("*.replaced*")}


@pytest.mark.parametrize(
    ("command", "name", "content"),
    [
        ("find posts.jsonl -o reviewed.csv", "reviewed.csv", "a,b,similarity,verdict\np1,p2,1.0,keep both\n"),
        ("filter posts.jsonl -o payroll.jsonl", "payroll.jsonl", '{"employee": "Bram", "hours": 31}\n'),
        ("filter -o a.jsonl posts.jsonl", "a.jsonl", '{"id": "a", "text": "the first shard of a glob"}\n'),
        ("find posts.jsonl --config c.toml -o c.toml", "c.toml", "threshold = 0.7\n"),
        ("find posts.jsonl --stats notes.log", "notes.log", "What I did on Monday, and why.\nAnd then.\n"),
    ],
)
def test_what_a_user_wrote_is_kept_beside_the_output(command, name, content):
    Path(name).write_text(content)
    assert f"kept as {Path(name).resolve()}.replaced" in run(*command.split(), "--quiet").stderr
    assert replaced() == {f"{name}.replaced": content} and Path(name).read_text() != content


def test_the_log_does_not_destroy_a_filtered_shard(here):
    write_files(here, {"in/a.jsonl": Path("posts.jsonl").read_text()})
    Path("out").mkdir()
    run("filter", "in", "-o", "out", "--removed", "out/a.jsonl")
    assert [json.loads(line)["id"] for line in replaced()["a.jsonl.replaced"].splitlines()] == ["p1", "p3"]


def test_each_reviewed_copy_is_kept_under_a_number_of_its_own():
    Path("t.csv").write_text("text\nsame\nsame\n")
    reviews = {}
    assert annotated("t.csv", "marked.csv") == []
    for name in ("marked.csv.replaced", "marked.csv.replaced.2"):
        reviews[name] = Path("marked.csv").read_text().replace("\n", f",{name}\n")
        Path("marked.csv").write_text(reviews[name])
        assert name in annotated("t.csv", "marked.csv")[0]
    assert annotated("t.csv", "marked.csv") == [] and replaced() == reviews


@pytest.mark.parametrize("is_plain_disk", [False, True])
def test_only_a_change_leaves_a_file_behind(monkeypatch, is_plain_disk):
    if is_plain_disk:
        refuse_all("ENOTSUP", monkeypatch.setattr)
    Path("out").touch()
    assert write("out", b"monday") + write("out", b"tuesday") + write("out", b"") + write("out", b"3") == []
    assert {*os.listdir()} == {"posts.jsonl", "out", *[".out.lshdedup-seal"] * is_plain_disk}
    Path("out").write_text("4")
    assert write("out", b"5") and replaced() == {"out.replaced": "4"}


def test_an_output_that_was_renamed_or_is_of_another_kind_is_kept():
    write("draft", b"good")
    os.rename("draft", "final")
    assert write("final", b"new") and write("final", b"newer", "copy")
    assert replaced() == {"final.replaced": "good", "final.replaced.2": "new"}


def test_the_same_bytes_or_a_failed_run_leave_no_file_behind():
    Path("out").write_text("as an earlier release wrote it")
    with pytest.raises(KeyError), open_result("out", print):
        raise KeyError
    assert write("out", b"as an earlier release wrote it") == [] and not replaced()


def test_objects_are_kept_as_files_are(store):
    url, listener = store.put("sealed", {"out.jsonl": '{"employee": "Bram"}\n'}) + "/out.jsonl", Listener()
    for night in range(3):
        filtered(write_records(Path("posts.jsonl"), {"a": prose(night)}), url, observer=listener)
    assert len(listener.warnings) == 1 and store.get("sealed/out.jsonl.replaced") == b'{"employee": "Bram"}\n'
    store.put("sealed", {"out.jsonl": (edited := store.get("sealed/out.jsonl") * 2)})
    filtered("posts.jsonl", url)
    assert store.get("sealed/out.jsonl.replaced.2") == edited
    assert find_pairs("s3://bucket/sealed") == []


def test_what_was_replaced_is_no_source(here):
    names = ["d/a.txt", "d/a.txt.replaced", "d/a.txt.replaced.2", "d/x.replaced/b.txt"]
    write_files(here, dict.fromkeys(names, prose(1)))
    for sources in ("d", names):
        assert [(pair.a, pair.b) for pair in find_pairs(sources)] == [(names[0], names[-1])]
    assert len(run("find", "--files-from", "-", input="\n".join(names)).lines) == 1


def test_forget_does_nothing_if_its_stats_are_refused(here):
    write_files(here, {"letter.txt": prose(3)})
    with Index("idx") as index:
        index.update("posts.jsonl")
    run("forget", "posts.jsonl", "--index", "idx", "--stats", "letter.txt", expect=2)
    assert len(find_pairs(index="idx")) == 1


def test_what_a_killed_run_began_is_cleared_but_not_what_a_live_one_writes():
    program = (
        "from lshdedup.storage import output_at as at\n"
        "with at('monday').replace(), at('shards').new_folder(): print(flush=True); input()"
    )
    old, foreign = Path(".out.0123abcd.partial"), Path(".video.0123abcd.partial")
    for path in (old, foreign):
        path.touch()
        os.utime(path, (time.time() - 90_000,) * 2)
    with subprocess.Popen([sys.executable, "-c", program], stdin=-1, stdout=-1) as writer:
        writer.stdout.readline()
        write("out", b"1")
        assert len([*Path().glob(".*.partial")]) == 3 and not old.exists()
        writer.send_signal(signal.SIGKILL)
    write("out", b"2")
    assert [*Path().glob(".*.partial")] == [foreign]
