import bz2
import gzip
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lshdedup import UsageError
from lshdedup.cli.main import main
from lshdedup.request.settings import Reading
from lshdedup.results.overwriting import check_replaceable, check_replaceable_by_copy
from tests.support import ROOT, SAMPLES, write_records

FIXTURES = ROOT / "tests/sources/fixtures"
LETTER = (SAMPLES / "letters/deposit-return.txt").read_bytes()


def command(*arguments):
    with main.make_context("lshdedup", [*map(str, arguments), "--quiet"]) as context:
        main.invoke(context)


def parquet(**columns):
    pq.write_table(pa.table(columns), sink := pa.BufferOutputStream())
    return sink.getvalue().to_pybytes()


DOCUMENTS = {
    **{path.name: path.read_bytes() for path in FIXTURES.glob("*.*") if path.stem in ("lighthouse", "sheet")},
    "old.doc": (FIXTURES / "features.doc").read_bytes(),
    "pdf-named.jsonl": (FIXTURES / "lighthouse.pdf").read_bytes(),
    "letter": LETTER,
    "letter.txt.gz": gzip.compress(LETTER),
    "wide.txt": LETTER.decode().encode("utf-16"),
    "short.txt": b"Buy milk",
    "verse.md": b"keep calm\n  and carry on\n",
    "script.py": b"import os\nprint(os.name)\n",
    "photo.png": (ROOT / "docs/report.png").read_bytes(),
    "logo.svg": b'<?xml version="1.0"?>\n<svg xmlns="http://www.w3.org/2000/svg"/>',
}
DATA_SETS = {
    "posts.jsonl": b'{"id": 1, "text": "a, b, similarity"}\n',
    "posts.json.bz2": bz2.compress(json.dumps([{"id": 1, "text": "one"}], indent=1).encode()),
    "customers.csv": b"id,name\n1,Ann\n",
    "names.csv": b"name\nAnn\n",
    "posts.parquet": parquet(id=[1], text=["one"]),
}


@pytest.mark.parametrize("name", DOCUMENTS | DATA_SETS)
def test_what_a_user_made_is_refused(here, name):
    Path(name).write_bytes((DOCUMENTS | DATA_SETS)[name])
    with pytest.raises(UsageError, match=f"{name} is .* not written over"):
        check_replaceable(name)


def test_a_filtered_copy_replaces_records_but_no_document(here):
    write_records(here / "in.jsonl", {"a": "words"})
    for name, data in (DOCUMENTS | DATA_SETS).items():
        Path(name).write_bytes(data)
    for name in DATA_SETS:
        check_replaceable_by_copy(name, "in.jsonl", Reading())
    for name in DOCUMENTS:
        with pytest.raises(UsageError):
            check_replaceable_by_copy(name, "in.jsonl", Reading(text_fields=("text",)))
    Path("clean.txt").write_bytes(b"name\nBob\n")
    check_replaceable_by_copy("clean.txt", "names.csv", Reading())
    check_replaceable_by_copy("short.txt", "letter", Reading(read_as="lines"))


@pytest.mark.parametrize("data", [b"", b"\n", bytes(100), gzip.compress(b"", mtime=0), b"pending\n"])
def test_what_nobody_would_miss_is_replaced(here, data):
    for name in ("out", "out.csv", "out.jsonl", "out.html"):
        Path(name).write_bytes(data)
        check_replaceable(name)


@pytest.mark.parametrize("format", ["jsonl", "csv", "parquet", "table"])
def test_every_result_is_known_again_under_any_name(here, format):
    news = SAMPLES / "news"
    command("update", news, "--index", "index")
    jobs = [
        ["find"],
        ["find", "-t", "1"],
        ["groups"],
        ["band"],
        ["query", news],
        ["query", SAMPLES / "letters"],
    ]
    for number, job in enumerate(jobs):
        name = f"{number}.txt{'.gz' * (number % 2)}"
        command(*job, "--index", "index", "--format", format, "-o", name)
        check_replaceable(name)


def test_so_are_the_other_outputs(here):
    news = SAMPLES / "news"
    command("report", news, "-o", "report.html", "--stats", "stats.txt")
    command("filter", news, "-o", "clean", "--removed", "removed.txt")
    command("tune", "--plot", "curve.png")
    command("tune", "--plot", "curve.svg")
    for name in ("report.html", "stats.txt", "removed.txt", "curve.png", "curve.svg"):
        check_replaceable(name)


@pytest.mark.parametrize(
    "arguments",
    [
        "find -o letter a.jsonl",
        "find a.jsonl -o sheet.xlsx",
        "find a.jsonl --stats lighthouse.pdf",
        "find -o posts.jsonl a.jsonl",
        "groups a.jsonl -o customers.csv",
        "report a.jsonl -o lighthouse.html",
        "filter a.jsonl -o lighthouse.docx",
        "filter a.jsonl -o clean.jsonl --removed customers.csv",
        "update a.jsonl --index index --stats letter",
        "tune --plot logo.svg",
    ],
)
def test_no_command_writes_over_a_document(here, arguments):
    write_records(here / "a.jsonl", {"a": "same", "b": "same"})
    [(name, data)] = [each for each in (DOCUMENTS | DATA_SETS).items() if each[0] in arguments.split()]
    Path(name).write_bytes(data)
    with pytest.raises(UsageError, match=f"{name} is .* not written over"):
        command(*arguments.split())
    assert Path(name).read_bytes() == data


def test_a_nightly_job_writes_the_same_names_again(here):
    for night in "123":
        write_records(here / "in.jsonl", {f"a{night}": "same", f"b{night}": "same"})
        command("filter", "in.jsonl", "-o", "clean.txt", "--removed", "removed.csv", "--stats", "stats")
        assert json.loads(Path("clean.txt").read_text())["id"] == f"a{night}"
