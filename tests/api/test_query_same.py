"""Asking an index whether it has a file already."""

import json
from pathlib import Path

import pytest

from lshdedup import Index, tidy
from tests.results.tidy.drive import word_file
from tests.support import edited, prose, run, write_files

pytestmark = pytest.mark.usefixtures("here")
TEXT = prose(1, 200)
ROW = json.dumps({"text": prose(2)}) + "\n"
HELD = {"a.docx": word_file(TEXT), "film.mkv": bytes(90_000), "s.jsonl": ROW, "t.csv": "a,b\n1,2\n"}
OTHERS = {"b.txt": TEXT, "c.txt": edited(TEXT, 1), "other.mkv": bytes(89_999) + b"\1", "u.csv": "a,b\n1,3\n"}


@pytest.mark.parametrize("made_by_tidy", [False, True])
def test_files_of_any_kind(made_by_tidy):
    write_files(Path("d"), HELD)
    names = sorted(write_files(Path("q"), HELD | OTHERS).iterdir())
    with Index("i", max_size="50KB") as index:
        tidy("d", index="i") if made_by_tidy else index.update("d")
        identical = {f"q/{name}": [(f"d/{name}", "identical")] for name in HELD}
        for same, more in (("bytes", {}), ("text", {"q/b.txt": [("d/a.docx", "same-text")]})):
            answers = list(index.query_files(names, same=same))
            found = {each.query: [(one.id, one.relation) for one in each.matches] for each in answers}
            assert found == {f"q/{name}": [] for name in OTHERS} | identical | more
            assert not any(each.skipped for each in answers)


def test_records_typed_texts_and_short_phrases():
    write_files(Path("d"), HELD)
    run("update", "d", "--index", "i")
    query = ["query", "--index", "i", "--same"]
    [answer] = run(*query, "bytes", "-", "--fail-if-found", input=ROW + "\n", expect=4).lines
    assert answer["matches"][0]["id"] == "d/s.jsonl:1"
    assert [
        len(each["matches"]) for each in run(*query, "text", "--text", TEXT, "--text", TEXT + "!").lines
    ] == [1, 0]
    run(*query, "numbers", "--text", TEXT, expect=2)
    shown = run(
        "query", "--index", "i", "--text", TEXT[:20], "--text", prose(9, 5), "--format", "table"
    ).stdout
    assert "runs of 5 words" in shown.splitlines()[1] and shown.splitlines()[3] == "  no match"
