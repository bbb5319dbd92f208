"""The texts of places, which need no file to exist."""

import ntpath
from types import SimpleNamespace

import pytest

from lshdedup import arrays
from lshdedup.storage import access_costs, place_at
from lshdedup.system import paths


@pytest.mark.parametrize("folder", ["a/b", "a/b/", "/a//", "/", "s3://bucket", "s3://bucket/a/"])
def test_a_folder_holds_what_is_below_it_and_no_namesake(folder):
    place, bare = place_at(folder), folder.rstrip("/")
    inner = place / "c/d.txt"
    assert inner == place_at(f"{bare}/c/d.txt")
    assert place.holds(inner.text) and place.holds(folder) and not inner.holds(folder)
    assert not place.holds(f"{bare}-copy/c/d.txt")
    assert (place.below(inner.text), place.below(folder)) == ("c/d.txt", "")


def test_a_backslash_parts_names_only_on_windows(monkeypatch):
    assert not place_at("C:").holds(place_at(r"C:\a").text)
    monkeypatch.setattr(paths, "os", SimpleNamespace(sep=ntpath.sep))
    assert place_at("C:\\").below(place_at(r"C:\a\b.txt").text) == "a/b.txt"
    assert place_at(r"\\server\share").holds(place_at("//server/share/a").text)


def test_the_costs_of_many_are_those_of_each():
    texts = [b"/a", b"s3://bucket/a", b"/s3://a", b"-"]
    costs = access_costs(arrays.binaries_of(texts)).tolist()
    assert costs == [place_at(path).access_cost for path in texts] == [0, 1 << 20, 0, 0]
