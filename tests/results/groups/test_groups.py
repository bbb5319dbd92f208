"""Groups against brute force. A recall of all but 1 makes the expected groups exact."""

import os
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lshdedup import LshdedupError, Observer, Search, find_groups
from tests.support import edited, jaccard, prose, true_pairs, write_files, write_records

SURE = {"threshold": 0.7, "shingle": "word:1", "bands": 40, "rows": 2}  # misses one pair in 10^11
MEASURES = {
    "first": lambda record: 0,
    "longest": lambda record: -len(record["text"]),
    "shortest": lambda record: len(record["text"]),
    "newest": lambda record: -record["time"],
    "oldest": lambda record: record["time"],
}


def window(start, length):
    return " ".join(f"w{number}" for number in range(start, start + length))


# Windows on one row of words make copies, chains and strangers, and the empty one has no words.
texts = st.builds(window, st.integers(0, 14), st.sampled_from([0, 10, 12, 13]))
corpora = st.lists(
    st.fixed_dictionaries(
        {
            "text": texts,
            "folder": st.sampled_from("abc"),
            "time": st.integers(1, 3),
            "likes": st.sampled_from([None, -1, 2, 2.5, 10]),
        }
    ),
    min_size=2,
    max_size=16,
)


def expected_groups(texts, best_first, linkage="keeper", references=()):
    """Each dropped id with its keeper."""
    pairs = true_pairs(texts, SURE["threshold"], SURE["shingle"])
    if references:
        pairs = {pair for pair in pairs if len(pair & set(references)) == 1}
    keepers = {}
    for leader in best_first:
        reached = [] if leader in keepers else [leader]
        keepers.setdefault(leader, leader)
        for member in reached:
            for other in best_first:
                if other not in keepers and frozenset((member, other)) in pairs:
                    keepers[other] = leader
                    reached += [other] if linkage == "connected" else []
    return {id: keeper for id, keeper in keepers.items() if id != keeper and id not in references}


def assert_groups(groups, texts, expected):
    members = [id for group in groups for id in (group.keep, *(each.id for each in group.duplicates))]
    assert len(members) == len(set(members))
    assert {each.id: group.keep for group in groups for each in group.duplicates} == expected
    for group in groups:
        similarities = [each.similarity for each in group.duplicates]
        exact = [float(jaccard(texts[group.keep], texts[each.id], "word:1")) for each in group.duplicates]
        assert similarities == pytest.approx(exact)
        assert similarities == sorted(similarities, reverse=True)


@pytest.mark.parametrize("keep", MEASURES)
@settings(max_examples=12)
@given(corpora, st.sampled_from(["keeper", "connected"]), st.booleans(), st.booleans())
def test_files_group_as_by_brute_force(tmp_path_factory, keep, records, linkage, prefers, has_reference):
    root = tmp_path_factory.mktemp("files")
    by_id = {f"{root}/{record['folder']}/{at:02}.txt": record for at, record in enumerate(records)}
    texts = {id: record["text"] for id, record in by_id.items()}
    write_files(root, texts)
    for id, record in by_id.items():
        os.utime(id, (0, record["time"]))
    (root / "c").mkdir(exist_ok=True)
    references = [id for id in by_id if has_reference and by_id[id]["folder"] == "c"]

    def rank(id):
        preference = "bca".index(by_id[id]["folder"]) if prefers else 0
        return id not in references, preference, MEASURES[keep](by_id[id]), id

    options = {"prefer": ["b", "c/*.txt"] if prefers else [], "against": [root / "c"] if references else []}
    groups = find_groups(root, keep=keep, linkage=linkage, **options, **SURE)
    assert_groups(groups, texts, expected_groups(texts, sorted(by_id, key=rank), linkage, references))


@settings(max_examples=30)
@given(corpora, st.sampled_from(["likes", "likes:min"]), st.sampled_from(["first", "longest"]), st.booleans())
def test_records_group_and_filter_as_by_brute_force(tmp_path_factory, records, keep_by, keep, prefers):
    root = tmp_path_factory.mktemp("records")
    records = [{**record, "id": f"{record['folder']}{at}"} for at, record in enumerate(records)]
    records[0]["likes"] = 3
    texts = {record["id"]: record["text"] for record in records}

    def rank(record):
        likes = (record["likes"] or 0) * (1 if keep_by.endswith("min") else -1)
        return prefers and record["folder"] != "b", record["likes"] is None, likes, MEASURES[keep](record)

    expected = expected_groups(texts, [record["id"] for record in sorted(records, key=rank)])
    source = write_records(root / "in.jsonl", records)
    with Search(source, keep=keep, keep_by=keep_by, prefer=["b[0-9]*"] * prefers, **SURE) as search:
        assert_groups(list(search.groups()), texts, expected)
        removed = [id.decode() for batch in search.filter(root / "out") for id in batch["id"].to_pylist()]
    assert removed == [id for id in texts if id in expected]
    kept = write_records(root / "kept", [record for record in records if record["id"] not in expected])
    assert (root / "out").read_bytes() == kept.read_bytes()


def test_a_chain_drops_nothing_for_a_keeper_that_it_does_not_match():
    chain = {"a": window(0, 10), "b": window(1, 10), "c": window(2, 10)}
    assert_groups(find_groups(chain, **SURE), chain, {"b": "a"})
    assert_groups(find_groups(chain, linkage="connected", **SURE), chain, {"b": "a", "c": "a"})


@pytest.mark.parametrize("linkage", ["keeper", "connected"])
@pytest.mark.parametrize("references", [0, 60])
def test_large_clusters(here, linkage, references):
    rng, template = random.Random(1), prose("template", 30)
    members = [edited(template, seed, rng.randrange(5)) for seed in range(200)]
    members += [window(start // 2, 20) for start in range(40)] + [prose("copied", 20)] * 130
    rng.shuffle(members)
    texts = {f"r{at}": text for at, text in enumerate(members)}
    reference_ids, ids = list(texts)[:references], list(texts)[references:]
    source = write_records(here / "in.jsonl", {id: texts[id] for id in ids})
    against = write_records(here / "ref.jsonl", {id: texts[id] for id in reference_ids}) if references else []
    groups = find_groups(source, against=against, keep="shortest", linkage=linkage, **SURE)
    order = sorted(texts, key=lambda id: (id not in reference_ids, len(texts[id])))
    assert_groups(groups, texts, expected_groups(texts, order, linkage, reference_ids))
    assert references or sum(len(group.duplicates) > 128 for group in groups) == 2


@pytest.mark.parametrize(
    ("linkage", "options"),
    [
        ("keeper", SURE),
        ("connected", SURE),
        ("keeper", {"contained": True, "threshold": 0.83, "shingle": "word:1"}),
    ],
)
def test_tasks_that_run_ahead_change_no_group(here, linkage, options):
    """Each task guesses that its first of a chain will stay, and an earlier task often proves it wrong."""
    rng = random.Random(1)
    starts = [1000 * rng.randrange(3) + rng.randrange(40) for _ in range(800)]
    texts = {f"r{at}": f"{window(start, 30)} own{at}" for at, start in enumerate(starts)}
    keepers = {}
    for at, start in enumerate(starts):  # windows up to 4 apart share 26 of their 31 words, and match
        if linkage == "connected":
            keepers[at] = next(other for other in range(at + 1) if starts[other] // 1000 == start // 1000)
        else:
            near = (other for other in range(at) if abs(starts[other] - start) <= 4)
            keepers[at] = next((other for other in near if keepers[other] == other), at)
    expected = {f"r{at}": f"r{keeper}" for at, keeper in keepers.items() if at != keeper}
    source = write_records(here / "in.jsonl", texts)
    for jobs in (1, 4):
        assert_groups(find_groups(source, linkage=linkage, jobs=jobs, **options), texts, expected)


@pytest.mark.parametrize(
    ("values", "keep_by", "kept"),
    [
        (["9", "10", "n/a"], "v", "1"),
        ([str(2**60), str(2**60 + 1), "1"], "v:max", "1"),
        (["", "2024-03-01", "2023-12-31"], "v:min", "2"),
    ],
)
def test_keep_by_compares_numbers_as_numbers_and_dates_as_text(here, values, keep_by, kept):
    (here / "in.csv").write_text("id,v,text\n" + "".join(f"{at},{v},same\n" for at, v in enumerate(values)))
    assert [group.keep for group in find_groups("in.csv", keep_by=keep_by)] == [kept]


def test_a_policy_that_can_decide_nothing_is_pointed_out(here):
    class Listener(Observer):
        def warn(self, message, repeated=False):
            warnings.append(message)

    warnings = []
    write_records(here / "in.jsonl", {"a": "same", "b": "same"})
    assert find_groups("in.jsonl", prefer=["finall/*", "b"], observer=Listener())[0].keep == "b"
    assert len(warnings) == 1 and "finall/*" in warnings[0]
    with pytest.raises(LshdedupError, match="'likes'"):
        find_groups("in.jsonl", keep_by="likes")
