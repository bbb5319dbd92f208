"""`--best`, against taking every pair most similar first."""

import json
import random
from email.message import EmailMessage

import numpy as np
import pyarrow as pa
import pytest

from lshdedup import Search, UsageError, find_groups, find_pairs
from lshdedup.joins import best as rounds
from lshdedup.joins.best import crowds, proposals
from lshdedup.stages.pairs import Pairs
from lshdedup.workspace import Workspace
from tests.linking import RECIPE, best_first, measure_among, two_tables
from tests.support import prose, run, write_files, write_records

LEFT, RIGHT = two_tables(150)


@pytest.fixture
def sides(here):
    return {
        "sources": write_records(here / "a.jsonl", LEFT),
        "against": write_records(here / "b.jsonl", RIGHT),
    }


def assert_matches(found, expected):
    assert [(pair.a, pair.b) for pair in found] == [match[:2] for match in expected]
    assert [pair.similarity for pair in found] == pytest.approx([match[2] for match in expected], abs=1e-9)


@pytest.mark.parametrize("weights", ["none", "rarity"])
@pytest.mark.parametrize("threshold", [0.02, 0.1, 0.45, 0.7, 1])
def test_pairs_are_taken_most_similar_first_and_ties_by_source_order(sides, weights, threshold):
    found = find_pairs(**sides, **RECIPE | {"weights": weights, "threshold": threshold}, recall=0.9999)
    similarity = measure_among(LEFT | RIGHT, is_weighted=weights == "rarity")
    assert len(found) > 10
    assert_matches(found, best_first(LEFT, RIGHT, similarity, threshold))


@pytest.mark.parametrize("levels", [3, 1000])
def test_short_lists_give_the_same_matching_when_all_want_the_same_few(tmp_path, monkeypatch, levels):
    monkeypatch.setattr(proposals, "_NARROWEST", 2)
    monkeypatch.setattr(proposals, "_WIDEST", 4)
    monkeypatch.setattr(proposals, "_PLACES", 40)
    rng = np.random.default_rng(levels)
    scores = rng.integers(levels, size=(60, 50)) + rng.integers(3 * levels, size=50) * 1.0

    def find(askers):
        a, b = np.repeat(askers, 50), np.tile(np.arange(50), len(askers))
        return [Pairs(a, b + 60, scores[a, b])[rng.permutation(len(a))]]

    found = proposals.match(np.arange(60), find, 110, Workspace(str(tmp_path), 1 << 20))
    expected = best_first(range(60), range(60, 110), lambda a, b: scores[a, b - 60], 0)
    assert list(zip(found.a, found.b, found.scores, strict=True)) == sorted(expected)


def test_a_match_must_have_the_same_key(here):
    keys = {id: number % 3 for number, id in enumerate(LEFT | RIGHT)}
    for name, texts in ("a.jsonl", LEFT), ("b.jsonl", RIGHT):
        write_records(here / name, [{"id": id, "text": text, "town": keys[id]} for id, text in texts.items()])
    similarity = measure_among(LEFT | RIGHT)
    found = find_pairs("a.jsonl", against="b.jsonl", same=["field:town"], recall=0.9999, **RECIPE)
    assert_matches(found, best_first(LEFT, RIGHT, lambda a, b: similarity(a, b) * (keys[a] == keys[b]), 0.1))


def test_equal_texts_are_matched_in_turn(here):
    write_records(here / "a.jsonl", {"a0": "Oak", "a1": "elm", "a2": "elm", "a3": "elm"})
    write_records(here / "b.jsonl", {"b0": "elm", "b1": "oak", "b2": "elm"})
    found = find_pairs("a.jsonl", against="b.jsonl", same=["text"], best=True)
    assert_matches(found, [("a1", "b0", 1), ("a2", "b2", 1)])


def test_distances_are_taken_nearest_first(here):
    write_records(here / "a.jsonl", {"a0": "00000011", "a1": "00000001", "a2": "11110000"})
    write_records(here / "b.jsonl", {"b0": "00000000", "b1": "00001111"})
    found = find_pairs("a.jsonl", against="b.jsonl", metric="hamming", max_distance=3, best=True)
    assert [(pair.a, pair.b, pair.distance) for pair in found] == [("a1", "b0", 1), ("a0", "b1", 2)]


def test_groups_and_filter_give_each_reference_one_duplicate(sides, here):
    pairs = {pair.a: pair.b for pair in find_pairs(**sides, **RECIPE)}
    groups = find_groups(**sides, **RECIPE)
    assert {each.id: group.keep for group in groups for each in group.duplicates} == pairs
    with Search(**sides, **RECIPE) as search:
        search.filter("rest.jsonl")
    rest = [json.loads(line)["id"] for line in (here / "rest.jsonl").read_text().splitlines()]
    assert rest == [id for id in LEFT if id not in pairs] != []


def test_a_match_with_an_attachment_of_its_own_is_spared(here):
    plain, rich = EmailMessage(), EmailMessage()
    for message in (plain, rich):
        message["From"], message["Subject"] = "ann@example.org", "Plans"
        message.set_content(prose(1))
    rich.add_attachment(b"\0\1\2", maintype="application", subtype="octet-stream", filename="plan.bin")
    write_files(here, {"rich.eml": bytes(rich), "plain.eml": bytes(plain)})
    [group] = find_groups("rich.eml", against="plain.eml", best=True)
    assert (group.keep, group.duplicates, [each.id for each in group.spared]) == (
        "plain.eml",
        (),
        ["rich.eml"],
    )


def test_a_new_document_cannot_take_what_an_old_one_matches_better(here):
    write_records(here / "b.jsonl", {"b0": "quince marmalade", "b1": "walnut bread"})
    write_records(here / "old.jsonl", {"old": "quince marmalades"})
    write_records(here / "new.jsonl", {"rival": "quince marmelades", "fresh": "walnut breads"})
    options = {"against": "b.jsonl", "index": "work", "new": True, **RECIPE}
    assert [(pair.a, pair.b) for pair in find_pairs("old.jsonl", **options)] == [("old", "b0")]
    assert [(pair.a, pair.b) for pair in find_pairs("new.jsonl", **options)] == [("fresh", "b1")]
    assert find_pairs("new.jsonl", **options) == []


def test_the_command_prints_the_same_on_one_thread_in_little_memory(sides):
    command = "find", "a.jsonl", "--against", "b.jsonl", "--shingle", "char:3", "-t", 0.1, "--best"
    alone = run(*command, "--weights", "rarity", "--jobs", 1, "--memory", "64MB")
    assert [(line["a"], line["b"]) for line in alone.lines] == [
        (pair.a, pair.b) for pair in find_pairs(**sides, **RECIPE, jobs=3)
    ]
    assert "at weighted similarity 0.1 or more" in alone.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"against": ()}, "Name the second with --against"),
        ({"keep": "longest"}, "--keep cannot apply"),
        ({"prefer": ["a*"]}, "--prefer cannot apply"),
        ({"linkage": "connected"}, "--linkage cannot apply"),
    ],
)
def test_what_cannot_go_with_it_is_refused(sides, options, message):
    with pytest.raises(UsageError, match=message):
        Search(**sides | options, best=True)


@pytest.mark.parametrize("options", [{"shingle": "char:3"}, {"weights": "rarity"}, {"metric": "cosine"}])
def test_an_identical_partner_wins_a_tie_and_then_one_with_the_same_text(here, options):
    spellings = ["Smith, John", "SMITH JOHN", "smith - john!"]
    left = write_records(here / "a.jsonl", dict(zip("abc", spellings, strict=True)))
    right = write_records(here / "b.jsonl", {"z": "smith  -  john!", "y": spellings[1], "x": spellings[0]})
    found = find_pairs(left, against=right, best=True, **options)
    assert [(pair.a, pair.b) for pair in found] == [("a", "x"), ("b", "y"), ("c", "z")]
    right = write_records(here / "b.jsonl", {"w": "Smith; john", "z": "smith  -  john!"})
    assert {pair.b: pair.a for pair in find_pairs(left, against=right, best=True, **options)}["z"] == "c"


@pytest.mark.parametrize(("shingle", "word"), [("word:2", "{side}{row}"), ("char:3", "{number}")])
def test_a_crowd_is_thinned_out_to_the_same_matching(monkeypatch, shingle, word):
    monkeypatch.setattr(crowds, "_CROWDED", 16)
    monkeypatch.setattr(crowds, "_FEW", 2)
    steps, rng = [], random.Random(shingle)
    monkeypatch.setattr(rounds, "match", lambda *each: steps.append(each[-1]) or proposals.match(*each))

    def text(side, row):
        words = prose("template", 20).split()
        words[rng.choice([0, 9, 10])] = word.format(side=side, row=row, number=rng.randrange(10**4))
        return " ".join(words)

    left, right = (
        {f"{side}{row}": text(side, row) for row in range(rows)} for side, rows in (("a", 130), ("b", 110))
    )
    found = find_pairs(
        left,
        against=pa.table({"id": [*right], "text": [*right.values()]}),
        best=True,
        shingle=shingle,
        threshold=0.6,
    )
    assert_matches(found, best_first(left, right, measure_among(left | right, shingle, False), 0.6))
    assert len(steps) > 2 and any(steps)
