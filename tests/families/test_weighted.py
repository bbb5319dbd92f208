"""`--weights rarity`, against the formula worked out in plain Python."""

import math
from itertools import combinations

import numpy as np
import pytest

from lshdedup import Index, Search, UsageError, compare, find_groups, find_pairs
from lshdedup.families.items import Items
from lshdedup.families.weighted import Rarity, WeightedJaccard
from lshdedup.request.settings import Scheme, Target
from lshdedup.stages.minhash import weighing
from lshdedup.workspace import Workspace
from tests.linking import measure_among, two_tables
from tests.support import by_ids, run, write_files, write_records

TEXTS = two_tables(200, seed=1)[0] | {"blank": "..."}
WEIGHTED = {"shingle": "char:3", "threshold": 0.4, "weights": "rarity", "recall": 0.99999}


def weighted_pairs(texts):
    similarity = measure_among(texts)
    scores = {frozenset(ids): similarity(*ids) for ids in combinations(texts, 2)}
    return pytest.approx({ids: score for ids, score in scores.items() if score >= 0.4}, abs=1e-9)


def test_a_shingle_counts_by_how_few_hold_it():
    texts = {"a": "acme ltd", "b": "acme inc", "c": "zenith ltd", "d": "orion ltd"}
    one, two, three = (math.log(1 + 4 / holders) ** 2 for holders in (1, 2, 3))
    [pair] = find_pairs(texts, shingle="word:1", threshold=0.2, weights="rarity")
    assert (pair.a, pair.b, pair.similarity) == ("a", "b", pytest.approx(two / (one + two + three)))


@pytest.mark.parametrize("at_once", [100, 1 << 21])
def test_every_pair_is_found_with_its_exact_value(monkeypatch, at_once):
    monkeypatch.setattr(weighing, "_MOST_AT_ONCE", at_once)
    assert by_ids(find_pairs(TEXTS, **WEIGHTED)) == weighted_pairs(TEXTS)


def test_the_items_of_a_set_are_weighed_too(here):
    write_records(here / "sets.jsonl", [{"id": id, "tags": text.split()} for id, text in TEXTS.items()])
    words = {id: text.replace("...", "dots") for id, text in TEXTS.items()}
    options = {"threshold": 0.4, "weights": "rarity", "recall": 0.99999}
    assert by_ids(find_pairs("sets.jsonl", set_field="tags", **options)) == pytest.approx(
        by_ids(find_pairs(words, shingle="word:1", **options))
    )


def test_groups_and_their_report_go_by_the_weighted_value():
    similarity, groups = measure_among(TEXTS), find_groups(TEXTS, keep="longest", **WEIGHTED)
    members = [(group.keep, each) for group in groups for each in group.duplicates]
    assert all(each.similarity == pytest.approx(similarity(keep, each.id)) for keep, each in members)
    staying = TEXTS.keys() - {each.id for _, each in members}
    assert max(similarity(*ids) for ids in combinations(staying, 2)) < 0.4
    with Search(TEXTS, **WEIGHTED) as search:
        assert "weighted by rarity" in search.report() and search.summary().weights == "rarity"


def test_an_index_is_weighed_as_it_now_is_and_keeps_no_weights(here):
    texts = {f"docs/{id}": text for id, text in TEXTS.items()}
    write_files(here, texts)
    plain = find_pairs("docs", index="work", shingle="char:3", threshold=0.4)
    assert by_ids(find_pairs(index="work", **WEIGHTED)) == weighted_pairs(texts)
    assert find_pairs(index="work") == plain
    for name in list(texts)[::7]:
        (here / name).unlink()
        del texts[name]
    assert by_ids(find_pairs("docs", index="work", **WEIGHTED)) == weighted_pairs(texts)
    with Index("work") as index:
        [same, *_] = index.query(texts["docs/a1"])
    assert same.similarity == 1


@pytest.mark.parametrize("threshold", [0.1, 0.3])
def test_two_sides_at_a_low_threshold_miss_no_pair(here, threshold):
    left, right = two_tables(150, seed=2)
    options = WEIGHTED | {"against": write_records(here / "right.jsonl", right), "threshold": threshold}
    similarity = measure_among(left | right)
    scores = {(a, b): score for a in left for b in right if (score := similarity(a, b)) >= threshold}
    found = find_pairs(left, **options | {"recall": 0.01})
    assert len(found) == len(scores)
    assert {(pair.a, pair.b): pair.similarity for pair in found} == pytest.approx(scores, abs=1e-9)
    groups = find_groups(left, keep="longest", **options)
    members = {(each.id, group.keep): each.similarity for group in groups for each in group.duplicates}
    assert members == pytest.approx({ids: scores[ids] for ids in members})
    assert sorted(a for a, _ in members) == sorted({a for a, _ in scores})


def test_a_few_rare_shingles_find_their_holder_among_many_documents(here):
    right = {f"b{number}": f"common own{number} more{number}" for number in range(300)}
    left = {"a": "common own7 other", "stranger": "common to all"}
    options = {"shingle": "word:1", "threshold": 0.1, "weights": "rarity"}
    [pair] = find_pairs(left, against=write_records(here / "right.jsonl", right), **options)
    expected = measure_among(left | right, "word:1")("a", "b7")
    assert (pair.a, pair.b, pair.similarity) == ("a", "b7", pytest.approx(expected))


def test_compare_takes_its_weights_and_shingles_from_an_index(here):
    with Index("work", shingle="word:1") as index:
        index.update({"a": "acme ltd", "b": "acme inc", "c": "zenith ltd", "d": "orion ltd"})
    one, two, three = (math.log(1 + 4 / holders) ** 2 for holders in (1, 2, 3))
    found = compare("acme ltd", "acme unheard", weights="rarity", index="work")
    expected = two / (one + two + three), two / (two + three), two / (two + one)
    assert (found.similarity, found.a_in_b, found.b_in_a) == pytest.approx(expected)
    assert found.estimate == pytest.approx(found.similarity, abs=0.15)
    for half in {"weights": "rarity"}, {"index": "work"}:
        with pytest.raises(UsageError, match="--weights rarity and --index DIR together"):
            compare("a", "b", **half)
    (here / "shared.toml").write_text('index = "work"\nshingle = "word:1"')
    command = "compare", "--text", "acme ltd", "acme inc", "--config", "shared.toml"
    assert run(*command).lines[0]["similarity"] == pytest.approx(1 / 3, abs=1e-6)
    assert run(*command, "--weights", "rarity").lines[0]["similarity"] == pytest.approx(expected[0], abs=1e-6)


@pytest.mark.parametrize("holders", [(2, 2, 2), (2, 900, 30), (900, 2, 900)])
def test_hashes_agree_as_often_as_the_weighted_similarity(tmp_path, holders):
    shingles = np.random.default_rng(1).integers(2**64, size=60, dtype=np.uint64)
    counted = [(shingles, np.repeat(holders, 20))]
    family = WeightedJaccard(Scheme(), Target(), Rarity.of(counted, 60, 1000, Workspace(str(tmp_path), 0)))
    signatures = family.sign(Items(np.append(shingles[:40], shingles[20:]), np.array([0, 40, 80])), 10_000)
    weights = [math.log(1 + 1000 / each) ** 2 for each in holders]
    assert np.mean(signatures[0] == signatures[1]) == pytest.approx(weights[1] / sum(weights), abs=0.015)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "cosine"}, "goes with --metric jaccard"),
        ({"hex": True, "max_distance": 1}, "goes with --metric jaccard"),
        ({"same": ["bytes"]}, "measures nothing"),
        ({"sketch": "classic"}, "--sketch cannot apply"),
        ({"weights": "idf"}, "must be one of none, rarity"),
    ],
)
def test_what_cannot_go_with_it_is_refused(options, message):
    with pytest.raises(UsageError, match=message):
        find_pairs({"a": "00ff", "b": "00fe"}, **{"weights": "rarity"} | options)
