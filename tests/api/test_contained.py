"""`--contained`: pairs, groups and queries by the share of one document that another holds."""

import csv
import random
from fractions import Fraction
from itertools import combinations

import pytest

from lshdedup import Index, Search, UsageError, find_groups, find_pairs, read_groups, tune
from tests.support import edited, prose, run, shingle_list, write_files, write_records

SURELY = {"contained": True, "recall": 1 - 1e-9}
BOOK = prose("book", 3000)


def cut(text, start, length):
    return " ".join(text.split()[start : start + length])


def library():
    """Books, and excerpts of all lengths: exact, edited, padded, repeated, and of one another."""
    rng, texts = random.Random(1), []
    for number in range(4):
        texts.append(book := prose(f"book {number}", 300 * 3**number))
        for length in (5, 9, 30, 120, 280, 280):
            excerpt = cut(book, rng.randrange(20), length)
            padded = f"{excerpt} {prose(rng.random(), length // rng.choice((3, 4, 5)))}"
            texts += [excerpt, padded, edited(excerpt, rng.random(), length // 25), excerpt.upper()]
    rng.shuffle(texts)
    return {f"d{number:03}": text for number, text in enumerate(texts)}


TEXTS = library()
SETS = {id: set(shingle_list(text)) for id, text in TEXTS.items()}


def measures(a, b):
    shared = len(a & b)
    return shared / len(a | b), shared / len(a), shared / len(b)


def holds(whole, part, threshold=0.8):
    return Fraction(len(whole & part), len(part)) >= Fraction(str(threshold))


def true_pairs(pairs, threshold=0.8):
    return {
        (a, b): measures(SETS[a], SETS[b])
        for a, b in pairs
        if holds(SETS[a], SETS[b], threshold) or holds(SETS[b], SETS[a], threshold)
    }


def measured(pairs):
    found = {(each.a, each.b): (each.similarity, each.a_in_b, each.b_in_a) for each in pairs}
    assert len(found) == len(pairs)
    return found


def kept_and_dropped(groups):
    return {group.keep: {each.id for each in group.duplicates} for group in groups}


@pytest.mark.parametrize("threshold", [0.001, 0.3, 0.8, 1])
def test_pairs_and_their_shares_are_those_of_brute_force(threshold):
    expected = true_pairs(combinations(TEXTS, 2), threshold)
    assert len(expected) > 200
    assert measured(find_pairs(TEXTS, threshold=threshold, **SURELY)) == expected


def test_the_order_is_the_same_with_any_jobs_and_memory():
    assert find_pairs(TEXTS, contained=True, jobs=1) == find_pairs(
        TEXTS, contained=True, jobs=3, memory="64MB"
    )


@pytest.mark.parametrize("recall", [0.6, 0.99])
def test_excerpts_that_are_just_at_the_threshold_are_found_with_the_chosen_recall(recall):
    texts = {
        f"p{at}": f"{cut(BOOK, 4 * at, 204)} {prose(at, 50)}" for at in range(600)
    }  # 200 of 250 shingles
    found = find_pairs({"book": BOOK} | texts, contained=True, recall=recall)
    in_book = [pair.b_in_a for pair in found if pair.a == "book"]
    assert set(in_book) == {0.8} and len(in_book) >= recall * 600


def test_against_finds_parts_on_either_side(here):
    ours, theirs = list(TEXTS)[::2], list(TEXTS)[1::2]
    write_records(here / "theirs.jsonl", {id: TEXTS[id] for id in theirs})
    found = find_pairs({id: TEXTS[id] for id in ours}, against="theirs.jsonl", **SURELY)
    assert measured(found) == true_pairs((a, b) for a in ours for b in theirs)


def test_new_and_a_kept_index_which_stays_fit_for_other_searches(here):
    old, new = list(TEXTS)[:60], list(TEXTS)[60:]
    for name, ids in {"a.jsonl": old, "b.jsonl": new}.items():
        write_records(here / name, {id: TEXTS[id] for id in ids})
    options = {"index": "idx", "threshold": 0.3, **SURELY}
    first, everything = true_pairs(combinations(old, 2), 0.3), true_pairs(combinations(TEXTS, 2), 0.3)
    assert measured(find_pairs("a.jsonl", new=True, **options)) == first
    assert measured(find_pairs("b.jsonl", new=True, **options)).items() == everything.items() - first.items()
    assert find_pairs(new=True, **options) == []
    assert find_pairs(**options) == find_pairs(["a.jsonl", "b.jsonl"], threshold=0.3, **SURELY)
    assert min(pair.similarity for pair in find_pairs(index="idx")) >= 0.8


def test_same_keeps_other_values_apart(here):
    shelves = {id: number % 3 for number, id in enumerate(TEXTS)}
    write_records(here / "a.jsonl", [{"id": id, "text": TEXTS[id], "shelf": shelves[id]} for id in TEXTS])
    expected = true_pairs((a, b) for a, b in combinations(TEXTS, 2) if shelves[a] == shelves[b])
    assert measured(find_pairs("a.jsonl", same=["field:shelf"], **SURELY)) == expected


@pytest.mark.parametrize(
    ("options", "rank"),
    [
        ({}, lambda id: -len(SETS[id])),
        ({"keep": "first"}, lambda id: id),
        ({"keep": "shortest"}, lambda id: (len(TEXTS[id]), -len(SETS[id]))),
        ({"prefer": ["d01*"]}, lambda id: (not id.startswith("d01"), -len(SETS[id]))),
    ],
)
def test_each_keeper_in_turn_takes_its_parts_and_never_a_whole(options, rank):
    waiting, expected = sorted(TEXTS, key=rank), {}
    while waiting:
        keeper, *waiting = waiting
        if parts := {id for id in waiting if holds(SETS[keeper], SETS[id])}:
            expected[keeper], waiting = parts, [id for id in waiting if id not in parts]
    groups = find_groups(TEXTS, **options, **SURELY)
    assert kept_and_dropped(groups) == expected
    for group in groups:
        for each in group.duplicates:
            assert (each.similarity, each.a_in_b, each.b_in_a) == measures(SETS[group.keep], SETS[each.id])


def test_a_source_that_holds_a_reference_is_not_dropped(here):
    write_records(here / "known.jsonl", {"chapter": cut(BOOK, 0, 300)})
    groups = find_groups({"book": BOOK, "page": cut(BOOK, 10, 50)}, against="known.jsonl", contained=True)
    assert kept_and_dropped(groups) == {"chapter": {"page"}}


def test_a_part_with_an_attachment_of_its_own_is_spared(here):
    mail = (
        'From: a@example.org\nSubject: \nMIME-Version: 1.0\nContent-Type: multipart/mixed; boundary="b"\n\n'
        f"--b\nContent-Type: text/plain\n\n{cut(BOOK, 0, 80)}\n--b\nContent-Type: application/octet-stream\n"
        'Content-Disposition: attachment; filename="a.bin"\n\nabc\n--b--\n'
    )
    write_files(here, {"docs/book.txt": BOOK, "docs/mail.eml": mail})
    [group] = find_groups("docs", contained=True)
    assert not group.duplicates and [each.id for each in group.spared] == ["docs/mail.eml"]
    assert kept_and_dropped(find_groups("docs", contained=True, text_only=True)) == {
        "docs/book.txt": {"docs/mail.eml"}
    }


def test_with_ignore_a_template_is_part_of_nothing(here):
    template = prose("template", 200)
    write_files(here, {"template.txt": template})
    texts = {"form": f"{template} {prose(1, 20)}", "book": f"{template} {BOOK}", "page": cut(BOOK, 5, 50)}
    assert measured(find_pairs(texts, contained=True)).keys() == {("form", "book"), ("book", "page")}
    assert measured(find_pairs(texts, contained=True, ignore="template.txt")).keys() == {("book", "page")}


def test_queries_find_wholes_and_parts_alike_however_many_are_asked(here):
    with Index("idx") as index:
        index.update(TEXTS)
    with Index("idx", contained=True) as index:
        for id, answer in zip(TEXTS, index.query_texts(TEXTS.values()), strict=True):
            found = {(id, each.id): (each.similarity, each.a_in_b, each.b_in_a) for each in answer.matches}
            assert found == true_pairs((id, other) for other in TEXTS)
            assert (shares := [max(each[1:]) for each in found.values()]) == sorted(shares, reverse=True)
        assert index.query("?") == []


def test_the_commands_print_the_shares(here):
    write_records(here / "a.jsonl", {"page": cut(BOOK, 10, 104), "book": cut(BOOK, 0, 1004)})
    shares = {"similarity": "0.100000", "a_in_b": "0.100000", "b_in_a": "1.000000"}
    run("filter", "a.jsonl", "--contained", "-o", "out.jsonl", "--removed", "log.csv", "--index", "idx")
    assert [line[:13] for line in (here / "out.jsonl").read_text().splitlines()] == ['{"id": "book"']
    assert list(csv.DictReader((here / "log.csv").read_text().splitlines())) == [
        {"id": "page", "keep": "book", **shares}
    ]
    done = run("query", "--index", "idx", "--contained", "--format", "csv", "--text", cut(BOOK, 500, 14))
    assert done.stdout.splitlines()[1].endswith(",book,0.010000,1.000000,0.010000")
    run("groups", "a.jsonl", "--contained", "-o", "groups.jsonl")
    with open("groups.jsonl", "rb") as saved:
        assert read_groups(saved, "groups.jsonl") == find_groups("a.jsonl", contained=True) != []
    assert run("groups", "a.jsonl", "--contained", "--keep", "first").lines == []


@pytest.mark.parametrize(
    "options",
    [
        {"metric": "cosine"},
        {"bands": 4, "rows": 2},
        {"hashes": 64},
        {"same": ["text"]},
        {"linkage": "connected"},
        {"weights": "rarity"},
    ],
)
def test_what_cannot_go_with_it_is_refused(options):
    with pytest.raises(UsageError, match="--contained"), Search(TEXTS, contained=True, **options):
        pass


def test_it_has_no_plan_to_tune():
    with pytest.raises(UsageError, match="--contained"):
        tune(contained=True)
