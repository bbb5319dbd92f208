"""`split`, `strip` and `filter --append` on `paragraphs`."""

import filecmp
import random
import shutil
import statistics
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from benchmarks.cache import scratch
from benchmarks.corpora import debian
from benchmarks.exact import exact_pairs
from benchmarks.figures import Figure, at_most, exactly, shown
from benchmarks.floor import preload
from benchmarks.measure import Run, compiled, median
from benchmarks.product import count_lines, lshdedup
from benchmarks.suites.scaling import two_workers
from benchmarks.suites.unattended import killed_after

SHARES = {"train": 0.8, "test": 0.2}
JOBS = {"filter": (), "split": ("--into", "train=0.8,test=0.2"), "strip": ()}
MEGABYTES, RECALL = 256, 0.99


def written(command: str, out: Path, *flags: object) -> Run:
    shutil.rmtree(out, ignore_errors=True)
    return lshdedup(command, debian.paragraphs(), *JOBS[command], "-o", f"{out}/", *flags)


def differing_files(one: Path, other: Path) -> int:
    return sum(not filecmp.cmp(path, other / path.name, shallow=False) for path in one.iterdir())


def ids_in(path: Path) -> pa.Array:
    return pyarrow.json.read_json(path)["id"].combine_chunks()


def reshaping() -> Iterator[Figure]:
    """`split` and `strip` against `filter` on `paragraphs`, then in less memory, and on two Dask workers."""
    preload(corpus := debian.paragraphs())
    with scratch() as folder, two_workers() as workers:
        times = {job: compiled(partial(median, partial(written, job, folder / job))).seconds for job in JOBS}
        yield shown("`filter`", times["filter"], "s")
        for job in ("split", "strip"):
            yield at_most(f"`{job}` against `filter`", times[job] / times["filter"], 1.5, "times")
            small = compiled(partial(written, job, folder / "small", "--memory", f"{MEGABYTES}MB"))
            yield at_most(f"`{job} --memory {MEGABYTES}MB`", small.megabytes, MEGABYTES, "MB")
            written(job, folder / "dask", "--scheduler", workers.scheduler.address, "--scratch", folder)
            differing = sum(differing_files(folder / job, folder / other) for other in ("small", "dask"))
            yield exactly(f"`{job}`: files that differ in less memory or on Dask", differing, 0)
        total, parts = count_lines(corpus), {name: ids_in(folder / f"split/{name}.jsonl") for name in SHARES}
        yield exactly("records that `strip` lost", total - count_lines(folder / "strip" / corpus.name), 0)
    yield exactly("records in the parts", len(pa.concat_arrays([*parts.values()]).unique()), total)
    off = max(abs(len(parts[name]) / total - share) for name, share in SHARES.items())
    yield at_most("a part's distance from its share", 100 * off, 1, "points")
    pairs = exact_pairs(corpus)
    a, b = (np.asarray(pc.is_in(pairs[side], parts["test"])) for side in "ab")
    yield shown("exact pairs", len(pairs))
    yield at_most("exact pairs across the parts", int((a != b).sum()), round((1 - RECALL) * len(pairs)))


def days_of(corpus: Path, count: int, raw: Path) -> Iterator[int]:
    """Each day's number, while its share of the corpus is in `raw`."""
    size = -(-count_lines(corpus) // count)
    with corpus.open("rb") as lines:
        for day in range(1, count + 1):
            raw.write_bytes(b"".join(islice(lines, size)))
            yield day
            raw.unlink()


def appending() -> Iterator[Figure]:
    """`filter --append` on `paragraphs` as 30 days, and as 10 with kills, retries and no raw shard kept."""
    corpus, rng = debian.paragraphs(), random.Random(3)
    with scratch() as folder:
        raw, out = folder / "today.jsonl", folder / "out.jsonl"

        # Days as they come, and no copy of the index: a copy's files would all be verified anew.
        append = partial(lshdedup, "filter", raw, "--append", "--index", folder / "month", output=out)
        days = [append().seconds for _ in days_of(corpus, 30, raw)]
        early, late = statistics.median(days[1:4]), statistics.median(days[-3:])
        yield shown("days 2 to 4, the median", early, "s")
        yield at_most("days 28 to 30 against those", late / early, 2, "times")

        (clean := folder / "clean").mkdir()
        flags, kills = ("--append", "--index", folder / "index"), 0
        for day in days_of(corpus, 10, raw):
            kept = clean / f"{day:02}.jsonl"
            kills += killed_after(rng.uniform(0.5, 2) * early, "filter", raw, *flags, "-o", kept)
            lshdedup("filter", raw, *flags, "-o", kept)
            lshdedup("filter", shutil.copy(raw, folder / "retried.jsonl"), *flags, "-o", kept)
        yield shown("runs killed", kills)
        lshdedup("filter", corpus, output=out)
        daily, at_once = (
            {id for path in own for id in ids_in(path).to_pylist()} for own in (clean.iterdir(), [out])
        )
        yield shown("rows of one run", len(at_once))
        yield exactly("rows in which ten days differ from it", len(daily ^ at_once), 0)
