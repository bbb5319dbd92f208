"""A kept index under nightly changes and under `kill -9`. Every change is made to a copy of the corpus."""

import random
import shutil
import signal
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from benchmarks.cache import scratch
from benchmarks.corpora.debian import kernel, kernel_arch
from benchmarks.figures import Figure, at_most, exactly, in_time, shown
from benchmarks.measure import Run, in_turns, median, run, started
from benchmarks.product import LSHDEDUP, PLAIN_FILES, count_lines, lshdedup
from benchmarks.scoring import differences
from benchmarks.texts import files_in

NIGHTS = 100
KILLS = 100
CRASH_FILES = 2000
SAME_PLAN = ("--bands", 21, "--rows", 6)  # a kept index and a fresh one must look for the same candidates


def edit(paths: list[Path], rng: random.Random) -> None:
    for path in paths:
        with path.open("a") as stream:
            stream.write(f"\nrevision {rng.getrandbits(32)}\n")


def megabytes_in(folder: Path) -> float:
    return sum(path.stat().st_size for path in files_in(folder)) / 2**20


def nightly_cost(folder: Path, rng: random.Random) -> Iterator[Figure]:
    tree = Path(shutil.copytree(kernel(), folder / "tree"))
    files, news = files_in(tree), folder / "new.jsonl"

    def night(changes: int) -> Run:
        edit(rng.sample(files, changes), rng)
        return lshdedup("find", tree, *PLAIN_FILES, "--index", folder / "index", "--new", output=news)

    yield shown("`kernel`: first run", night(0).seconds, "s")
    idle, listing = in_turns(lambda: night(0), lambda: run(["find", tree, "-printf", "%s %T@ %p\\n"]))
    yield in_time("`kernel`: nothing changed", idle, 1.5)
    yield at_most("the same, against GNU `find` printing sizes and times", idle / listing, 2.5, "times")
    yield exactly("`kernel`: pairs reported when nothing changed", count_lines(news), 0)
    yield in_time("`kernel`: 100 files changed", median(lambda: night(100)).seconds, 3)


def growth(folder: Path, rng: random.Random) -> Iterator[Figure]:
    tree = Path(shutil.copytree(kernel_arch(), folder / "tree"))
    files, find = files_in(tree), ("find", tree, *PLAIN_FILES, *SAME_PLAN, "--index")
    kept, fresh = folder / "kept", folder / "fresh"
    lshdedup(*find, kept, "--new")
    for _ in range(NIGHTS):
        edit(rng.sample(files, len(files) // 100), rng)
        last = lshdedup(*find, kept, "--new")
    lshdedup(*find, fresh, "--new", output=folder / "fresh.jsonl")
    aged = f"`kernel-arch` after {NIGHTS} runs that each change 1%"
    yield shown(f"{aged}: last run", last.seconds, "s")
    yield at_most(f"{aged}: size against a fresh index", megabytes_in(kept) / megabytes_in(fresh), 2, "times")
    lshdedup(*find, kept, output=folder / "kept.jsonl")
    yield exactly(f"{aged}: pairs that differ", differences(folder / "fresh.jsonl", folder / "kept.jsonl"), 0)


def incremental() -> Iterator[Figure]:
    """What `find --index --new` costs when little has changed, and how the index grows."""
    for part in (nightly_cost, growth):
        with scratch() as folder:
            yield from part(folder, random.Random(1))


def churn(tree: Path, rng: random.Random) -> None:
    """Edit, delete, rename and nearly copy some files."""
    chosen = rng.sample(files_in(tree), 100)
    edit(chosen[:70], rng)
    for path in chosen[70:80]:
        path.unlink()
    for path in chosen[80:90]:
        path.rename(tree / f"renamed-{rng.getrandbits(48):x}")
    edit([Path(shutil.copy(path, tree / f"copy-{rng.getrandbits(48):x}")) for path in chosen[90:]], rng)


def killed_after(seconds: float, *arguments: object) -> bool:
    """Start lshdedup and kill it. False if it finished first."""
    silent = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with started([*LSHDEDUP, *arguments], None, **silent) as process, suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode == -signal.SIGKILL


def crashes() -> Iterator[Figure]:
    """`kill -9` at random moments of updates to 2,000 files; each next run is held against a fresh one."""
    rng = random.Random(2)
    with scratch() as folder, ThreadPoolExecutor(1) as beside:
        tree, recovered, fresh = folder / "tree", folder / "recovered.jsonl", folder / "fresh.jsonl"
        tree.mkdir()
        for number, path in enumerate(rng.sample(files_in(kernel_arch()), CRASH_FILES)):
            shutil.copy(path, tree / f"{number}-{path.name}")
        find = ("find", tree, *PLAIN_FILES, *SAME_PLAN)
        update = (*find, "--index", folder / "index")

        def undisturbed() -> Run:
            churn(tree, rng)
            return lshdedup(*update)

        # Before the earliest moment, Python is still starting and a kill would test nothing.
        earliest, latest = lshdedup("--version").seconds, median(undisturbed, 5).seconds
        kills = wrong = 0
        while kills < KILLS:
            churn(tree, rng)
            if killed_after(rng.uniform(earliest, latest), *update):
                kills += 1
                expected = beside.submit(lshdedup, *find, output=fresh)
                lshdedup(*update, output=recovered)
                expected.result()
                wrong += differences(fresh, recovered) > 0
        lshdedup("info", "--index", folder / "index", "--check")
        yield shown("updates killed", kills)
        yield shown("pairs in the last run", count_lines(fresh))
        yield exactly("runs after a kill whose pairs differ from a fresh run's", wrong, 0)
