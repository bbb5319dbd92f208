"""Moving several files as one, removing emptied folders, and putting back only some."""

import errno
import io
import json
import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from lshdedup import LshdedupError, quarantine, read_groups, restore
from lshdedup.results.quarantine import folder
from tests.results.quarantine.builders import group, planned_and_done, snapshot, write
from tests.support import run


def bundled(*names):
    """Groups that move old/app in favour of app, as a file of them gives them back."""
    lines = [{"kind": "folder", "keep": "app", "copy": "old/app"}]
    for name in names:
        each = replace(group(f"app/{name}", f"old/app/{name}"), sources=(os.getcwd(),)).as_json()
        each["files"][f"old/app/{name}"]["bundle"] = os.path.abspath("old/app")
        lines.append(each)
    return read_groups(io.BytesIO(json.dumps(lines).encode()), "plan")


def folders():
    return {path: path.stat().st_mode for path in Path().rglob("*") if path.is_dir() and path.parts[0] != "Q"}


def test_a_bundle_goes_with_its_empty_folders_and_comes_back_with_them(to):
    groups = bundled("a", "lib/b")
    Path("old/app/refs/tags").mkdir(0o750, parents=True)
    before = snapshot("."), folders()
    assert [move.refusal for move in quarantine(groups, to, remove_emptied=True)] == [None, None]
    assert not Path("old").exists()
    restore(to)
    assert (snapshot("."), folders()) == before


@pytest.mark.parametrize(
    "disturb",
    [
        lambda groups: write("app/b", "edited"),
        lambda groups: write("old/app/b", "edited"),
        lambda groups: write("old/app/.new"),
        lambda groups: os.symlink("a", "old/app/link"),
        lambda groups: groups.append(replace(groups.pop(), duplicates=())),
    ],
)
def test_a_bundle_stays_whole_if_any_of_it_must_stay(disturb):
    disturb(groups := bundled("a", "b"))
    before = snapshot(".")
    moves = planned_and_done(partial(quarantine, remove_emptied=True), groups, "Q")
    assert "it belongs with" in moves[0].refusal and all(move.refusal for move in moves)
    assert snapshot(".") == before


def test_a_bundle_is_put_back_if_a_later_part_cannot_be_moved(monkeypatch):
    groups, move_file = bundled("a", "b"), folder.move_file
    before = snapshot(".")

    def fail_for_b(source, *rest):
        if source.endswith("/b"):
            raise OSError(errno.ENOSPC, "No space left on device")
        move_file(source, *rest)

    monkeypatch.setattr(folder, "move_file", fail_for_b)
    assert [move.refusal for move in quarantine(groups, "Q")] == [
        "it belongs with old/app/b, which stays",
        "it cannot be moved: No space left on device",
    ]
    assert snapshot(".") == before and restore("Q") == []


def test_sources_linked_folders_and_folders_that_were_empty_stay():
    groups = [group("live/a", "old/x/a", "more/linked/a", "more/gone/a", "more/has/a")]
    Path("more/has/empty").mkdir()
    os.symlink("linked", "more/link")
    sources = tuple(map(os.path.abspath, ("live", "old", "more")))
    quarantine([replace(groups[0], sources=sources)], "Q", remove_emptied=True)
    assert set(map(str, folders())) == {
        *("live", "old", "more", "more/linked", "more/link", "more/has", "more/has/empty")
    }


def test_only_some_are_put_back():
    names = ["Cafe\u0301/x/a.txt", "other/a.txt", "other/a.pdf", "third/a.txt"]
    quarantine([group("live/a", *names)], "Q", remove_emptied=True)
    with pytest.raises(LshdedupError, match="--only Caf matches no file"):
        restore("Q", only=["*.pdf", "Caf"])
    run("restore", "Q", "--only", "Caf\u00e9", "--only", "*.pdf")
    assert list(map(os.path.exists, names)) == [True, False, True, False]
    assert [move.id for move in restore("Q", only=os.path.abspath("third"))] == ["third/a.txt"]
    assert [move.id for move in restore("Q")] == ["other/a.txt"]
