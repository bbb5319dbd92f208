"""Trees of files, and groups that describe them."""

import os
from pathlib import Path

import mmh3

from lshdedup.results.groups.model import ComparedFile, Group, Match
from lshdedup.system.paths import slashed

JOURNAL = Path("Q/.lshdedup-quarantine.jsonl")


def write(path, text=None):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(os.fsencode(path.as_posix()) if text is None else text.encode())
    return path


def compared(path, reference=False):
    data = Path(path).read_bytes()
    return ComparedFile(
        slashed(os.path.abspath(path)), len(data), mmh3.mmh3_x64_128_digest(data).hex(), reference
    )


def group(keep, *duplicates):
    """A group of files, which are written if they do not exist."""
    for name in (keep, *duplicates):
        if not os.path.exists(name):
            write(name)
    files = {name: compared(name) for name in (keep, *duplicates)}
    return Group(keep, tuple(Match(name, 0.9) for name in duplicates), files)


def snapshot(folder):
    """Every file's bytes, mode and time of change, apart from a quarantine's own two."""
    return {
        path.relative_to(folder).as_posix(): (path.read_bytes(), path.stat().st_mode, path.stat().st_mtime_ns)
        for path in Path(folder).rglob("*")
        if path.is_file() and not path.name.startswith(".lshdedup-quarantine.")
    }


def planned_and_done(action, *arguments):
    """Run for real, having checked that a dry run changes nothing and foretells the same."""
    before = snapshot("."), sorted(Path().rglob("*")), JOURNAL.exists() and JOURNAL.read_bytes()
    plan = action(*arguments, dry_run=True)
    assert (snapshot("."), sorted(Path().rglob("*")), JOURNAL.exists() and JOURNAL.read_bytes()) == before
    announced = []
    done = action(*arguments, on_move=announced.append)
    assert done == announced
    assert [move.as_json() for move in done] == [move.as_json() for move in plan]
    return plan


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail
