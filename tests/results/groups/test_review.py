"""Reviewed groups apply only to what was reviewed."""

import csv
import io
import json
import os
import random
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
import pytest

from lshdedup import Search, find_groups, quarantine, read_groups
from tests.results.filter.builders import Listener, annotated, filtered, tree
from tests.support import edited, jaccard, prose, run, write_files, write_records

ADA, UNA, ROLF = (
    {"text": text, "street": street}
    for text, street in [
        ("Ada Fenwick", "4 Mill Lane"),
        ("Una Pardoe", "1 Kiln Close"),
        ("Rolf Imber", "9 Quay"),
    ]
)
TABLES = ["csv", "jsonl", "json", "parquet", "arrow", "xlsx"]

AS_TABLE = {"text_fields": ["text"]}  # or a workbook would be one document
pytestmark = pytest.mark.usefixtures("here")


def write_table(name, rows):
    header, format = list(rows[0]), name.rpartition(".")[2]
    if format == "csv":
        with open(name, "w", newline="") as out:
            csv.writer(out).writerows([header, *(row.values() for row in rows)])
    elif format == "xlsx":
        book = pytest.importorskip("openpyxl").Workbook()
        for cells in [header, *(row.values() for row in rows)]:
            book.active.append(list(cells))
        book.save(name)
    elif format in ("parquet", "arrow"):
        (pq.write_table if format == "parquet" else feather.write_feather)(pa.Table.from_pylist(rows), name)
    else:
        Path(name).write_text(
            json.dumps(rows, indent=1) if format == "json" else "\n".join(map(json.dumps, rows))
        )
    return name


def saved(groups, change=lambda entry: entry):
    return read_groups(
        io.BytesIO("".join(json.dumps(change(each.as_json())) for each in groups).encode()), "g"
    )


def of_an_earlier_release(entry):
    members = [{key: each[key] for key in each if key != "digest"} for each in entry["duplicates"]]
    return {"keep": entry["keep"], "duplicates": members}


def applied(sources, groups, **options):
    """The keeper of each removed id, how many stay for a change, and the warnings."""
    with Search(sources, observer=(listener := Listener()), **options) as search:
        shutil.rmtree("out", ignore_errors=True)
        log = [row for batch in search.filter("out/", groups) for row in batch.to_pylist()]
        removed = {row["id"].decode(): row["keep"].decode() for row in log}
        return removed, search.summary().changed_since_review, listener.warnings


@pytest.mark.parametrize("format", TABLES)
def test_a_row_is_followed_when_it_moves_and_stays_when_any_column_changes(format):
    groups = saved(find_groups(name := write_table(f"t.{format}", [ADA, ADA, ROLF]), **AS_TABLE))
    write_table(name, [ADA, UNA, ADA, ROLF, ADA])
    assert applied(name, groups, **AS_TABLE) == ({f"{name}:3": f"{name}:1"}, 0, [])
    write_table(name, [UNA, ADA, ADA, ROLF])
    assert applied(name, groups, **AS_TABLE)[0] == {f"{name}:3": f"{name}:2"}
    moved = ADA | {"street": "5 Mill Lane"}
    for rows in ([ADA, moved, ROLF], [moved, ADA, ROLF], [ROLF, ADA]):
        removed, count, [warning] = applied(write_table(name, rows), groups, **AS_TABLE)
        assert (removed, count) == ({}, 1) and "changed or gone since the review" in warning


@pytest.mark.parametrize("format", ["jsonl", "parquet"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([{"role": "user", "content": "hi"}], [{"role": "system", "content": "hi"}]),
        (["a b", "c"], ["a", "b c"]),
        ([1.5, 2.0], [2.0, 1.5]),
        ({"a": 1, "b": 2}, {"a": 2, "b": 1}),
        (True, None),
    ],
)
def test_a_change_deep_in_a_column_counts(format, before, after):
    name, row = f"t.{format}", ADA | {"more": before}
    groups = find_groups(write_table(name, [row, row]))
    assert applied(write_table(name, [UNA | {"more": after}, row, row]), groups)[:2] == (
        {f"{name}:3": f"{name}:2"},
        0,
    )
    assert applied(write_table(name, [row, ADA | {"more": after}]), groups)[:2] == ({}, 1)


@pytest.mark.parametrize(
    "column",
    [
        pa.array(["a", "a", "b", "c"], pa.string_view()),
        pa.array([1, 1, 2, 3], pa.timestamp("ns", "Nowhere/Known")),
        pa.array([[("a", 1)], [("a", 1)], [("a", 2)], None], pa.map_(pa.string(), pa.int32())),
        pa.array([b"\xff", b"\xff", b"\xfe", None]).dictionary_encode(),
    ],
    ids=lambda column: str(column.type),
)
def test_a_column_of_any_type_counts(column):
    feather.write_feather(pa.table({"text": ["x", "x", "x", "y"], "more": column}), "t.arrow")
    first, second, third = find_groups("t.arrow")[0].digests.values()
    assert first == second != third


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_a_note_in_a_column_without_a_heading_counts(name):
    row = ADA | {None: None}
    groups = find_groups(write_table(name, [row, row]), **AS_TABLE)
    assert applied(write_table(name, [row, ADA | {None: "owes us"}]), groups, **AS_TABLE)[:2] == ({}, 1)


def mails(texts):
    return "".join(f"From a@b.c Mon Jan  1 00:00:00 2024\nSubject: s\n\n{text}\n\n" for text in texts)


@pytest.mark.parametrize(
    ("name", "write", "options"),
    [
        (
            "t.txt",
            lambda name, seeds: Path(name).write_text("\n".join(map(prose, seeds))),
            {"read_as": "lines"},
        ),
        ("t.mbox", lambda name, seeds: Path(name).write_text(mails(map(prose, seeds))), {}),
        ("t.npy", lambda name, seeds: np.save(name, np.eye(4)[seeds]), {"metric": "cosine"}),
    ],
)
def test_records_without_columns_are_followed_too(name, write, options):
    write(name, [1, 1, 2])
    groups = saved(find_groups(name, **options))
    write(name, [1, 3, 1, 2])
    assert applied(name, groups, **options)[0] == {f"{name}:3": f"{name}:1"}


def test_files_are_followed_when_renamed_and_stay_when_changed(here):
    photo = b"\x89PNG\0" + random.Random(1).randbytes(3000)
    write_files(here / "d", {"a.txt": prose(1), "b.txt": prose(1), "c.png": photo, "e.png": photo})
    groups = saved(find_groups("d", same="bytes"))
    os.rename("d", "new")
    os.rename("new/e.png", "new/z.png")
    assert applied("new", groups, max_size=2000)[0] == {"new/b.txt": "new/a.txt", "new/z.png": "new/c.png"}
    os.rename("new", "d")
    write_files(here / "d", {"b.txt": edited(prose(1), 1), "c.png": photo[:-1] + b"!"})
    assert applied("d", groups)[0] == {} and tree(here / "out") == tree(here / "d")


def test_equal_files_are_told_apart_by_their_names_when_their_folder_is_renamed(here):
    write_files(here / "d", dict.fromkeys(["copy.txt", "final.txt", "old/final.txt"], prose(1)))
    groups = find_groups("d", prefer="old")
    os.rename("d", "e")
    shutil.copy("e/copy.txt", "e/another.txt")
    assert applied("e", groups)[0] == dict.fromkeys(["e/copy.txt", "e/final.txt"], "e/old/final.txt")


def test_of_two_equal_rows_the_one_that_is_left_is_the_one_that_was_to_stay():
    near = ADA | {"street": "elsewhere"}
    groups = find_groups(write_table("t.csv", [near, ADA, ADA]))
    groups = saved(groups, lambda entry: entry | {"duplicates": entry["duplicates"][:1]})
    assert applied("t.csv", groups)[0] == {"t.csv:2": "t.csv:1"}
    assert applied(write_table("t.csv", [near, ADA]), groups)[0] == {}


@pytest.mark.parametrize("name", ["theirs.jsonl", "theirs.txt"])
def test_a_keeper_outside_the_sources_is_checked_where_it_lies(name):
    def write(text):
        Path(name).write_text(json.dumps({"text": text}) if "json" in name else text)

    write(prose(1))
    groups = saved(find_groups(write_records(Path("ours.jsonl"), {"a": prose(1)}), against=name))
    assert applied("ours.jsonl", groups)[0].keys() == {"a"}
    write(prose(2))
    assert applied("ours.jsonl", groups)[:2] == ({}, 1)


def test_a_keeper_that_only_the_index_still_has_keeps_nothing(here):
    write_files(here, {"old/a.txt": prose(1), "new/a.txt": prose(1)})
    groups = find_groups(["old", "new"], index="idx")
    os.remove("old/a.txt")
    assert applied("new", groups, index="idx")[:2] == ({}, 1)


@pytest.mark.parametrize("change", [dict, of_an_earlier_release])
def test_the_reviewed_similarity_is_reported_whatever_the_shingles(change):
    alike = ADA | {"text": "Ada Fenwicke"}
    groups = saved(find_groups(write_table("t.csv", [ADA, alike, ROLF]), shingle="char:3"), change)
    similarity = float(jaccard(ADA["text"], alike["text"], "char:3"))
    assert filtered("t.csv", "out.csv", groups) == {"t.csv:2": ("t.csv:1", pytest.approx(similarity))}
    annotated("t.csv", "marked.csv", groups)
    assert float(Path("marked.csv").read_text().splitlines()[2].split(",")[-1]) == pytest.approx(similarity)


def test_groups_without_digests_are_measured_again():
    groups = saved(find_groups(write_table("t.csv", [ADA, ADA, ROLF])), of_an_earlier_release)
    assert applied("t.csv", groups)[0] == {"t.csv:2": "t.csv:1"}
    for rows in ([ADA, UNA, ADA], [ADA, ADA | {"text": "Ada Fenwick?"}]):
        assert applied(write_table("t.csv", rows), groups)[:2] == ({}, 1)
    groups = saved(find_groups(write_records(Path("t.jsonl"), {"a": "x", "b": "x"})), of_an_earlier_release)
    assert applied(write_records(Path("t.jsonl"), {"b": "x"}), groups)[:2] == ({}, 1)


def test_long_texts_that_share_every_pair_of_characters_do_not_pass_for_copies():
    write_records(Path("t.jsonl"), {"a": prose(1, 2000), "b": prose(1, 2000)})
    groups = saved(find_groups("t.jsonl"), of_an_earlier_release)
    assert jaccard(prose(1, 2000), prose(2, 2000), "char:2") == 1
    write_records(Path("t.jsonl"), {"a": prose(1, 2000), "b": prose(2, 2000)})
    assert applied("t.jsonl", groups)[:2] == ({}, 1)


def test_a_swap_of_ids_changes_the_keeper(here):
    write_records(Path("t.jsonl"), {"a": prose(1), "b": edited(prose(1), 1)})
    swapped = saved(
        find_groups("t.jsonl"),
        lambda old: old | {"keep": "b", "duplicates": [old["duplicates"][0] | {"id": "a"}]},
    )
    assert applied("t.jsonl", swapped)[0] == {"a": "b"}


def test_what_is_kept_in_the_same_or_a_later_line_neither_goes_nor_moves(here):
    write_files(here / "d", dict.fromkeys("abc", prose(1)))
    [entry] = (each.as_json() for each in find_groups("d"))
    lines = [entry | {"kept": ["d/b"]}, entry | {"duplicates": [], "kept": ["d/c"]}]
    groups = read_groups(io.BytesIO(json.dumps(lines).encode()), "g")
    assert applied("d", groups)[0] == {} and quarantine(groups, "aside") == []


def test_the_command_counts_what_it_keeps_and_warns_of_idle_flags():
    run("groups", write_table("t.csv", [ADA, ADA, ROLF, ROLF]), "-o", "g.jsonl")
    write_table("t.csv", [ADA, UNA, ADA, ROLF])
    flags = ["--keep", "longest", "--prefer", "x", "--keep-by", "street", "--linkage", "connected"]
    done = run("filter", "t.csv", "--groups", "g.jsonl", "--stats", "stats.json", *flags)
    assert [line.split(",")[0] for line in done.stdout.split("\n")[1:-1]] == [
        each["text"] for each in (ADA, UNA, ROLF)
    ]
    assert json.loads(Path("stats.json").read_text())["changed_since_review"] == 1
    assert all(flag in done.stderr for flag in flags[::2])


def test_digests_never_change():
    """Users store them."""
    found = [
        find_groups(write_table(f"t.{format}", [ADA, ADA]), **AS_TABLE)[0].digest(f"t.{format}:1")
        for format in TABLES
    ]
    assert found == ["b4a5100ce021972d", "ef4eac306f4aab65", "eb1f3fc17c1ae619", *["b4a5100ce021972d"] * 3]


def disturbed(items, rng, fresh):
    """With some edited, inserted, copied, deleted and moved."""
    items = list(items)
    for _ in range(rng.randrange(5)):
        at, step = rng.randrange(len(items)), rng.randrange(6)
        text, note = items[at]
        if step < 3:
            items[at : at + (step > 0)] = [
                [(prose(fresh(), 30), ""), (text, fresh()), (f"{text} {fresh()}", note)][step]
            ]
        else:
            moved = items[at] if step == 3 else items.pop(at)
            items.insert(rng.randrange(len(items) + 1), moved) if step < 5 else None
    return items


@pytest.mark.parametrize("seed", range(32))
def test_no_content_is_lost_that_the_review_did_not_give_up(here, seed):
    rng, kind = random.Random(seed), ["csv", "jsonl", "parquet", "files"][seed % 4]

    def write(items):
        """Gives the source, and the items by id."""
        if kind != "files":
            name = write_table(f"t.{kind}", [{"text": text, "note": note} for text, note in items])
            return name, {f"{name}:{row}": item for row, item in enumerate(items, 1)}
        shutil.rmtree("d", ignore_errors=True)
        named = {f"d/{number}.txt": item for number, item in enumerate(items)}
        write_files(here, {name: " ".join(item) for name, item in named.items()})
        return "d", named

    before = [(prose(rng.randrange(4), 30), rng.choice(["", "", "paid"])) for _ in range(12)]
    source, was = write(before)
    groups = saved(
        find_groups(source),
        lambda entry: entry | {"duplicates": [each for each in entry["duplicates"] if rng.random() < 0.8]},
    )
    approved = Counter((was[each.id], was[group.keep]) for group in groups for each in group.duplicates)
    after = disturbed(before, rng, lambda: f"new{rng.randrange(10**9)}")
    source, now = write(after)
    removed = applied(source, groups)[0]

    assert Counter((now[id], now[keeper]) for id, keeper in removed.items()) <= approved
    left = {item for id, item in now.items() if id not in removed}
    assert not removed.keys() & removed.values()
    were_to_stay = {item for id, item in was.items() if all(id != m.id for g in groups for m in g.duplicates)}
    assert {*after} & were_to_stay <= left and {*after} - {*before} <= left
    if Counter(before) <= Counter(after):
        assert len(removed) == approved.total()
