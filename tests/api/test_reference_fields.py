"""The reference set may call its fields something else."""

import json

import pytest

from lshdedup import LshdedupError, UsageError, decontaminate, find_pairs, find_passages
from tests.support import prose, run, write_records

OWN = {"against_text_fields": ["question"], "against_id_field": "number"}


@pytest.fixture(autouse=True)
def tables(here):
    (here / "data").mkdir()
    leak = f"{prose(7)} {prose(0, 30)} {prose(8)}"
    write_records(here / "data/train.jsonl", {"leak": leak, "clean": prose(9), "copy": prose(1, 30)})
    # Its `text` and `id` are decoys: the first would match `clean`.
    questions = [{"number": f"q{n}", "question": prose(n, 30), "text": prose(9), "id": n} for n in range(3)]
    write_records(here / "data/test.jsonl", questions)


def ids(pairs):
    return sorted((pair.a, pair.b) for pair in pairs)


@pytest.mark.parametrize("source", ["data/train.jsonl", "data"])
def test_only_the_references_are_read_by_their_own_names(source):
    assert ids(find_pairs(source, against="data/test.jsonl", **OWN)) == [("copy", "q1")]


def test_passages_and_the_filter_by_them_take_those_names(here):
    found = find_passages("data/train.jsonl", against="data/test.jsonl", **OWN)
    assert ids(found) == [("copy", "q1"), ("leak", "q0")]
    write_records(here / "notice.jsonl", {"notice": prose(1, 30)})
    removed = decontaminate(
        "data/train.jsonl", "out.jsonl", against="data/test.jsonl", passages=13, ignore="notice.jsonl", **OWN
    )
    assert [(row["id"], row["keep"]) for row in removed] == [("leak", "q0")]


def test_the_command_filters_and_logs_by_those_names(here):
    flags = "--against", "data/test.jsonl", "--against-text-field", "question", "--against-id-field", "number"
    done = run("filter", "data/train.jsonl", *flags, "--removed", "log.jsonl")
    assert [line["id"] for line in done.lines] == ["leak", "clean"]
    assert json.loads((here / "log.jsonl").read_text())["keep"] == "q1"


def test_an_index_remembers_them():
    sides = {"sources": "data", "against": "data/test.jsonl", "index": "work"}
    assert ids(find_pairs(**sides, **OWN)) == ids(find_pairs(**sides)) == [("copy", "q1")]
    with pytest.raises(LshdedupError, match="made with --against-text-field question"):
        find_pairs(**sides, against_text_fields=["text"])


def test_a_field_that_the_references_lack_leads_to_the_flag(here):
    write_records(here / "other.jsonl", [{"question": prose(1)}])
    with pytest.raises(LshdedupError, match=r"other.jsonl: there is no field 'text'.*--against-text-field"):
        find_pairs("data/train.jsonl", against="other.jsonl")


@pytest.mark.parametrize("search", [find_pairs, find_passages])
def test_they_need_references(search):
    with pytest.raises(UsageError, match="--against-id-field goes with --against"):
        search("data/train.jsonl", against_id_field="number")
