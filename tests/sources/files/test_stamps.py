import os
from pathlib import Path

import pytest

from lshdedup import arrays, find_pairs
from lshdedup.sources.files import listing, stamps
from tests.support import prose


@pytest.mark.parametrize("has_statx", [True, False])
def test_stamps_are_what_the_system_says(here, monkeypatch, has_statx):
    monkeypatch.setattr(stamps, "_FEWEST_FOR_KERNEL", 1)
    if not has_statx:
        monkeypatch.setattr(stamps, "system_call", lambda _: 0)
    times = {b"now": 1_700_000_000_123_456_789, b"before 1970": -1_500_000_000, b"far \xff": 10**19}
    for size, (name, time) in enumerate(times.items()):
        Path(os.fsdecode(name)).write_bytes(bytes(size))
        os.utime(name, ns=(0, time))
    paths = [*times, b"/dev/null"]
    found, errors = stamps.stamps_of(arrays.binaries_of([*paths, b"gone", b"now/below"]))
    assert found[:4].tolist() == [
        (each.st_size, min(each.st_mtime_ns, 2**63 - 1), each.st_ctime_ns, each.st_ino, each.st_dev)
        for each in map(os.lstat, paths)
    ]
    assert {file: type(error) for file, error in errors.items()} == {
        4: FileNotFoundError,
        5: NotADirectoryError,
    }


def test_files_that_are_listed_in_many_lots_keep_their_names(here, monkeypatch):
    monkeypatch.setattr(listing, "_FILES_AT_ONCE", 2)
    for number in range(40):
        Path(f"docs/{number}/empty").mkdir(parents=True)
        Path(f"docs/{number}/a").write_text(prose(number % 20, 20 + number % 20))
    pairs = {frozenset([pair.a, pair.b]) for pair in find_pairs(["docs/7/a", "docs"])}
    assert pairs == {frozenset([f"docs/{number}/a", f"docs/{number + 20}/a"]) for number in range(20)}
