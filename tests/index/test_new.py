import os
import random
import subprocess
from pathlib import Path

import pytest

from lshdedup import Search, UsageError, find_pairs
from tests.index.builders import OTHER, TEXT, TEXTS, pairs_of, search, update, write
from tests.support import COMMAND, by_ids, prose, true_pairs, write_records

pytestmark = pytest.mark.usefixtures("docs")


def new_pairs(sources="docs", **options):
    return search(sources, new=True, **options).found.keys()


def test_other_runs_do_not_use_up_what_is_new():
    assert new_pairs() == true_pairs(TEXTS).keys()
    write({"docs/e.txt": OTHER})
    update("docs")
    search("docs")
    with Search("docs", index="idx", new=True) as unfinished:
        assert len(list(unfinished.pairs())) == 1
    assert new_pairs() == pairs_of("docs/d.txt docs/e.txt")
    assert not new_pairs()


def test_a_touch_is_not_new_but_a_rename_is():
    new_pairs()
    os.utime("docs/a.txt")
    assert not new_pairs()
    os.rename("docs/b.txt", "docs/z.txt")
    assert new_pairs() == pairs_of("docs/a.txt docs/z.txt", "docs/sub/c.txt docs/z.txt")


def test_only_the_appended_records_of_a_shard_are_new():
    line = f'{{"text": "{OTHER}"}}\n'
    write({"s.jsonl": line * 2})
    assert new_pairs("s.jsonl") == pairs_of("s.jsonl:1 s.jsonl:2")
    write({"s.jsonl": line * 3})
    assert new_pairs("s.jsonl") == pairs_of("s.jsonl:1 s.jsonl:3", "s.jsonl:2 s.jsonl:3")


def test_a_record_appended_twice_is_new():
    line = f'{{"id": "r", "text": "{OTHER}"}}\n'
    write({"s.jsonl": line})
    assert not new_pairs("s.jsonl")
    write({"s.jsonl": line * 2})
    assert new_pairs("s.jsonl") == pairs_of("s.jsonl:1 s.jsonl:2")


def test_output_that_cannot_be_written_loses_no_pair():
    command = [*COMMAND, "find", "docs", "--index", "idx", "--new", "--quiet"]
    reader, closed_pipe = os.pipe()
    os.close(reader)
    full = os.open("/dev/full", os.O_WRONLY)
    for output, code, message in ((closed_pipe, 141, ""), (full, 1, "No space left on device")):
        done = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True)
        os.close(output)
        assert done.returncode == code and message in done.stderr and bool(message) == bool(done.stderr)
    assert new_pairs() == true_pairs(TEXTS).keys()


def test_new_needs_an_index():
    with pytest.raises(UsageError, match="--new needs --index"):
        Search("docs", new=True)


@pytest.mark.parametrize("index", [None, "idx"])
def test_against_gives_only_pairs_across_with_the_reference_second(index):
    write({"archive/x.txt": TEXT, "archive/y.txt": TEXT})
    with Search("docs", against="archive", index=index) as run:
        found = sorted((pair.a, pair.b) for pair in run.pairs())
    ours = ("docs/a.txt", "docs/b.txt", "docs/sub/c.txt")
    assert found == [(a, b) for a in ours for b in ("archive/x.txt", "archive/y.txt")]


def test_against_with_new_notices_either_side_once():
    write({"archive/x.txt": OTHER})
    assert new_pairs(against="archive") == pairs_of("docs/d.txt archive/x.txt")
    assert not new_pairs(against="archive")
    write({"archive/y.txt": OTHER, "docs/e.txt": OTHER})
    assert new_pairs(against="archive") == pairs_of(
        "docs/d.txt archive/y.txt", "docs/e.txt archive/x.txt", "docs/e.txt archive/y.txt"
    )


def test_against_pairs_the_reference_with_all_else_in_the_index():
    update("docs")
    write({"inbox/n.txt": OTHER, "archive/x.txt": OTHER})
    found = search("inbox", against=Path("archive")).found
    assert found.keys() == pairs_of("inbox/n.txt archive/x.txt", "docs/d.txt archive/x.txt")


@pytest.mark.parametrize("kind", ["files", "records"])
@pytest.mark.parametrize(
    "same", [(), ("bytes",), ("text",), ("numbers",), ("field:year",), ("numbers", "field:year")]
)
def test_new_gives_all_that_two_full_runs_differ_in_and_only_pairs_of_what_was_edited(same, kind):
    if kind == "files" and "field:year" in same:
        same = ("text", "numbers") if len(same) == 1 else ("bytes", "text")
    rng, source = random.Random(f"{same} {kind}"), "d" if kind == "files" else "d.jsonl"

    def any_document():
        """Most differ in nothing that shingles see."""
        text = prose(rng.random() < 0.2, 30) + rng.choice([" 5", " -5"]) + rng.choice(["", "", "!", " "])
        return {"text": text, "year": rng.choice([1, 2])}

    documents, before = {f"d/{number}": any_document() for number in range(8)}, set()
    edited, gained = set(documents), 0
    for night in range(6):
        if kind == "files":
            write({id: documents[id]["text"] for id in edited})
        else:
            write_records(Path(source), [{"id": id} | each for id, each in documents.items()])
        now = set(by_ids(find_pairs(source, same=same)))
        reported = new_pairs(source, same=same)
        assert now - before <= reported <= {pair for pair in now if pair & edited}
        gained += len(now - before) * (night > 0)
        edits = {id: any_document() for id in rng.sample(sorted(documents), 3)}
        edited = {id for id in edits if edits[id] != documents[id]}
        documents, before = documents | edits, now
    assert gained


def test_only_an_edit_that_same_looks_at_is_new_and_a_change_of_same_is_none():
    write({"d/a": f"{TEXT} 5", "d/b": f"{TEXT} 5", "d/c": f"{TEXT} -5"})
    assert len(new_pairs("d")) == 3 and not new_pairs("d", same="numbers")
    write({"d/a": f"{TEXT}! 5"})
    assert not new_pairs("d", same="numbers")
    write({"d/c": f"{TEXT} 5"})
    assert new_pairs("d", same="numbers") == pairs_of("d/a d/c", "d/b d/c")
