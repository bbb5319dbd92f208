"""Each family: its hashes agree as its formula says, and a search equals brute force."""

import io
import json
import math
import operator
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from lshdedup import Index, Search, UsageError, arrays, compare, find_groups, find_pairs
from lshdedup.families import family_for
from lshdedup.families.euclidean import same_bucket_chance
from lshdedup.request.settings import Scheme, Target
from lshdedup.workspace import temporary_workspace
from tests.support import edited, prose, run, shingle_list, write_records


def lists_of(rows):
    flat = [item for row in rows for item in row]
    items = (
        arrays.binaries_of(flat) if isinstance(flat[0], bytes) else arrays.from_numpy(np.array(flat, float))
    )
    return arrays.lists(items, arrays.offsets_for(rows))


def gaussian_line_chance(ratio):
    """By integration: the projected gap is normal, and a gap g spans a cut with chance g / width."""
    gaps = np.linspace(0, 1, 100_001)
    return np.trapezoid(
        2 * np.exp(-((gaps / ratio) ** 2) / 2) / (ratio * math.sqrt(2 * math.pi)) * (1 - gaps), gaps
    )


COLLISIONS = {
    "sets": (Scheme(content="set"), lists_of([[b"3", b"10", b"15", b"19"], [b"4", b"10", b"15"]]), 2 / 5),
    "vectors": (Scheme("cosine", content="vector", length=3), lists_of([[1, 0, 0], [1, 1, 0]]), 3 / 4),
    "counts": (Scheme("cosine", "word:1"), [b"a a b", b"a b b c"], 1 - math.acos(4 / 30**0.5) / math.pi),
    "strings": (Scheme("hamming", length=13), [b"GGCTAATCGGTTA", b"GGCTTATCGCATA"], 10 / 13),
    "bits": (Scheme("hamming", hex=True, length=20), [b"00000", b"0x8F001"], 14 / 20),
    "points": (
        Scheme("euclidean", content="vector", length=2),
        lists_of([[1, 1], [4, 5]]),
        gaussian_line_chance(5 / 8),
    ),
}


@pytest.mark.parametrize(("scheme", "values", "expected"), COLLISIONS.values(), ids=COLLISIONS)
def test_hashes_agree_as_the_formula_says(scheme, values, expected):
    rates, first = [], np.zeros(1, np.int64)
    with temporary_workspace(None, 1 << 26) as workspace:
        for seed in range(10):
            family = family_for(scheme, Target(seed=seed, max_distance=2 if scheme.has_distance else None))
            items = family.encode(values, workspace)
            signatures = family.sign(items, 4000)
            rates.append(family.agreeing(signatures[:1], signatures[1:], 4000).mean())
            assert np.array_equal(family.sign(items, 256), signatures[:, : 8 if family.signs_bits else 256])
        score = family.measure(items.store(), first, items.store(), first + 1, -math.inf)
    assert np.mean(rates) == pytest.approx(expected, abs=0.01)
    assert family.agreement(score)[0] == pytest.approx(expected, abs=1e-6)
    assert family.estimate(family.agreement(score))[0] == pytest.approx(score[0], rel=1e-3)


def test_the_euclidean_family_is_as_sensitive_as_the_textbook_says():
    near, far = same_bucket_chance(np.array([1 / 2, 2]))
    assert near >= 1 / 2 and far <= 1 / 3


def test_textbook_distances(tmp_path):
    assert compare("GGCTAATCGGTTA", "GGCTTATCGCATA", metric="hamming").distance == 3
    baskets = write_records(
        tmp_path / "b.jsonl", [{"id": 1, "x": [3, 10, 15, 19]}, {"id": 2, "x": [4, 10, 15, 10]}]
    )
    assert [pair.similarity for pair in find_pairs(baskets, set_field="x", threshold=0.4)] == [2 / 5]


def cosine(one, other):
    return sum(map(operator.mul, one, other)) / math.hypot(*one) / math.hypot(*other)


def count_cosine(one, other):
    counts = [Counter(shingle_list(text, "word:2")) for text in (one, other)]
    return cosine(*([count[key] for key in counts[0].keys() | counts[1].keys()] for count in counts))


def cases():
    """Values in clusters, their options, and a pair's similarity, distance and whether it counts."""
    rng = np.random.default_rng(5)
    points = (np.repeat(rng.normal(size=(60, 12)), 4, axis=0) + rng.normal(size=(240, 12)) * 0.25).tolist()
    letters = np.repeat(rng.integers(0, 4, (60, 31)), 4, axis=0)
    letters = np.where(rng.random(letters.shape) < 0.08, rng.integers(0, 4, letters.shape), letters)
    bits = np.repeat(rng.integers(0, 2, (60, 72)), 4, axis=0) ^ (rng.random((240, 72)) < 0.03)
    sets = [rng.choice(12, 9, replace=False) + 20 * (row // 4) for row in range(240)]

    def distance(gap, limit, similarity):
        return similarity, gap, gap <= limit

    def at_least(similarity, threshold):
        return similarity, None, similarity >= threshold - 1e-12

    return {
        "sets": (
            [items.tolist() for items in sets],
            {"set_field": "text", "threshold": 0.6},
            lambda a, b: at_least(len({*a} & {*b}) / len({*a, *b}), 0.6),
        ),
        "vectors": (
            points,
            {"vector_field": "text", "metric": "cosine", "threshold": 0.93},
            lambda a, b: at_least(cosine(a, b), 0.93),
        ),
        "counts": (
            [edited(prose(row // 4, 15) + " a b" * (row % 3), row) for row in range(120)],
            {"metric": "cosine", "shingle": "word:2", "threshold": 0.7},
            lambda a, b: at_least(count_cosine(a, b), 0.7),
        ),
        "strings": (
            ["".join("ACGé"[letter] for letter in row) for row in letters],
            {"metric": "hamming", "max_distance": 3},
            lambda a, b: distance(gap := sum(map(str.__ne__, a, b)), 3, 1 - gap / 31),
        ),
        "bits": (
            [np.packbits(row).tobytes().hex() for row in bits],
            {"metric": "hamming", "hex": True, "max_distance": 4},
            lambda a, b: distance(gap := (int(a, 16) ^ int(b, 16)).bit_count(), 4, 1 - gap / 72),
        ),
        "points": (
            points,
            {"vector_field": "text", "metric": "euclidean", "max_distance": 1.2},
            lambda a, b: distance(gap := math.dist(a, b), 1.2, 1 / (1 + gap)),
        ),
    }


@pytest.mark.parametrize(("values", "options", "judge"), cases().values(), ids=cases())
def test_a_search_equals_brute_force(values, options, judge, tmp_path):
    values = {str(row): value for row, value in enumerate([*values, values[0]])}
    source, index = write_records(tmp_path / "data.jsonl", values), tmp_path / "index"
    judged = {(a, b): judge(values[a], values[b]) for a, b in combinations(values, 2)}
    truth = {ids: measures[:2] for ids, measures in judged.items() if measures[2]}
    assert len(truth) > 60

    pairs = find_pairs(source, index=index, **options)
    assert len({(pair.a, pair.b) for pair in pairs}) == len(pairs) >= 0.98 * len(truth)
    for pair in pairs:
        assert (pair.similarity, pair.distance) == pytest.approx(truth[pair.a, pair.b], abs=1e-9)

    for group in find_groups(index=index):
        assert all((group.keep, match.id) in truth for match in group.duplicates)
    with Index(index) as opened:
        asked = values["0"] if isinstance(values["0"], str) else json.dumps(values["0"])
        assert {match.id for match in opened.query(asked)} == {
            "0",
            *(pair.b for pair in pairs if pair.a == "0"),
        }
        candidates = b"".join(
            b"%s\t%s\n" % (row["a"], row["b"]) for batch in opened.band() for row in batch.to_pylist()
        )
        verified = [row for batch in opened.verify(io.BytesIO(candidates)) for row in batch.to_pylist()]
    assert [(row["a"].decode(), row["b"].decode()) for row in verified] == [
        (pair.a, pair.b) for pair in pairs
    ]


def test_bad_vectors_are_named_and_skipped(here):
    vectors = [[1, 2], [1, 2, 3], [2, 4], [0, 0], [math.nan, 1], [3, -1], None]
    write_records(here / "v.jsonl", [{"id": f"v{row}", "v": vector} for row, vector in enumerate(vectors)])
    with Search("v.jsonl", vector_field="v", threshold=1) as search:
        assert [(pair.a, pair.b, pair.similarity) for pair in search.pairs()] == [("v0", "v2", 1)]
        details = {each.id: each.detail for each in search.skipped()}
    assert details.keys() == {"v1", "v3", "v4", "v6"}
    assert "3 numbers" in details["v1"] and "zero" in details["v3"] and "NaN" in details["v4"]


def test_bad_strings_are_named_and_skipped():
    with Search(
        {"short": "ff", "a": "ff00", "b": " FF01\n", "odd": "ffzz"},
        metric="hamming",
        hex=True,
        max_distance=1,
    ) as search:
        assert [(pair.a, pair.b, pair.distance) for pair in search.pairs()] == [("a", "b", 1)]
        assert [each.id for each in search.skipped()] == ["short", "odd"]


def test_rows_of_an_array_file_and_their_distance_in_the_output(here):
    np.save("points.npy", np.array([[0, 0], [9, 9], [3, 4]], np.float32))
    done = run("find", "points.npy", "--metric", "euclidean", "--max-distance", 5)
    assert done.lines == [{"a": "points.npy:1", "b": "points.npy:3", "similarity": 0.166667, "distance": 5}]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"metric": "hamming"}, "--max-distance"),
        ({"max_distance": 2}, "--metric"),
        ({"metric": "jaccard", "vector_field": "v"}, "cosine"),
        ({"metric": "hamming", "set_field": "s", "max_distance": 1}, "--set-field"),
    ],
)
def test_options_that_do_not_go_together(options, complaint):
    with pytest.raises(UsageError, match=complaint):
        find_pairs({"a": "x"}, **options)
