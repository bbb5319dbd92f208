"""Matching two tables one to one."""

import random
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.cache import scratch
from benchmarks.corpora import planted, two_tables
from benchmarks.environment import peer_version, program
from benchmarks.figures import Figure, at_least, at_most, shown
from benchmarks.measure import in_turns, run
from benchmarks.product import lshdedup, timed
from benchmarks.scoring import read_pairs
from benchmarks.texts import write_records

PEER_THRESHOLD = 0.1  # its time hardly depends on this
RECIPES = ("-t 0.1 --weights rarity", "-t 0.4")  # for any two tables, and for typing errors


def f1_scores(path: Path, true: int) -> tuple[float, float]:
    """Of all the pairs, and of those above the best cut, since each program has a scale of its own."""
    pairs = read_pairs(path).sort_by([("similarity", "descending")]).to_pydict()
    right = np.cumsum([a[1:] == b[1:] for a, b in zip(pairs["a"], pairs["b"], strict=True)])
    scores = 2 * right / (true + np.arange(1, len(right) + 1))
    return round(scores[-1], 4), round(scores.max(), 4)


def _against_tfidf(in_both: int) -> Iterator[Figure]:
    (left, right), case = two_tables.people(in_both), f"{in_both:,} in both"
    flags = [*(f"--text-field={field}" for field in planted.PERSON_FIELDS), "--shingle", "char:3", "--best"]
    with scratch() as folder:
        found = folder / "pairs"
        peer = run(program("tfidf_matches", left, right, PEER_THRESHOLD, *planted.PERSON_FIELDS), found)
        _, peer_f1 = f1_scores(found, in_both)
        yield shown(
            f"{case}: TF-IDF with sparse_dot_topn {peer_version('sparse_dot_topn')}", peer.seconds, "s"
        )
        for recipe in RECIPES:
            ours = timed("find", left, "--against", right, *flags, *recipe.split(), output=found)
            name, (f1, best_f1) = f"{case}, `{recipe}`", f1_scores(found, in_both)
            yield shown(f"{name}: time", ours.seconds, "s")
            yield at_least(f"{name}: speed against TF-IDF", peer.seconds / ours.seconds, 3, "times")
            yield shown(f"{name}: F1", f1)
            yield at_least(f"{name}: F1 at the best cut, against TF-IDF's", best_f1, peer_f1)
            yield at_most(f"{name}: peak memory", ours.megabytes, 1024, "MB")


def matching() -> Iterator[Figure]:
    """100,000 generated people against 100,000, one to one. Those who have no match cost the most."""
    for in_both in (two_tables.ROWS, two_tables.ROWS // 5):
        yield from _against_tfidf(in_both)


def crowds() -> Iterator[Figure]:
    """`--best` where every row is one text with another word in one place, so that all of them match."""
    rng = random.Random(1)

    def word() -> str:
        return "".join(rng.choices("abcdefghijklmnopqrstuvwxyz", k=7))

    for case, length, place, other, shingle in (
        ("the last word", 40, lambda: -1, word, "word:5"),
        ("any word", 120, partial(rng.randrange, 120), word, "word:5"),
        ("a number", 12, lambda: -1, lambda: str(rng.randrange(10**6)), "char:3"),
    ):
        template, jobs = [word() for _ in range(length)], []
        with scratch() as folder:
            for rows in (800, 8000):
                sides = [folder / f"{side}{rows}.jsonl" for side in "ab"]
                for side in sides:
                    texts = (list(template) for _ in range(rows))
                    write_records(side, (" ".join(_with(each, place(), other())) for each in texts))
                jobs.append(
                    partial(lshdedup, "find", sides[0], "--against", sides[1], "--best", "--shingle", shingle)
                )
            few, many = in_turns(*jobs, repeats=3)
        yield at_most(f"{case} differs: 8,000 rows a side against 800", many / few, 12, "times")


def _with(words: list[str], place: int, word: str) -> list[str]:
    words[place] = word
    return words
