"""Matching two tables one to one."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.cache import scratch
from benchmarks.corpora import planted, two_tables
from benchmarks.environment import peer_version, program
from benchmarks.figures import Figure, at_least, at_most, shown
from benchmarks.measure import run
from benchmarks.product import timed
from benchmarks.scoring import read_pairs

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
