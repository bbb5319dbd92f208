import json
import math
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from lshdedup import Index, LshdedupError, UsageError
from tests.index.builders import OTHER, TEXT, TEXTS, Listener, contents, update, write
from tests.support import COMMAND, edited, families_of_texts, jaccard, run, write_records

pytestmark = pytest.mark.usefixtures("here")


def found(matches):
    return [(match.id, round(match.similarity, 6)) for match in matches]


def scan(texts, query, threshold):
    scores = [(id, round(float(jaccard(query, text)), 6)) for id, text in texts.items()]
    return sorted((each for each in scores if each[1] >= threshold), key=lambda each: -each[1])


def test_first_queries_may_come_from_several_threads():
    texts = {f"many.jsonl:{row}": f"record {row}" for row in range(1, 20_001)}
    write_records(Path("many.jsonl"), [{"text": text} for text in texts.values()])
    update("many.jsonl", memory="64MB")
    asked = list(texts)[-8:]
    together = threading.Barrier(len(asked))

    def ask(index, id):
        together.wait()
        return found(index.query(texts[id]))

    usual_interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        for _ in range(20):
            with Index("idx") as index, ThreadPoolExecutor(len(asked)) as threads:
                assert list(threads.map(partial(ask, index), asked)) == [[(id, 1)] for id in asked]
    finally:
        sys.setswitchinterval(usual_interval)


def test_answers_are_those_of_an_exact_scan_best_first():
    texts = families_of_texts(10)
    update(texts, threshold=0.5, recall=0.999999)
    before = contents()
    with Index("idx", observer=(heard := Listener())) as index:
        for seed, text in enumerate(list(texts.values())[::3]):
            wanted = scan(texts, query := edited(text, seed), 0.5)
            assert len(wanted) > 2 and found(index.query(query)) == wanted
            assert found(index.query(query, top=2)) == wanted[:2]
        assert index.query(OTHER) == []
        with pytest.raises(UsageError, match="--top must be 1 or more"):
            index.query(OTHER, top=0)
    assert contents() == before and not heard.warnings


def test_files_folders_and_records_are_read_as_the_indexed_ones_were():
    write(TEXTS | {"new/page.html": f"<p>{OTHER}</p>", "new/blank.txt": "-", "new/bad.docx": b"PK\x03\x04"})
    write_records(Path("new/more.jsonl"), {"r1": TEXT, "r2": "nothing like it"})
    update("docs")
    with Index("idx") as index:
        answers = {answer.query: answer for answer in index.query_files("new")}
        with pytest.raises(LshdedupError, match="absent does not exist"):
            index.query_files("absent")
    assert found(answers["new/page.html"].matches) == [("docs/d.txt", 1)]
    assert found(answers["r1"].matches) == scan(TEXTS, TEXT, 0.8)
    assert (answers["r2"].matches, answers["r2"].skipped) == ((), None)
    assert answers["new/blank.txt"].skipped == "no words"
    assert answers["new/bad.docx"].skipped.startswith("damaged")


def test_what_was_deleted_is_not_found_and_an_empty_index_finds_nothing():
    write(TEXTS)
    with Index("idx") as index:
        index.update("docs")
        os.unlink("docs/d.txt")
        assert found(index.query(OTHER)) == [("docs/d.txt", 1)]
        index.update("docs")
        assert index.query(OTHER) == []
        index.forget("docs")
        assert index.query(TEXT) == []


def test_a_lower_threshold_says_what_recall_it_has_and_how_to_raise_it():
    update(TEXTS)

    def warnings(threshold):
        with Index("idx", threshold=threshold, observer=(heard := Listener())) as index:
            assert found(index.query(TEXT)) == scan(TEXTS, TEXT, threshold)
        return heard.warnings

    (warning,) = warnings(0.5)
    assert f"recall is {math.floor(1000 * (1 - (1 - 0.5**6) ** 21)) / 1000}." in warning
    assert "lshdedup update --index idx --threshold 0.5" in warning
    assert not warnings(0.95)
    update(threshold=0.5)
    assert not warnings(0.5)


def test_buckets_that_are_not_stored_are_made_for_the_run():
    with Index("idx", observer=(heard := Listener())) as index:
        index.shingle(TEXTS)
        index.minhash()
        before = contents()
        assert found(index.query(OTHER)) == [("docs/d.txt", 1)]
    assert "not stored" in heard.warnings[0] and contents() == before


@pytest.mark.parametrize(
    ("options", "values", "query", "wanted", "bad"),
    [
        ({"set_field": "v", "threshold": 0.5}, [list("abcd"), ["z"]], '["a", "b", "c"]', 0.75, "[]"),
        ({"set_field": "v", "threshold": 0.5}, [[1, 2, 3, 4], [9]], '{"v": [1, 2, 3]}', 0.75, '{"w": [1]}'),
        ({"vector_field": "v"}, [[3, 4], [-1, 0]], "[4, 3]", 24 / 25, "[1, 2, 3]"),
        (
            {"vector_field": "v", "metric": "euclidean", "max_distance": 6},
            [[3, 4], [90, 0]],
            "[0, 0]",
            5,
            "x",
        ),
        ({"text_fields": "v", "hex": True, "max_distance": 3}, ["ff00ff00", "0f0f0f0f"], "ff00ff03", 2, "ff"),
    ],
)
def test_sets_vectors_and_bits(options, values, query, wanted, bad):
    write_records(
        Path("r.jsonl"), [{"id": id, "v": v} for id, v in zip(("near", "far"), values, strict=True)]
    )
    update("r.jsonl", **options)
    with Index("idx") as index:
        good, refused = index.query_texts([query, bad])
        own = [answer.matches[0].id for answer in index.query_files("r.jsonl")]
    (match,) = good.matches
    assert match.id == "near" and own == ["near", "far"]
    assert (match.distance if "max_distance" in options else match.similarity) == pytest.approx(wanted)
    assert refused.skipped and not refused.matches


def test_each_line_of_standard_input_is_answered_before_the_next_comes():
    write({"names.txt": "Adidas shoes\nNike shoes\nCafé crème\n"})
    update("names.txt", read_as="lines", shingle="char:3", threshold=0.4)
    command = [*COMMAND, "query", "--index", "idx", "--stdin", "--top", "1"]
    with subprocess.Popen(
        ["timeout", "200", *command], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:

        def ask(line):
            process.stdin.write(line)
            process.stdin.flush()
            return json.loads(process.stdout.readline())

        nike = {"id": "names.txt:2", "similarity": round(5 / 11, 6)}
        assert ask(b"Niki shoes\r\n") == {"query": "Niki shoes", "matches": [nike]}
        assert ask(b"\n") == {"query": "", "matches": [], "skipped": "no words"}
        assert ask(b"caf\xe9 cr\xe8me\n")["matches"] == [{"id": "names.txt:3", "similarity": 1}]
    assert process.returncode == 0


def test_the_command_takes_files_and_texts_and_sets_the_exit_code():
    write(TEXTS | {"new.txt": OTHER, "bad.docx": b"PK\x03\x04"})
    update("docs")
    query = "query", "--index", "idx", "new.txt"
    done = run(*query, "--text", TEXT, "--top", 1, "--format", "csv", "--fail-if-found", expect=4)
    rows = ["query,id,similarity", "new.txt,docs/d.txt,1.000000", f"{TEXT},docs/a.txt,1.000000"]
    assert done.stdout.replace('"', "").splitlines() == rows
    assert "skipped bad.docx" in run(*query, "bad.docx", "--strict", expect=3).stderr
