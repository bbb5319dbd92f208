"""`tidy` on a large tree, on many folders and many copies, and on large files."""

import json
import os
import random
import shutil
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.cache import scratch
from benchmarks.corpora import debian
from benchmarks.figures import Figure, at_most, exactly, shown
from benchmarks.floor import preload
from benchmarks.measure import FailedError, compiled, in_turns, run
from benchmarks.product import count_lines, lshdedup

_FILM_BYTES = 128 << 20


def tree() -> Iterator[Figure]:
    """`tidy` against `groups`, on `kernel` with a copy of itself beside it."""
    with scratch() as folder:
        sources = [debian.kernel(), folder / "kernel - Copy"]
        subprocess.run(["cp", "-a", *sources], check=True)
        ours, theirs = (
            compiled(partial(lshdedup, command, *sources, output=folder / command))
            for command in ("tidy", "groups")
        )
        with (folder / "tidy").open() as lines:
            files = sum(len(names) for *_, names in os.walk(sources[1]))
            yield exactly("files in the first folder line", json.loads(next(lines))["files"], files)
    yield shown("`tidy`", ours.seconds, "s")
    yield at_most("time against `groups`", ours.seconds / theirs.seconds, 1.5, "times")
    yield at_most("memory", ours.megabytes, 1024, "MB")


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)


def _copied_folders(root: Path, count: int) -> None:
    for number in range(count):
        for name in (f"{place}/{number}/{file}.jpg" for place in ("Work", "Backups") for file in range(3)):
            # Under other parents, so that each folder is a line of its own.
            own = name.replace("Work/", f"Work {number}/")
            _write(root / own, b"\0" + name.partition("/")[2].encode())


def _copied_file(root: Path, count: int) -> None:
    for number in range(count):
        for name in ("logo.png", "map.png"):
            _write(root / str(number) / name, b"\0" + name.encode())


def growth() -> Iterator[Figure]:
    """`tidy` on ten times the folders, and on ten times the copies of a file. Medians of three."""
    for name, write, count in (("folders", _copied_folders, 5000), ("copies", _copied_file, 10_000)):
        with scratch() as folder:
            write(folder / "few", count // 10)
            write(folder / "many", count)
            jobs = [partial(lshdedup, "tidy", folder / own, output=folder / "out") for own in ("few", "many")]
            few, many = in_turns(*jobs, repeats=3)
            lines = count_lines(folder / "out")
        yield exactly(f"{count:,} {name}: lines", lines, 4 * count if name == "folders" else count + 1)
        yield shown(f"{count:,} {name}", many, "s")
        yield at_most(f"{count:,} {name}, against a tenth", many / few, 12, "times")


def films() -> Iterator[Figure]:
    """`tidy` against jdupes and rmlint on films: 32 pairs (8 GB), 8 of one size, and 8 alone in theirs."""
    peers = {"jdupes": ["-r"], "rmlint": ["-o", "json:stdout"]}
    if missing := [name for name in peers if not shutil.which(name)]:
        raise FailedError(f"this needs {' and '.join(missing)} on PATH")
    with scratch() as folder:
        film = random.Random(1).randbytes(_FILM_BYTES)
        for number in range(48):
            data = b"\0%7d" % number + film[: _FILM_BYTES - (0 if 32 <= number < 40 else number + 1)]
            for place in ("Films", "Downloads")[: 1 + (number < 32)]:
                _write(folder / "in" / place / f"{number}.mkv", data)
        os.sync()
        preload(folder / "in")
        ours, *theirs = in_turns(
            partial(lshdedup, "tidy", folder / "in", output=folder / "out"),
            *(partial(run, [name, *flags, folder / "in"]) for name, flags in peers.items()),
            repeats=3,
        )
        yield exactly("groups", (folder / "out").read_text().count('{"kind": "copies"'), 32)
    yield shown("`tidy`", ours, "s")
    for name, seconds in zip(peers, theirs, strict=True):
        yield at_most(f"time against {name}", ours / seconds, 1, "times")
