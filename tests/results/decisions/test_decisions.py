"""What a person decided is remembered for that content, and for no other."""

import json
import os
import random
import shutil
from itertools import combinations
from pathlib import Path

import pytest

from lshdedup import LshdedupError, Search, UsageError, find_groups, find_pairs
from tests.results.filter.builders import annotated, filtered
from tests.results.groups.test_review import ADA, ROLF, UNA, write_table
from tests.support import (
    by_ids,
    edited,
    families_of_texts,
    prose,
    run,
    true_pairs,
    write_files,
    write_records,
)

STORED = Path(__file__).with_name("decisions-v1.jsonl")
TEXT = prose(1)
FILES = {"d/a.txt": TEXT, "d/b.txt": TEXT, "d/c.txt": edited(TEXT, 1), "d/other.txt": prose(2)}

pytestmark = pytest.mark.usefixtures("here")


def pairs(source, **options):
    return {
        " ".join(sorted(pair)) for pair in by_ids(find_pairs(source, **{"decisions": "k.jsonl"} | options))
    }


def groups(source, **options):
    found = find_groups(source, **{"decisions": "k.jsonl"} | options)
    return {group.keep: sorted(each.id for each in group.duplicates) for group in found}


def decide(source, *lines, name="k.jsonl"):
    """Lines as a review gives them, with the digests of the first group."""
    entry = find_groups(source)[0].as_json()
    Path(name).write_text("".join(json.dumps(entry | {"duplicates": []} | line) + "\n" for line in lines))


def test_a_baseline_lets_only_new_duplicates_fail_a_job(here):
    write_files(here, FILES)
    check = ["find", "d", "--decisions", "k.jsonl", "--fail-if-found", "--stats", "stats.json"]
    assert "--accept" in run(*check, expect=1).stderr
    assert len(run("find", "d", "--decisions", "k.jsonl", "--accept").lines) == 3
    assert (
        "3 kept pairs" in run(*check).stderr and json.loads(Path("stats.json").read_text())["kept_pairs"] == 3
    )
    os.rename("d/a.txt", "d/z.txt")
    os.rename("d/c.txt", "d/y.txt")
    run(*check)
    shutil.copy("d/y.txt", "d/copy.txt")
    assert len(run(*check, expect=4).lines) == 3


def test_an_edit_or_a_further_copy_is_reported_until_it_is_accepted(here):
    write_files(here, FILES)
    pairs("d", accept=True)
    write_files(here, {"d/c.txt": FILES["d/c.txt"] + "!"})
    assert pairs("d", accept=True) == {"d/a.txt d/c.txt", "d/b.txt d/c.txt"}
    write_files(here, {"d/0.txt": TEXT})
    assert pairs("d", accept=True) == {f"d/0.txt d/{name}.txt" for name in "abc"}
    os.rename("d", "moved")
    assert not pairs("moved")


@pytest.mark.parametrize("format", ["csv", "jsonl", "parquet"])
def test_a_moved_row_stays_accepted_and_one_changed_in_any_column_does_not(format):
    assert pairs(name := write_table(f"t.{format}", [ADA, ADA, ROLF]), accept=True)
    assert not pairs(write_table(name, [UNA, ADA, ROLF, ADA]))
    assert len(pairs(write_table(name, [UNA, ADA, ADA, ADA]))) == 2
    assert pairs(write_table(name, [ADA, ADA | {"street": "elsewhere"}])) == {f"{name}:1 {name}:2"}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"same": "bytes"},
        {"contained": True},
        {"linkage": "connected"},
        {"index": "idx"},
        {"keep": "longest"},
    ],
)
def test_once_groups_are_accepted_nothing_is_found(options):
    write_records(Path("t.jsonl"), families_of_texts(8))
    options |= {"threshold": 0.7}
    assert groups("t.jsonl", accept=True, **options) and not groups("t.jsonl", **options)
    assert not pairs("t.jsonl", **{name: options[name] for name in options.keys() - {"linkage", "keep"}})
    assert filtered("t.jsonl", "out.jsonl", decisions="k.jsonl", **options) == {}


@pytest.mark.parametrize("seed", range(6))
def test_exactly_the_kept_pairs_are_left_out(seed):
    rng, texts = random.Random(seed), families_of_texts(3, seed)
    lines = [rng.sample(sorted(texts), rng.randrange(2, 6)) for _ in range(6)]
    Path("k.jsonl").write_text("".join(json.dumps({"keep": ids[0], "kept": ids[1:]}) for ids in lines))
    kept = {frozenset(pair) for ids in lines for pair in combinations(ids, 2)}
    with Search(texts, decisions="k.jsonl", threshold=0.6, recall=0.999999) as search:
        assert by_ids(search.pairs()).keys() == true_pairs(texts, 0.6).keys() - kept
        assert search.summary().kept_pairs == len(kept)
        assert not kept & {
            frozenset((one.keep, each.id)) for one in search.groups() for each in one.duplicates
        }


def test_a_decided_duplicate_keeps_its_keeper_and_a_kept_member_stays(here):
    write_files(here, FILES)
    decide("d", {"keep": "d/c.txt", "duplicates": ["d/a.txt"], "kept": ["d/b.txt"]})
    assert groups("d") == groups("d", linkage="connected", prefer="a.txt") == {"d/c.txt": ["d/a.txt"]}
    assert pairs("d") == {"d/a.txt d/c.txt"}
    assert filtered("d", "out", decisions="k.jsonl").keys() == {"d/a.txt"}
    write_files(here, {"d/0.txt": edited(TEXT, 2)})
    assert {*groups("d")} <= {"d/b.txt", "d/c.txt"} and "d/0.txt" in str(groups("d"))
    write_files(here, {"d/c.txt": prose(3)})
    assert "d/c.txt" not in groups("d")


def test_later_lines_and_later_files_win(here):
    write_files(here, {name: FILES[name] for name in ("d/a.txt", "d/c.txt")})
    kept, goes, swapped = (
        {"kept": ["d/c.txt"]},
        {"duplicates": ["d/c.txt"]},
        {"keep": "d/c.txt", "duplicates": ["d/a.txt"]},
    )
    outcomes = [(kept, {}), (goes, {"d/a.txt": ["d/c.txt"]}), (swapped, {"d/c.txt": ["d/a.txt"]})]
    for earlier, _ in outcomes:
        for later, expected in outcomes:
            decide("d", earlier)
            decide("d", later, name="later.jsonl")
            assert groups("d", decisions=["k.jsonl", "later.jsonl"]) == expected
    pairs("d", accept=True)
    assert not groups("d") and not pairs("d")


def test_what_the_page_only_proposed_is_no_decision(here):
    write_files(here, FILES)
    decide("d", {"kept": ["d/b.txt"]}, {"duplicates": ["d/b.txt"], "proposed": True})
    assert pairs("d") == {"d/a.txt d/c.txt", "d/b.txt d/c.txt"}


def test_a_kept_match_gives_way_to_the_next_best_and_a_decided_one_holds():
    write_records(Path("a.jsonl"), {"a": TEXT})
    write_records(Path("b.jsonl"), {"same": TEXT, "near": edited(TEXT, 1), "far": edited(TEXT, 2, 2)})
    linking = {"against": "b.jsonl", "best": True}
    assert pairs("a.jsonl", accept=True, **linking) == {"a same"}
    assert pairs("a.jsonl", **linking) == {"a near"}
    Path("k.jsonl").write_text('{"keep": "far", "duplicates": ["a"]}')
    assert pairs("a.jsonl", **linking) == {"a far"}
    annotated("a.jsonl", "marked.jsonl", decisions="k.jsonl", against="b.jsonl")
    assert json.loads(Path("marked.jsonl").read_text())["duplicate_of"] == "far"


def test_the_file_is_sorted_and_stable_and_keeps_a_person_s_notes(here):
    write_records(Path("t.jsonl"), texts := families_of_texts(5))
    pairs("t.jsonl", accept=True)
    first = Path("k.jsonl").read_text()
    write_records(Path("t.jsonl"), dict(reversed(texts.items())))
    pairs("t.jsonl", accept=True)
    pairs("t.jsonl", accept=True, decisions="again.jsonl", jobs=1)
    assert first == Path("k.jsonl").read_text() == Path("again.jsonl").read_text()
    Path("k.jsonl").write_text(noted := first.replace('"version"', '"note": "Søren agrees", "version"', 1))
    write_records(Path("t.jsonl"), texts | {"d2-x": prose(9), "d2-y": prose(9)})
    pairs("t.jsonl", accept=True)
    lines = Path("k.jsonl").read_text().splitlines()
    assert lines == sorted(lines) and [line for line in lines if "d2-x" not in line] == noted.splitlines()
    assert sorted(os.listdir()) == ["again.jsonl", "k.jsonl", "t.jsonl"]


def test_the_stored_sample_still_holds(here):
    write_files(here, FILES)
    write_table("d/t.csv", [ADA, ADA, ROLF, ROLF])
    assert len(find_pairs(["d", "d/t.csv"])) == 5
    assert groups(["d", "d/t.csv"], decisions=STORED) == {"d/t.csv:4": ["d/t.csv:3"]}


@pytest.mark.parametrize(
    "damage",
    [
        lambda line: line[:40],
        lambda line: line.replace('"version": 1', '"version": 2'),
        lambda line: line.replace('"digest": "', '"digest": "x'),
        lambda line: line.replace('"id"', '"di"'),
        lambda line: line.replace('"keep": ', '"keep": 1, "was": '),
        lambda line: "<<<<<<< HEAD",
    ],
)
def test_a_damaged_line_is_named_and_the_file_is_left_alone(damage):
    line = STORED.read_text().splitlines()[0]
    Path("k.jsonl").write_text(text := f"{line}\n{damage(line)}\n{line}\n")
    with pytest.raises(LshdedupError, match=r"^k\.jsonl, line 2: "):
        pairs({"a": TEXT, "b": TEXT}, accept=True)
    assert Path("k.jsonl").read_text() == text


@pytest.mark.parametrize("decisions", [(), ("one.jsonl", "two.jsonl")])
def test_accept_needs_one_file(decisions):
    with pytest.raises(UsageError, match="--decisions"):
        pairs({"a": TEXT}, decisions=decisions, accept=True)


def test_the_file_may_live_among_the_sources_and_is_no_output(here):
    write_files(here, FILES)
    run("find", "d", "--decisions", "d/k.jsonl", "--accept")
    assert (
        "Warning" not in run("groups", "d", "--decisions", "d/k.jsonl", "--fail-if-found", "--strict").stderr
    )
    shutil.move("d/k.jsonl", "k.jsonl")
    run("groups", "d", "--decisions", "k.jsonl", "-o", "k.jsonl", expect=2)
    run("filter", "d", "--decisions", "k.jsonl", "--groups", "k.jsonl", "-o", "out", expect=2)
    run("report", "d", "--decisions", "k.jsonl", "--fail-if-found", "-o", "report.html")
