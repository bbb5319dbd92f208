"""What a plan tells of each move, and what later searches make of the quarantine."""

import io
import json
import os

import pytest

from lshdedup import Group, Match, Search, quarantine, read_groups, restore
from lshdedup.results.quarantine import links
from tests.results.quarantine.builders import JOURNAL, group, planned_and_done, snapshot, write
from tests.support import prose


def entry_of_four():
    for name, text in {"a": "one", "copy": "one", "wrapped": "one\n", "edit": "two", "noted": "one."}.items():
        write(name, text)
    duplicates = (
        Match("copy", 1.0, relation="identical"),
        Match("wrapped", 1.0, relation="same-text"),
        Match("edit", 0.9, relation="similar", differs=("numbers",)),
    )
    spared = (Match("noted", 1.0, relation="similar", differs=("comments",)),)
    return Group("a", duplicates, group("a", "copy", "wrapped", "edit", "noted").files, spared).as_json()


def told(entry):
    moves = planned_and_done(quarantine, read_groups(io.BytesIO(json.dumps(entry).encode()), "g"), "Q")
    assert not any(move.refusal for move in moves)
    return {move.id: (move.similarity, move.relation, move.differs) for move in moves}


def swapped(entry, number):
    entry["keep"], entry["duplicates"][number]["id"] = entry["duplicates"][number]["id"], entry["keep"]
    return entry


IDENTICAL, SAME_TEXT, UNKNOWN = (1.0, "identical", ()), (1.0, "same-text", ()), (None, None, ())
EDITED = (0.9, "similar", ("numbers",))


def test_each_move_says_how_it_differs_and_what_is_spared_stays():
    assert told(entry_of_four()) == {"copy": IDENTICAL, "wrapped": SAME_TEXT, "edit": EDITED}
    assert snapshot(".").keys() == {"a", "noted", "Q/copy", "Q/wrapped", "Q/edit"}


def test_a_spared_document_goes_once_it_is_listed_as_a_duplicate():
    entry = entry_of_four()
    entry["duplicates"] = entry["spared"]
    assert told(entry) == {"noted": (1.0, "similar", ("comments",))}


def test_figures_outlive_a_swap_only_where_they_still_hold():
    assert told(swapped(entry_of_four(), 0)) == {"a": IDENTICAL, "wrapped": SAME_TEXT, "edit": EDITED}
    restore("Q")
    assert told(swapped(entry_of_four(), 2)) == {"a": EDITED, "copy": UNKNOWN, "wrapped": UNKNOWN}


def test_one_relation_that_the_digests_refute_casts_doubt_on_all():
    entry = swapped(entry_of_four(), 2)
    entry["files"] = {"edit": None} | entry["files"]
    assert told(entry) == {"a": UNKNOWN, "copy": UNKNOWN, "wrapped": UNKNOWN}


def test_digests_tell_what_older_groups_do_not():
    entry = entry_of_four() | {"duplicates": ["copy", {"id": "edit", "similarity": 0.9}]}
    assert told(entry) == {"copy": IDENTICAL, "edit": (0.9, None, ())}


@pytest.mark.parametrize("start", ["d/", "./d/", "../{name}/d/", "{folder}/d/"])
def test_links_that_a_move_leaves_dangling_are_named(start, tmp_path, caplog):
    start = start.format(name=tmp_path.name, folder=tmp_path)
    groups = [group(f"{start}x/a", f"{start}y/deep/b", f"{start}y/changed")]
    write("d/y/changed", "since")
    os.mkdir("d/.links")
    targets = {"direct": "../y/deep/b", "folder": "../y", "chain": "folder/../.links/direct", "loop": "loop"}
    for name, target in (targets | {"keeper": "../x/a", "stays": "../y/changed"}).items():
        os.symlink(target, f"d/.links/{name}")
    moved, refused = planned_and_done(quarantine, groups, "Q")
    broken = [link for link in sorted((tmp_path / "d/.links").iterdir()) if not os.path.exists(link)]
    assert [link.name for link in broken] == ["chain", "direct", "loop"]
    assert (moved.dangling_links, refused.dangling_links) == (tuple(map(str, broken[:2])), ())
    assert sum("dangling" in message for message in caplog.messages) == 4


def test_links_are_looked_for_in_every_folder_that_was_searched(tmp_path):
    entry = group("d/a", "d/b").as_json() | {"sources": [f"{tmp_path}/d", f"{tmp_path}/other", "\0", 7]}
    os.mkdir("other")
    os.symlink("../d/b", "other/link")
    [move] = quarantine(read_groups(io.BytesIO(json.dumps(entry).encode()), "g"), "Q")
    assert move.dangling_links == (f"{tmp_path}/other/link",)


def test_the_search_for_links_says_when_it_gives_up(monkeypatch, caplog):
    monkeypatch.setattr(links, "MOST_SECONDS", -1)
    assert quarantine([group("a", "b")], "Q")[0].refusal is None
    assert "search for symbolic links stopped" in caplog.text


def searched(**options):
    with Search(".", **options) as search:
        names = {name for pair in search.pairs() for name in (pair.a, pair.b)}
        return {name.removeprefix("./") for name in names}, search.summary()


def test_a_search_passes_over_only_what_was_moved(caplog):
    for name in ("d/a", "d/b", "d/c"):
        write(name, prose(1))
    quarantine([group("d/a", "d/b")], "Q")
    names, summary = searched()
    assert (names, summary.left_out, caplog.text) == ({"d/a", "d/c"}, {"quarantine folder": 1}, "")

    write("Q/mine", prose(1)), write("Q/d/mine", prose(1))
    quarantine([group("d/a", "d/c")], "Q")
    assert "holds other files too" in caplog.text
    names, summary = searched()
    assert (names, summary.left_out["quarantined"]) == ({"d/a", "Q/mine", "Q/d/mine"}, 2)
    assert searched(hidden=True)[1].documents == 3

    restore("Q")
    write("Q/d/b", prose(1))
    assert searched()[0] == {"d/a", "d/b", "d/c", "Q/mine", "Q/d/mine", "Q/d/b"}


def test_a_quarantine_with_a_damaged_journal_is_passed_over_and_reported():
    write("a", prose(1)), write("b", prose(1))
    quarantine([group("a", "b")], "Q")
    JOURNAL.write_text(JOURNAL.read_text().replace('"moved"', "moved"))
    names, summary = searched()
    assert (names, summary.unreadable) == (set(), 1)
