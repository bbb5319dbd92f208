import csv
import gzip
import io
import json
import os
import shutil

import pyarrow.parquet as pq
import pytest

from tests.sources import builders
from tests.support import (
    SAMPLES,
    by_ids,
    families_of_texts,
    prose,
    run,
    true_pairs,
    write_files,
    write_records,
)

TEXT = prose(1)


def test_the_stages_print_what_find_prints(here):
    texts = families_of_texts(300)
    write_records(here / "data.jsonl", texts)
    found = run("find", "-", input=(here / "data.jsonl").read_text())
    assert by_ids(found.lines) == pytest.approx(true_pairs(texts), abs=1e-6)
    assert all(list(line) == ["a", "b", "similarity"] for line in found.lines)
    assert (
        "1,200 documents" in found.stderr
        and "find 99.8% of the pairs" in found.stderr
        and "\r" not in found.stderr
    )
    assert run("find", "data.jsonl", "--jobs", 1).stdout == found.stdout

    run("shingle", "data.jsonl", "--index", "index")
    run("sign", "--index", "index")
    candidates = run("band", "--index", "index")
    assert len(candidates.lines) > len(found.lines) and list(candidates.lines[0]) == ["a", "b", "estimate"]
    assert run("verify", "--index", "index", input=candidates.stdout).stdout == found.stdout


def test_verify_takes_pairs_from_any_tool(here):
    write_files(here, {"d/a": TEXT, "d/b": TEXT + " more", "d/c": prose(2)})
    run("shingle", "d", "--index", "index")
    lines = [
        '{"a": "d/a", "b": "d/b"}',
        '["d/b", "d/a"]',
        f"{here}/d/a\t./d/b",
        "d/a\td/a",
        "d/a\td/c",
        "d/a\tghost",
        "nonsense",
    ]
    done = run("verify", "--index", "index", "--strict", input="\n".join(lines), expect=3)
    assert done.lines == [{"a": "d/a", "b": "d/b", "similarity": round(96 / 97, 6)}]
    assert "ghost" in done.stderr and "-:7" in done.stderr


@pytest.mark.parametrize(("count", "said"), [(0, "no documents"), (1, "1 document "), (2, "2 documents")])
def test_nothing_to_find_is_no_error(here, count, said):
    done = run(
        "find", write_files(here, {str(number): prose(number) for number in range(count)}), "--fail-if-found"
    )
    assert not done.stdout and said in done.stderr and "no duplicates" in done.stderr


def test_exit_codes(here):
    assert "nowhere" in run("find", "nowhere", expect=1).stderr
    assert "--threshold" in run("find", SAMPLES, "-t", 2, expect=2).stderr
    run("find", expect=2)
    assert run("find", SAMPLES / "news", "--fail-if-found", "--quiet", expect=4).stderr == ""


def test_a_hint_for_short_documents(here):
    write_records(here / "names.jsonl", {"1": "Nike shoes", "2": "Niki shoes"})
    assert "--shingle char:3" in run("find", "names.jsonl").stderr


def test_an_input_is_never_written_over(here):
    write_files(here, {"d/a.txt": TEXT, "d/b.txt": TEXT})
    os.link("d/a.txt", "alias.txt")
    for arguments in (("d", "-o", "d/a.txt"), ("d", "-o", "alias.txt"), ("d/a.txt", "--stats", "./d/a.txt")):
        assert "input" in run("find", *arguments, expect=2).stderr
    assert (here / "d/a.txt").read_text() == (here / "alias.txt").read_text() == TEXT


def test_odd_names_come_back_exactly_and_stay_text(here):
    names = [
        "=SUM(A1)",
        "@cmd",
        'a,"b"',
        "line\nbreak",
        "\x1b[31mred\x9b",
        os.fsdecode(b"caf\xe9"),
        "报告\u2028",
        "back\\slash",
    ]
    write_files(here, dict.fromkeys(names, TEXT))
    listed = {"input": "\0".join(names), "errors": "surrogateescape"}
    done = run("find", "--files-from", "-", "-0", **listed)
    assert {id for ids in by_ids(done.lines) for id in ids} == set(names)
    assert len(done.stdout.splitlines()) == 28

    cells = {
        cell
        for row in csv.reader(
            io.StringIO(run("find", "--files-from", "-", "-0", "--format", "csv", **listed).stdout)
        )
        for cell in row
    }
    assert {"'=SUM(A1)", "'@cmd", 'a,"b"', "line\nbreak", "caf\\xe9"} < cells
    table = run("find", ".", "--format", "table").stdout
    assert "\\x1b[31mred\\x9b" in table and table.replace("\n", "").isprintable()


def test_output_goes_by_its_extension(here):
    expected = run("find", SAMPLES / "news").lines
    for name in ("pairs.csv", "pairs.PARQUET", "pairs.jsonl.gz"):
        assert run("find", SAMPLES / "news", "-o", name).stdout == ""
    with open("pairs.csv", newline="") as file:
        assert [row | {"similarity": float(row["similarity"])} for row in csv.DictReader(file)] == expected
    assert by_ids(pq.read_table("pairs.PARQUET").to_pylist()) == pytest.approx(by_ids(expected), abs=1e-6)
    assert (
        list(map(json.loads, gzip.decompress((here / "pairs.jsonl.gz").read_bytes()).splitlines()))
        == expected
    )


def test_a_folder_of_troubles_is_explained(here):
    shutil.copytree(SAMPLES / "reports", "d")
    troubles = {
        "cut.pdf": builders.truncated_pdf(),
        "locked.pdf": builders.encrypted_pdf(),
        "scan.pdf": builders.scan(),
        "scan-copy.pdf": builders.scan(),
        "other-scan.pdf": builders.scan(0x20),
        "broken.docx": builders.damaged_docx(),
        "bomb.gz": builders.gzip_bomb(),
    }
    write_files(here / "d", troubles)
    done = run("find", "d", "--strict", "--stats", "stats.json", expect=3)
    assert {"a": "d/scan-copy.pdf", "b": "d/scan.pdf", "similarity": 1} in done.lines and len(done.lines) == 4
    stats = json.loads((here / "stats.json").read_text())
    assert stats["skipped_by_reason"] == {
        "scan with no text": 3,
        "damaged": 2,
        "encrypted": 1,
        "too large": 1,
    }
    assert {each["id"] for each in stats["skipped_documents"]} == {f"d/{name}" for name in troubles}
    assert all(name in done.stderr for name in troubles)


def test_a_truncated_shard_gives_its_good_records(here):
    whole = gzip.compress(write_records(here / "x", families_of_texts(100)).read_bytes())
    (here / "shard.jsonl.gz").write_bytes(whole[: len(whole) // 2])
    done = run("find", "shard.jsonl.gz")
    assert 100 < len(done.lines) < 200 and "shard.jsonl.gz: damaged" in done.stderr


def test_compare(here):
    [line] = run("compare", "--text", "amazon", "amazom", "--shingle", "char:3").lines
    assert (line["similarity"], line["a_in_b"], line["b_in_a"]) == (0.6, 0.75, 0.75)
    assert line["estimate"] == pytest.approx(0.6, abs=0.15)
    write_files(here, {"a.txt": f"{TEXT} on Monday", "b.txt": f"{TEXT} on Friday \x1b"})
    shown = run("compare", "a.txt", "b.txt", "--format", "table").stdout
    assert "[-Monday-]" in shown and "{+Friday" in shown and "\x1b" not in shown
    assert "c.txt" in run("compare", "a.txt", "c.txt", expect=1).stderr
