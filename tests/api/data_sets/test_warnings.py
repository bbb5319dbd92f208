"""What is said of the rows that go: the warnings, and `--stats`."""

import json

import pytest

from lshdedup import deduplicate, split
from tests.api.data_sets.builders import Warnings, chat, save
from tests.support import edited, prose, run

TEMPLATE = prose("prompt", 300)


def warnings_of(table, **options):
    deduplicate(table, observer=(warnings := Warnings()), **options)
    return list(warnings)


@pytest.mark.parametrize(
    ("row", "advice"),
    [
        (lambda own: {"messages": chat(own, "yes")}, "add --role user --role assistant"),
        (lambda own: {"context": TEMPLATE, "question": own}, "add --each-field"),
        (lambda own: {"text": f"{TEMPLATE} {own} {prose('closing', 30)}"}, "give it to --ignore"),
    ],
)
def test_a_text_that_is_all_that_rows_share_is_quoted(row, advice):
    rows = [row(prose(n % 3, 12).replace("w", "abc"[n % 3])) for n in range(4)]
    [warning] = warnings_of(rows, text_fields=list(rows[0]))
    assert warning.startswith(f'2 removed rows share little but "{TEMPLATE[:200]}..."') and advice in warning
    split(rows, into="all=1", text_fields=list(rows[0]), observer=(warnings := Warnings()))
    assert warnings == [warning.replace("removed", "chained")]


def test_edited_copies_are_no_template():
    assert warnings_of([edited(prose(n // 3, 300), n, 2) for n in range(60)]) == []
    assert warnings_of([TEMPLATE, *(edited(TEMPLATE, n, 2) for n in range(40))]) == []


def test_rows_that_differ_only_in_numbers_or_symbols_are_counted(tmp_path):
    texts = ["What is 12 + 4?", "What is 12 * 4?", "Solve for x: 2x + 3 < 7", "Solve for x: 2x - 3 > 7"]
    texts += [f"Write a hello world program in {name}" for name in ("C++", "C#", "C", "C++")]
    source = save(tmp_path / "rows.jsonl", [{"id": f"r{n}", "text": text} for n, text in enumerate(texts)])
    said = run("filter", source, "-t", 1, "-q").stderr
    assert "only in numbers or symbols (4, such as r1 from r0)" in said and "--same text" in said
    assert warnings_of(texts, same="text") == []
    assert "(1, such as 1 from 0)" in warnings_of([f"{TEMPLATE} {sum}" for sum in (12, 13)])[0]


def test_a_source_that_meets_its_own_copy_is_warned_of(tmp_path):
    rows = [{"text": prose(n)} for n in range(3)]
    source, copy = (save(tmp_path / f"{name}.jsonl", rows) for name in ("rows", "copy"))
    for flags in ([], ["--passages", 13]):
        assert f"every document of {source} goes" in run("filter", source, "--against", copy, *flags).stderr
    assert "copy of itself" in warnings_of(rows, against=copy)[0]
    assert warnings_of([*rows, {"text": prose(3)}], against=copy) == []


def test_stats_count_by_source_and_show_the_largest_groups(tmp_path):
    web = save(
        tmp_path / "web.jsonl", [{"id": f"w{n}", "text": prose(seed)} for n, seed in enumerate("xyzy")]
    )
    books = save(
        tmp_path / "books.jsonl",
        [{"id": f"b{n}", "text": text} for n, text in enumerate([prose("y"), prose("x"), ""])],
    )
    run("filter", web, books, "-o", tmp_path / "out", "--stats", tmp_path / "stats.json")
    stats = json.loads((tmp_path / "stats.json").read_text())
    assert stats["sources"] == [
        {"source": str(web), "documents": 4, "skipped": 0, "duplicates": 1},
        {"source": str(books), "documents": 2, "skipped": 1, "duplicates": 2},
    ]
    assert stats["group_sizes"] == {"2": 1, "3": 1}
    assert stats["largest_groups"] == [
        {"keep": "w1", "size": 3, "text": prose("y")[:200]},
        {"keep": "w0", "size": 2, "text": prose("x")[:200]},
    ]
