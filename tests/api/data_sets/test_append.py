import gzip
import io
import json
import random
import shutil

import pytest

from lshdedup import Index, LshdedupError, Search, UsageError, deduplicate, find_pairs
from lshdedup.index.access import Writer
from tests.api.data_sets.builders import Warnings, ids, load, save
from tests.support import edited, prose, run, true_pairs, write_files

FOX, TIDES = "the quick brown fox jumps over the lazy dog", "tides rise because the moon pulls on the sea"
DAY_1, DAY_2 = [{"id": "a", "text": FOX}], [{"id": "b", "text": FOX}, {"id": "c", "text": TIDES}]


def append(source, index, out=None, observer=None, **options):
    """The rows, and the log."""
    stream = io.BytesIO()
    with Search(source, index=index, append=True, observer=observer or Warnings(), **options) as search:
        log = [row for batch in search.filter(out or stream) for row in batch.to_pylist()]
    return list(map(json.loads, stream.getvalue().splitlines())), log


def test_a_day_is_known_by_its_content_whatever_its_name(tmp_path):
    def day(name, rows):
        done = run("filter", save(tmp_path / name, rows), "--index", tmp_path / "i", "--append", "-q")
        (tmp_path / name).unlink()
        return ids(done.lines), done.stderr

    (tmp_path / "retry").mkdir()
    assert day("day1.jsonl", DAY_1) == (["a"], "")
    assert day("day1.jsonl", DAY_2) == (["c"], "")
    kept, said = day("retry/day2.jsonl", DAY_2)
    assert kept == ["c"] and "appended before" in said
    assert day("day2.jsonl", DAY_1)[0] == ["a"]
    assert [(pair.a, pair.b) for pair in find_pairs(index=tmp_path / "i")] == [("a", "b")]


class Killed(BaseException):
    pass


def test_ten_days_with_kills_and_retries_give_the_rows_of_one_run(tmp_path, monkeypatch):
    def killed(*_):
        raise Killed

    rng, index = random.Random(0), tmp_path / "i"
    texts = {
        f"r{n}": edited(prose(rng.randrange(60)), rng.randrange(4), rng.randrange(3)) for n in range(300)
    }
    pairs, expected = true_pairs(texts), []
    for id in texts:
        expected += [id] * all(frozenset((id, keeper)) not in pairs for keeper in expected)
    rows = [{"id": id, "text": text} for id, text in texts.items()]
    days, results = [rows[start : start + 30] for start in range(0, 300, 30)], []
    for number, day in enumerate(days):
        source = save(tmp_path / "today.jsonl", day)
        if number % 3 == 1:  # a day that is killed and never comes again must drop nothing later
            with monkeypatch.context() as patch, pytest.raises(Killed):
                patch.setattr(Writer, "write_manifest", killed)
                append(save(tmp_path / "lost.jsonl", days[number + 1]), index)
        results.append(append(source, index, recall=0.99999))
        source.unlink()
        earlier = rng.randrange(number + 1)
        assert (
            append(save(tmp_path / f"retry{number}.jsonl", days[earlier]), index, threshold=0.5)
            == results[earlier]
        )
    assert [id for kept, _ in results for id in ids(kept)] == expected and 60 < len(expected) < 200


def test_a_shard_packed_anew_is_a_retry_and_no_other_shard_replaces_its_copy(tmp_path):
    source, out, index = save(tmp_path / "day.jsonl.gz", DAY_1), tmp_path / "clean.jsonl.gz", tmp_path / "i"
    append(source, index, out)
    source.write_bytes(gzip.compress(gzip.decompress(source.read_bytes()), 1))
    append(source, index, out)
    assert load(out) == DAY_1 and not list(tmp_path.glob("*.replaced"))
    append(save(source, DAY_1 + DAY_2), index, out, warnings := Warnings())
    assert ids(load(out)) == ["c"] and "clean.jsonl.gz.replaced" in warnings[0]
    assert json.loads(gzip.decompress((tmp_path / "clean.jsonl.gz.replaced").read_bytes())) == DAY_1[0]


@pytest.mark.parametrize("same", [[], ["bytes"], ["text"], ["numbers"]])
def test_folders_of_documents_and_tables_are_appended_too(tmp_path, same):
    for day, texts, kept in (
        (1, [FOX], ["0"]),
        (2, [FOX, TIDES, TIDES], ["1"]),
        (3, [FOX, TIDES, TIDES], ["1"]),
    ):
        folder = write_files(tmp_path / "in", {str(n): text for n, text in enumerate(texts)})
        append(folder, tmp_path / "i", out := tmp_path / str(day), same=same)
        shutil.rmtree(folder)
        assert [path.name for path in out.iterdir()] == kept
    options = {"index": tmp_path / "frames", "append": True, "same": same}
    assert [ids(deduplicate(day, **options)) for day in (DAY_1, DAY_2, DAY_2)] == [["a"], ["c"], ["c"]]


def test_a_bad_row_fails_strict_only_on_its_own_day(tmp_path):
    flags = "--index", tmp_path / "i", "--append", "--strict"
    run("filter", save(tmp_path / "1.jsonl", [*DAY_1, {"id": "x"}]), *flags, expect=3)
    assert ids(run("filter", save(tmp_path / "2.jsonl", DAY_2), *flags).lines) == ["c"]


def test_whatever_would_undo_an_earlier_day_is_refused(tmp_path):
    source, index = save(tmp_path / "day.jsonl", DAY_2), tmp_path / "i"
    assert (
        "--keep could undo"
        in run("filter", source, "--index", index, "--append", "--keep", "longest", expect=2).stderr
    )
    for other in (
        {"keep_by": "n"},
        {"prefer": "c"},
        {"linkage": "connected"},
        {"contained": True},
        {"same": "field:n"},
    ):
        with pytest.raises(UsageError, match="--append"):
            append(source, index, **other)
    assert not index.exists()
    find_pairs(source, index=tmp_path / "plain")
    with pytest.raises(UsageError, match="not made with --append"):
        append(source, tmp_path / "plain")
    append(source, index, keep="first")
    with pytest.raises(UsageError, match="final shards"):
        find_pairs(source, index=index)
    with pytest.raises(UsageError, match="final shards"), Index(index) as opened:
        opened.forget(source)


@pytest.mark.parametrize("lost", ["shingles", "files", "dropped"])
def test_a_shard_or_an_index_that_is_damaged_is_refused(tmp_path, lost):
    source, index = save(tmp_path / "day.jsonl.gz", [{"text": prose(n)} for n in range(300)]), tmp_path / "i"
    whole = source.read_bytes()
    source.write_bytes(whole[:-500])
    with pytest.raises(LshdedupError, match="cannot be read to its end"):
        append(source, index, tmp_path / "out.jsonl.gz")
    source.write_bytes(whole)
    append(source, index, tmp_path / "out.jsonl.gz")
    assert len(load(tmp_path / "out.jsonl.gz")) == 300
    shutil.rmtree(index / lost)
    for _ in range(2):
        with pytest.raises(LshdedupError, match="lost some of what earlier runs kept"):
            append(save(tmp_path / "next.jsonl", DAY_2), index)
