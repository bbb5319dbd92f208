"""Candidates follow the S-curve, and no shortcut through big buckets changes an answer."""

import random
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lshdedup import Index, Search, find_groups, find_pairs
from lshdedup.engines.budget import Budget
from lshdedup.request.settings import SKETCHES
from lshdedup.stages import band
from lshdedup.stages.band import buckets, prefix_filter
from tests.support import by_ids, families_of_texts, prose, true_pairs, write_records


def candidates_of(index, **options):
    with Index(index, **options) as opened:
        return [row for batch in opened.band() for row in batch.to_pylist()]


def share_of_candidates(tmp_path, union, similarity, pairs=1500, **options):
    """Among pairs of just that similarity, none of which shares a word with another pair."""
    texts, own = {}, (union - round(similarity * union)) // 2
    for pair in range(pairs):
        words = [f"p{pair}w{word}" for word in range(union)]
        texts[f"{pair}a"], texts[f"{pair}b"] = " ".join(words[own:]), " ".join(words[: union - own])
    with Index(tmp_path / "index", shingle="word:1", **options) as index:
        index.shingle(texts, rebuild=True)
        index.minhash()
    rows = [row for row in candidates_of(tmp_path / "index") if row["a"][:-1] == row["b"][:-1]]
    return len(rows) / pairs


@pytest.mark.parametrize("sketch", SKETCHES)
@pytest.mark.parametrize("union", [10, 100])
@pytest.mark.parametrize("similarity", [0.2, 0.4, 0.6, 0.8])
def test_candidates_follow_the_s_curve(tmp_path, similarity, union, sketch):
    share = share_of_candidates(tmp_path, union, similarity, bands=20, rows=5, sketch=sketch)
    assert share == pytest.approx(1 - (1 - similarity**5) ** 20, abs=0.04)


@pytest.mark.parametrize("similarity", [0.2, 0.4, 0.6])
def test_candidates_follow_the_curve_of_any_construction(tmp_path, similarity):
    share = share_of_candidates(tmp_path, 20, similarity, construction="or:4,and:4,and:4,or:4")
    assert share == pytest.approx(1 - (1 - (1 - (1 - similarity) ** 4) ** 16) ** 4, abs=0.04)


small_texts = st.lists(st.sampled_from("abcdefgh"), max_size=8).map(" ".join)


@settings(max_examples=40)
@given(
    st.lists(small_texts, max_size=25),
    st.sampled_from([0.05, 0.3, 0.5, 0.8, 1]),
    st.sampled_from(["word:1", "word:2", "char:3"]),
)
def test_pairs_equal_brute_force(texts, threshold, shingle):
    texts = {f"d{number}": text for number, text in enumerate(texts)}
    found = find_pairs(texts, threshold=threshold, shingle=shingle, recall=0.999999)
    assert by_ids(found) == true_pairs(texts, threshold, shingle)


def crowd(count):
    """Texts of many lengths that share a body, so that they fall on both sides of 0.8."""
    rng, body = random.Random(4), prose("body", 60)
    texts = {
        f"d{number}": f"{body} {prose(number, rng.choice([3, 7, 9, 14, 25, 25, 25, 25]))}"
        for number in range(count)
    }
    return texts | {f"e{number}": texts[f"d{number}"] + " tail" for number in range(0, count, 20)}


@pytest.mark.parametrize("against", [False, True])
def test_the_prefix_filter_changes_no_answer(tmp_path, monkeypatch, against):
    texts = crowd(400)
    source = write_records(tmp_path / "a.jsonl", dict(list(texts.items())[::2]))
    other = write_records(tmp_path / "b.jsonl", dict(list(texts.items())[1::2]))
    arguments = {"sources": source, "against": other} if against else {"sources": [source, other]}
    plan = {"bands": 6, "rows": 2}
    monkeypatch.setattr(prefix_filter, "_FEW_PAIRS", 10**18)
    plain = find_pairs(**arguments, **plan), find_groups(**arguments, **plan)

    ranked = []
    monkeypatch.setattr(prefix_filter, "_FEW_PAIRS", 0)
    monkeypatch.setattr(
        band, "rank_prefixes", lambda *given: ranked.append(prefix_filter.rank_prefixes(*given)) or ranked[-1]
    )
    assert (find_pairs(**arguments, **plan), find_groups(**arguments, **plan)) == plain
    assert ranked and all(ranked)
    assert by_ids(plain[0]).items() <= true_pairs(texts).items() and len(plain[0]) > 500


def test_boilerplate_gives_few_candidates_and_all_its_pairs(tmp_path):
    body = prose("body", 154)
    texts = {f"d{number}": f"{body} {prose(number, 50)}" for number in range(6000)}
    texts |= {
        f"e{number}": f"{texts[f'd{number}']} {prose(-number - 1, 8)}" for number in range(0, 6000, 300)
    }
    pairs = find_pairs(texts, index=tmp_path / "index")
    assert [(pair.a, pair.b) for pair in pairs] == [
        (f"d{number}", f"e{number}") for number in range(0, 6000, 300)
    ]
    assert len(candidates_of(tmp_path / "index")) < len(texts)


def test_an_enormous_answer_streams_and_points_to_groups(caplog):
    with Search((str(number), "the very same words in every record") for number in range(40_000)) as search:
        first = list(islice(search.pairs(), 5))
    assert [(pair.a, pair.b, pair.similarity) for pair in first] == [
        ("0", str(number), 1) for number in range(1, 6)
    ]
    assert "lshdedup groups" in caplog.text


def test_many_copies_of_near_duplicates_give_every_pair_once():
    texts = {f"{number}": prose(1) + " end" * (number % 2) for number in range(700)}
    assert len(by_ids(find_pairs(texts))) == 700 * 699 // 2


def test_a_low_threshold_on_many_records_takes_more_rows_and_keeps_its_recall(tmp_path):
    rng = np.random.default_rng(2)
    records = ["".join(row) for row in rng.choice(list("abcdef"), (30_000, 40))]
    texts = {f"r{number}": text for number, text in enumerate(records)}
    planted = {f"p{number}": records[number][:30] + records[-number][:10] for number in range(1, 400)}
    wanted = {frozenset((id, f"r{id[1:]}")) for id in planted}
    with Search(texts | planted, shingle="char:3", threshold=0.5, index=tmp_path / "index") as search:
        found, plan = by_ids(search.pairs()), search.summary().plan
    assert plan["rows"] > 3 and plan["hashes"] > 128 and plan["recall"] >= 0.99
    wanted &= {ids for ids in wanted if true_pairs({id: (texts | planted)[id] for id in ids}, 0.5, "char:3")}
    assert len(wanted & found.keys()) >= 0.99 * len(wanted) > 300
    with Index(tmp_path / "index") as index:
        assert index.update(write_records(tmp_path / "more.jsonl", {"more": records[0]})).plan == plan


def test_the_answer_is_the_same_at_any_jobs_and_memory(tmp_path):
    source = write_records(tmp_path / "data.jsonl", families_of_texts(2500))
    roomy = find_pairs(source, jobs=3)
    assert len(roomy) > 7000
    assert find_pairs(source, jobs=1, memory="64MB") == roomy


@pytest.mark.parametrize("thread_memory", [4000, 1 << 26])
def test_dropping_lonely_keys_before_the_sort_loses_no_candidate(tmp_path, monkeypatch, thread_memory):
    texts = families_of_texts(150) | {f"alone{number}": prose(-number) for number in range(1, 300)}
    find_pairs(texts, index=tmp_path / "index")
    monkeypatch.setattr(Budget, "of", lambda *_: Budget(2, thread_memory))
    plain, counts, sieve = candidates_of(tmp_path / "index"), [], buckets.drop_lonely

    def counting(entries, *rest):
        counts.append((len(entries), left := sieve(entries, *rest)))
        return left

    monkeypatch.setattr(buckets, "_FEWEST_SIFTED", 1)
    monkeypatch.setattr(buckets, "drop_lonely", counting)
    assert candidates_of(tmp_path / "index") == plain and len(plain) >= 450
    given, left = np.sum(counts, axis=0)
    assert left < 0.8 * given


def test_buckets_split_by_key_and_spilled_give_the_same_pairs(monkeypatch):
    texts = families_of_texts(200)
    whole = find_pairs(texts)
    monkeypatch.setattr(Budget, "of", lambda *_: Budget(2, 4000))
    assert find_pairs(texts) == whole
    assert len(whole) >= 600
