import json
import random
from collections import Counter

import pandas as pd
import pytest

from lshdedup import LshdedupError, UsageError, split
from tests.api.data_sets.builders import ENDINGS, Warnings, ids, load, save
from tests.support import families_of_texts, prose, run, true_pairs, write_files

HALVES = {"train": 0.5, "test": 0.5}


def chain(seed, length=3):
    """Each text matches only its neighbours."""
    words = prose(seed, 100 + 8 * length).split()
    return [" ".join(words[8 * link : 100 + 8 * link]) for link in range(length)]


def rows_in_chains(count):
    rng = random.Random(0)
    texts = [(n, text) for n in range(count) for text in chain(n, rng.choice([1, 1, 1, 2, 5]))]
    rng.shuffle(texts)
    return [
        {"id": f"r{at}", "text": text, "label": "abbbbbbbbc"[n % 10]} for at, (n, text) in enumerate(texts)
    ]


def test_no_pair_lies_in_two_parts_and_each_label_has_its_shares():
    rows, into = rows_in_chains(500), {"train": 0.8, "dev": 0.1, "test": 0.1}
    parts = split(rows, into=into, stratify="label", recall=0.9999)
    part_of = {row["id"]: name for name in parts for row in parts[name]}
    assert len(pairs := true_pairs({row["id"]: row["text"] for row in rows})) > 400
    assert all(len({part_of[id] for id in pair}) == 1 for pair in pairs)
    labels = Counter(row["label"] for row in rows)
    for name, own in parts.items():
        assert own == [row for row in rows if part_of[row["id"]] == name]
        for label, count in Counter(row["label"] for row in own).items():
            assert abs(count - into[name] * labels[label]) <= 2
    assert (
        split(rows, into=into, stratify="label", recall=0.9999)
        == parts
        != split(rows, into=into, stratify="label", seed=2)
    )


def test_labels_too_rare_to_share_out_still_add_up():
    frame = pd.DataFrame({"text": [prose(n // 2, 20) for n in range(400)]}, index=range(100, 500))
    parts = split(frame.assign(label=frame.index // 2), into={"train": 0.8, "test": 0.2}, stratify="label")
    assert [len(part) for part in parts.values()] == [320, 80]
    assert pd.concat(parts.values()).sort_index()[["text"]].equals(frame)


def test_excerpts_and_rows_with_other_pictures_stay_with_their_kin():
    wholes = [prose(n) for n in range(20)]
    parts = split([*(text[:300] for text in wholes), *wholes], into=HALVES, contained=True)
    assert {text[:300] for text in parts["train"]}.isdisjoint(text[:300] for text in parts["test"])
    chats = [{"text": [{"role": "user", "content": wholes[n % 4]}], "image": f"{n}.png"} for n in range(200)]
    assert [len({str(row["text"]) for row in part}) for part in split(chats, into=HALVES).values()] == [2, 2]


def test_a_chain_stays_whole_and_is_named_if_it_spoils_the_shares(tmp_path):
    source = save(
        tmp_path / "rows.jsonl", [{"id": id, "text": text} for id, text in zip("ABC", chain(0), strict=True)]
    )
    done = run(
        "split",
        source,
        "-o",
        tmp_path / "out",
        "--into",
        "train=0.5,test=0.5",
        "--stats",
        tmp_path / "s.json",
    )
    assert [ids(load(tmp_path / f"out/{name}.jsonl")) for name in HALVES] == [["A", "B", "C"], []]
    assert "test has 0.0% instead of 50.0%: the chain of 3 near-duplicates from A" in done.stderr
    assert "Split into train 3 (100.0%), test 0 (0.0%)" in done.stderr
    assert json.loads((tmp_path / "s.json").read_text())["parts"]["train"] == {"documents": 3, "share": 1}


@pytest.mark.parametrize("ending", ENDINGS)
def test_each_format_is_split_into_its_own(tmp_path, ending):
    rows = [{"id": f"r{n}", "text": prose(n % 10)} for n in range(20)]
    reached = split(
        save(tmp_path / f"rows.{ending}", rows), tmp_path / "out", into="a=0.7,b=0.3", text_fields="text"
    )
    a, b = (load(tmp_path / f"out/{name}.{ending}") for name in "ab")
    assert [row for row in rows if row not in b] == a and len(b) == reached["b"]["documents"] == 6
    assert {row["text"] for row in a}.isdisjoint(row["text"] for row in b)


def test_a_folder_gives_folders_and_a_stream_a_name_by_its_format(tmp_path):
    texts = {f"in/{id}.txt": text for id, text in families_of_texts(6).items()}
    write_files(tmp_path, texts)
    split(tmp_path / "in", tmp_path / "out", into=HALVES)
    assert sorted(f"in/{path.name}" for path in (tmp_path / "out").glob("t*/*")) == sorted(texts)
    lines = '{"text": "one"}\nnot a record\n{"text": ""}\n{"text": "two"}\n'
    run("split", "-", "-o", tmp_path / "piped", "--into", "a=.5,b=.5", input=lines)
    written = [(tmp_path / f"piped/{name}.jsonl").read_text().splitlines() for name in "ab"]
    assert sorted(written[0] + written[1]) == sorted(lines.splitlines()) and len(written[0]) == 2


@pytest.mark.parametrize(
    ("into", "cause"),
    [
        ("a=0.8,b=0.3", "add up to 1.1"),
        ("a=0.5,A=0.5", "twice"),
        ("../a=1", "../a"),
        ("a=1,b=0", "above 0"),
        ("a=nan", "nan"),
    ],
)
def test_wrong_shares_are_refused(into, cause):
    with pytest.raises(UsageError, match=cause):
        split(["text"], into=into)


def test_nothing_is_written_unless_all_is(tmp_path):
    source, out = save(tmp_path / "rows.jsonl.gz", rows_in_chains(300)), tmp_path / "out"
    assert "add up to 0.9" in run("split", source, "-o", out, "--into", "a=0.8,b=0.1", expect=2).stderr
    with pytest.raises(UsageError, match="'lable'"):
        split(source, out, into=HALVES, stratify="lable")
    with pytest.raises(LshdedupError, match="not an empty folder"):
        split(source, tmp_path, into=HALVES)
    source.write_bytes(source.read_bytes()[:-500])
    with pytest.raises(LshdedupError, match="cannot be read to its end"):
        split(source, out, into=HALVES, observer=Warnings())
    assert list(tmp_path.iterdir()) == [source]
