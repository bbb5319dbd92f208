"""`--auto` on texts: it must find the planted pairs, and only those, and say how."""

import json
import random
import shlex
import string
from itertools import accumulate

import pandas as pd
import pytest

import lshdedup
from lshdedup.api.auto import sampling
from tests.support import run, write_files, write_records

_rng = random.Random(0)
WORDS = ["".join(_rng.choices("etaoinshrdlucmfw", k=_rng.randint(2, 9))) for _ in range(3000)]
SHARES = list(accumulate(1 / (n + 1) for n in range(len(WORDS))))


def text(seed, words=120):
    """Some words are far commoner than others, as in any language."""
    return " ".join(random.Random(seed).choices(WORDS, cum_weights=SHARES, k=words))


def garbled(original, share=0.15, seed=0):
    rng = random.Random(f"{seed} {original}")
    return "".join(rng.choice(string.ascii_lowercase) if rng.random() < share else c for c in original)


def reworded(original):
    rng = random.Random(original)
    words = [rng.choice(WORDS) if rng.random() < 0.2 else word for word in original.split()]
    return " ".join(words[len(words) // 2 :] + words[: len(words) // 2])


ORIGINALS = {f"t{n}": text(n) for n in range(200)}
SCANS = {f"t{n} again": garbled(text(n)) for n in range(15)}
TWINS = {(f"t{n}", f"t{n} again") for n in range(15)}


def found(sources, **options):
    with lshdedup.Search(sources, auto=True, **options) as search:
        return {(pair.a, pair.b) for pair in search.pairs()}, search.summary().chosen


@pytest.mark.parametrize(("change", "words"), [(str.upper, 120), (garbled, 120)])
def test_it_finds_the_twins_and_nothing_once_they_are_out(change, words):
    originals = {f"t{n}": text(n, words) for n in range(200)}
    assert found(originals | {f"t{n} again": change(text(n, words)) for n in range(15)})[0] == TWINS
    pairs, chosen = found(originals)
    assert not pairs and "no line" in chosen["reason"]
    assert chosen["flags"] == ["--shingle", "word:5", "--threshold", "0.8"]


def test_reworded_sentences_are_found():
    sentences = {f"t{n}": text(n, 20) for n in range(200)}
    pairs, _ = found(sentences | {f"{id} again": reworded(each) for id, each in sentences.items()})
    assert len(pairs) >= 195 and all(b == f"{a} again" for a, b in pairs)


def test_a_huge_group_is_found_whole():
    pairs, _ = found(ORIGINALS | {f"copy {n}": garbled(text("news"), n / 3000, n) for n in range(200)})
    assert len(pairs) == 200 * 199 // 2 and all("copy" in a for a, _ in pairs)


def test_pairs_survive_in_a_sample_of_a_larger_corpus(monkeypatch):
    monkeypatch.setattr(sampling, "_SAMPLE_BYTES", 400_000)
    monkeypatch.setattr(sampling, "_SCANNED_BYTES", 800_000)
    scans = {f"t{n} again": garbled(text(n), 0.08) for n in range(40)}
    pairs, chosen = found({f"t{n}": text(n) for n in range(2000)} | scans)
    assert pairs == {(id.split()[0], id) for id in scans} and "of 2,0" not in chosen["reason"]


def test_letters_from_one_template_are_no_duplicates():
    assert found({f"t{n}": f"{text('form', 100)} {text(n, 25)}" for n in range(50)})[0] == set()


def test_two_long_texts_do_not_match_for_their_common_letters():
    books = {f"book {n}": text(f"book {n}", 100_000) for n in range(2)}
    assert found(ORIGINALS | SCANS | books)[0] <= TWINS


def test_the_printed_flags_give_the_same_answer_and_tune_ends_with_them(tmp_path):
    rows = [{"id": id, "body": body, "lang": "en"} for id, body in (ORIGINALS | SCANS).items()]
    source = write_records(tmp_path / "posts.jsonl", rows)
    assert "--auto" in run("find", source, expect=1).stderr
    done = run("find", source, "--auto")
    [flags] = [line.removeprefix("Chose ") for line in done.stderr.splitlines() if line.startswith("Chose ")]
    assert flags.startswith("--text-field body ") and done.stdout.count("\n") == len(TWINS)
    assert run("find", source, *shlex.split(flags)).stdout == done.stdout
    assert run("find", "-", "--auto", "--jobs", 1, input=source.read_text()).stdout == done.stdout
    assert found(pd.DataFrame(rows))[0] == TWINS
    tuned = run("tune", source, "--text-field", "body", "--format", "table").stdout
    assert "\n-t 0.1: " in tuned
    assert tuned.endswith(f"Recommended: {flags.removeprefix('--text-field body ')}\n")


def test_references_and_files(tmp_path):
    scans, originals = write_files(tmp_path / "a", SCANS), write_files(tmp_path / "b", ORIGINALS)
    for best in (False, True):
        pairs, _ = found(scans, against=originals, best=best)
        assert pairs == {(f"{scans}/{scan}", f"{originals}/{original}") for original, scan in TWINS}


@pytest.mark.parametrize("given", [{"threshold": 0.9}, {"shingle": "char:4"}, {"weights": "rarity"}])
def test_what_is_given_holds(given):
    with lshdedup.Search(ORIGINALS | SCANS, auto=True, **given) as search:
        pairs, summary = {(pair.a, pair.b) for pair in search.pairs()}, search.summary()
    assert given.items() <= vars(summary).items()
    assert pairs == TWINS if "shingle" in given else pairs <= TWINS


def test_an_index_remembers_the_choice(tmp_path):
    texts = ORIGINALS | {id: garbled(text(n), 0.05) for n, id in enumerate(SCANS)}
    source, index = write_records(tmp_path / "posts.jsonl", texts), tmp_path / "index"
    first = lshdedup.find_pairs(source, auto=True, weights="rarity", index=index)
    assert {(pair.a, pair.b) for pair in first} == TWINS
    assert lshdedup.find_pairs(index=index) == lshdedup.find_pairs(source, auto=True, index=index) == first
    answer = json.loads(run("query", "--index", index, "--text", texts[first[0].b]).stdout)
    assert answer["matches"][1] == {
        "id": first[0].a,
        "similarity": pytest.approx(first[0].similarity, abs=1e-6),
    }


@pytest.mark.parametrize(
    ("role", "content", "names"), [("role", "content", "user"), ("from", "value", "human")]
)
def test_chats_are_compared_without_their_system_prompt(tmp_path, role, content, names):
    def chat(id, seed):
        turns = [("system", text("rules", 400)), (names, text(seed, 8)), ("assistant", text(-seed, 12))]
        return {"id": id, "messages": [{role: speaker, content: said} for speaker, said in turns]}

    rows = [chat("c1", 1), chat("c2", 2), chat("c3", 3), chat("c4", 1)]
    for source in (write_records(tmp_path / "chats.jsonl", rows), pd.DataFrame(rows)):
        pairs, chosen = found(source)
        assert pairs == {("c1", "c4")} and "--role user --role assistant" in shlex.join(chosen["flags"])


@pytest.mark.parametrize("texts", [{}, {"a": "alone"}, {"a": "", "b": "?!"}, {"a": "one", "b": "other"}])
def test_next_to_nothing_gives_no_pairs(texts):
    assert found(texts)[0] == set()
