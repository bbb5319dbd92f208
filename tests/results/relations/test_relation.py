"""`relation` and `differs`, and `--same`."""

import csv
import hashlib
import io
import os
import random
import re
import unicodedata
from collections import defaultdict
from itertools import combinations
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshdedup import Index, Search, UsageError, compare, find_groups, find_pairs, read_documents
from tests.index.builders import Listener, obey_permissions
from tests.sources.builders import fixture, scan, zipped
from tests.support import edited, prose, run, write_files, write_records

ALIKE = Path(__file__).parent / "cases/alike"
TEXT = prose("text")


@pytest.mark.parametrize(
    ("a", "b", "differs"),
    [
        ("a loss of -1217.93 today", "a loss of 1217.93 today", "numbers"),
        ("a loss of (1,217) today", "a loss of 1,217 today", "numbers"),
        ("a loss of 1217- today", "a loss of 1217 today", "numbers"),
        ("pay $500,000 now", "pay £500,000 now", "numbers"),
        ("pay 500 € now", "pay 500 $ now", "numbers"),
        ("pay $ 500 now", "pay € 500 now", "numbers"),
        ("up 5% now", "up 5 now", "numbers"),
        ("take 1.5 mg", "take 1,5 mg", "numbers"),
        ("take .5 mg", "take 5 mg", "numbers"),
        ("room 1 2", "room 12", "numbers"),
        ("if a < b", "if a > b", "symbols"),
        ("Polish it", "polish it", "symbols"),
        ("eats, shoots and leaves", "eats shoots, and leaves", "symbols"),
        ("Ann\tx\nBob\t\tx", "Ann\t\tx\nBob\t\tx", "symbols"),
        ("Ann    x\nBob        x", "Ann        x\nBob        x", "symbols"),
        ("if a:\n  b\nc", "if a:\n  b\n  c", "symbols"),
        ("Ann is able.", "Bob is able.", "words"),
        ("it is not able", "it is notable", "words"),
        ("The end.", "The end. More", "words"),
        ("Ann has 3 cats", "Bob has 4 cats!", "words numbers symbols"),
        ("one two\nthree four", "one\r\ntwo  three \n\nfour\n", ""),
        ("  one\n  two three", "one two\nthree", ""),
        ("café\u00a0crème", unicodedata.normalize("NFD", "café crème"), ""),
    ],
)
def test_what_differs(a, b, differs):
    for comparison in (compare(a, b), compare(b, a)):
        assert comparison.differs == tuple(differs.split())
        assert comparison.relation == ("similar" if differs else "same-text")
    assert compare(a, a).relation == "identical"


@given(*[st.lists(st.sampled_from([*"aAé5.-$,", "e\u0301", " ", "\n"]), max_size=5)] * 2)
def test_texts_are_the_same_just_when_their_pieces_are(left, right):
    a, b = (re.sub(r" *\n\s*", "\n", re.sub(" +", " ", "".join(["x", *each]))) for each in (left, right))
    one, other = (unicodedata.normalize("NFC", each).split() for each in (a, b))
    comparison = compare(a, b)
    assert comparison.relation == ("identical" if a == b else "same-text" if one == other else "similar")
    assert bool(comparison.differs) == (one != other)


@pytest.mark.parametrize(
    ("case", "differs"),
    [("signs", "numbers"), ("invoices", "numbers"), ("ticks", "symbols"), ("operators", "symbols")],
)
def test_documents_that_score_alike_are_told_apart(case, differs):
    pairs = find_pairs(ALIKE / case, explain=True)
    assert pairs and {(pair.relation, pair.differs) for pair in pairs} == {("similar", (differs,))}
    assert not find_pairs(ALIKE / case, same=["text"])
    assert len(find_pairs(ALIKE / case, same=["numbers"])) == (0 if differs == "numbers" else len(pairs))


VERSIONS = {
    "a": TEXT + " é 1",
    "copy": TEXT + " é 1",
    "wrapped": TEXT.replace(" ", "\n") + " e\u0301 1",
    "sum": TEXT + " é 2",
    "loud": TEXT + " É 1",
}
EXPECTED = {
    "copy": ("identical", ()),
    "wrapped": ("same-text", ()),
    "sum": ("similar", ("numbers",)),
    "loud": ("similar", ("symbols",)),
}


def relations_in(groups):
    [group] = groups
    return {os.path.basename(each.id): (each.relation, each.differs) for each in group.duplicates}


@pytest.mark.parametrize("kind", ["files", "records", "memory"])
@pytest.mark.parametrize("index", [None, "idx"])
def test_every_way_of_knowing_the_wording_agrees(here, kind, index):
    source = {
        "files": write_files(here / "docs", VERSIONS),
        "records": write_records(here / "data.jsonl", VERSIONS),
        "memory": VERSIONS,
    }[kind]
    with Search(source, index=index) as search:
        assert relations_in(search.groups()) == EXPECTED
    assert relations_in(find_groups(() if index else source, index=index)) == EXPECTED
    assert relations_in(find_groups(source, index=index, same=["text"])).keys() == {"copy", "wrapped"}
    assert relations_in(find_groups(source, index=index, same=["bytes"])).keys() == {"copy"}
    assert relations_in(find_groups(source, index=index, same=["numbers"])).keys() == EXPECTED.keys() - {
        "sum"
    }


def test_a_file_that_changed_since_it_was_indexed_never_passes_for_the_same_text(here):
    write_files(here / "docs", {"a": VERSIONS["a"], "loud": VERSIONS["loud"]})
    find_pairs("docs", index="idx")
    write_files(here / "docs", {"loud": VERSIONS["wrapped"]})
    assert relations_in(find_groups(index="idx")) == {"loud": ("similar", ())}
    with Search(index="idx", same=["text"], observer=(heard := Listener())) as search:
        assert not list(search.groups())
    assert "docs/loud" in heard.warnings[0]


def test_queries_are_explained(here):
    write_files(here / "docs", VERSIONS)
    with Index("idx") as index:
        index.update("docs")
        [answer] = index.query_files("docs/a", explain=True)
        typed = {match.id: match.relation for match in index.query(VERSIONS["a"], explain=True)}
        assert {match.relation for match in index.query(VERSIONS["a"])} == {None}
    found = {os.path.basename(match.id): (match.relation, match.differs) for match in answer.matches}
    assert found == EXPECTED | {"a": ("identical", ())}
    assert (typed["docs/wrapped"], typed["docs/sum"]) == ("same-text", "similar")


def test_each_format_gains_its_columns_under_explain_alone(here):
    write_records(here / "data.jsonl", {"a": TEXT + " one 1", "b": TEXT + " two 2"})
    [line] = run("find", "data.jsonl", "--explain").lines
    assert (line["relation"], line["differs"]) == ("similar", ["words", "numbers"])
    [row] = csv.DictReader(io.StringIO(run("groups", "data.jsonl", "--explain", "--format", "csv").stdout))
    assert (row["relation"], row["differs"]) == ("similar", "words numbers")
    run("filter", "data.jsonl", "-o", "clean.jsonl", "--removed", "log.parquet", "--explain")
    assert pq.read_table("log.parquet")["differs"].to_pylist() == [["words", "numbers"]]
    assert run("groups", "data.jsonl", "--format", "csv").stdout.startswith("keep,id,similarity\n")


@pytest.mark.parametrize("index", [None, "idx"])
@pytest.mark.parametrize("what", ["bytes", "text"])
def test_files_of_any_kind_and_size_group_as_by_sha256(here, what, index):
    rng = random.Random(1)
    photo, film = b"\xff\xd8\xff\0" + rng.randbytes(5000), b"\0" + rng.randbytes(3 << 20)
    kinds = {
        "photo.jpg": photo,
        "other.jpg": photo[:-1] + b"!",
        "film.mp4": film,
        "recut.mp4": film[:-1] + b"!",
        "retitled.mp4": b"\0!" + film[2:],
        "archive.zip": zipped({"a": "b"}),
        "scan.pdf": scan(),
        "locked.pdf": fixture("locked.pdf"),
        "empty": b"",
        "dots.txt": b"...",
        "no-field.jsonl": b'{"body": "x"}\n',
        "note.txt": TEXT.encode(),
    }
    files = kinds | {f"again/{name}": kinds[name] for name in kinds.keys() - {"other.jpg", "recut.mp4"}}
    write_files(here / "docs", files | {"alone.bin": b"\0" * 77})
    expected = defaultdict(set)
    for name, data in files.items():
        expected[hashlib.sha256(data).digest()].add(f"docs/{name}")
    with Search("docs", same=[what], index=index, max_size="1MB") as search:
        groups, pairs, summary = list(search.groups()), list(search.pairs()), search.summary()
    found = {frozenset([group.keep, *(each.id for each in group.duplicates)]) for group in groups}
    assert found == {frozenset(names) for names in expected.values() if len(names) > 1}
    assert {frozenset((pair.a, pair.b)) for pair in pairs} == found
    assert {each.relation for group in groups for each in group.duplicates} == {"identical"}
    assert (summary.skipped, summary.documents) == (0, len(files) + 1)


def test_a_file_of_a_unique_size_is_not_opened_and_one_that_cannot_be_is_counted(here):
    write_files(here / "docs", {"alone": "a long one", "a": "twin", "b": "twin", "locked": "twin"})
    for name in ("alone", "locked"):
        os.chmod(f"docs/{name}", 0)
    done = run("groups", "docs", "--same", "bytes", "--strict", expect=3, preexec_fn=obey_permissions)
    assert "docs/locked" in done.stderr and "1 no permission" in done.stderr and "alone" not in done.stderr
    run("quarantine", "--to", "aside", input=done.stdout)
    assert sorted(os.listdir("docs")) == ["a", "alone", "locked"]


@pytest.mark.parametrize("same", [["field:event"], ["field:event", "text"], ["numbers", "field:event"]])
@pytest.mark.parametrize("against", [False, True])
def test_keys_agree_with_brute_force(here, same, against):
    rng, letters = random.Random(2), re.sub(r"\d", lambda digit: "abcdefghij"[int(digit[0])], TEXT)
    records = [
        {
            "id": f"r{n}",
            "event": rng.choice(["x", "y", None]),
            "text": f"{letters} {rng.choice('ab')} {n % 3}",
        }
        for n in range(40)
    ]
    first, second = (
        write_records(here / "a.jsonl", records[:20]),
        write_records(here / "b.jsonl", records[20:]),
    )
    keys = {
        "field:event": lambda r: r["event"],
        "text": lambda r: r["text"],
        "numbers": lambda r: r["text"][-1],
    }
    expected = {
        (a["id"], b["id"])
        for (i, a), (j, b) in combinations(enumerate(records), 2)
        if a["event"]
        and all(keys[what](a) == keys[what](b) for what in same)
        and (i < 20 <= j or not against)
    }
    sources = {"sources": first, "against": second} if against else {"sources": [first, second]}
    assert sorted((pair.a, pair.b) for pair in find_pairs(**sources, same=same)) == sorted(expected)
    removed = {each.id for group in find_groups(**sources, same=same) for each in group.duplicates}
    assert removed == {pair[0 if against else 1] for pair in expected}


def test_a_changed_photo_is_new(here):
    write_files(here / "docs", {"a.jpg": b"\0one", "b.jpg": b"\0two"})
    assert not find_pairs("docs", index="idx", new=True, same=["bytes"])
    write_files(here / "docs", {"b.jpg": b"\0one"})
    assert len(find_pairs("docs", index="idx", new=True, same=["bytes"])) == 1
    assert not find_pairs("docs", index="idx", new=True, same=["bytes"])


@pytest.mark.parametrize(
    "options", [{"same": ["size"]}, {"same": ["field:"]}, {"same": "text", "text_only": True}]
)
def test_what_cannot_be_meant_is_refused(options):
    with pytest.raises(UsageError, match="--same"):
        Search({"a": TEXT}, **options)


def test_text_prints_what_is_compared_and_lists_the_rest(here):
    write_files(here, {"a.txt": "é\x1b[2J\tb".encode("utf-16"), "reviewed.docx": fixture("reviewed.docx")})
    assert run("text", "a.txt").stdout == "é\x1b[2J\tb"
    assert "Also holds comments: " in run("text", "reviewed.docx").stderr
    write_records(here / "data.jsonl", [{"id": 7, "text": edited(TEXT, 1)}, {"text": "b"}])
    found = [(each.id, each.text) for each in read_documents("data.jsonl")]
    assert found == [("7", edited(TEXT, 1)), ("data.jsonl:2", "b")]
