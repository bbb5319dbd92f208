"""Tables in memory, through the Python API."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.cache import scratch
from benchmarks.corpora import derived
from benchmarks.figures import Figure, at_most, exactly, shown
from benchmarks.floor import preload
from benchmarks.measure import compiled, run

KINDS = ("pandas", "pandas objects", "Polars", "datasets", "a list")
JOBS = {"clean": "without duplicates", "search": "pairs"}


def _measured(kind: str, corpus: Path) -> dict[str, dict[str, float]]:
    with scratch() as folder:
        command = [sys.executable, "-m", "benchmarks.programs.frames", kind, corpus, folder / corpus.name]
        compiled(lambda: run(command, folder / "figures.json"))
        return json.loads((folder / "figures.json").read_text())


def frames() -> Iterator[Figure]:
    """The million rows of `paragraphs` in each kind of table, against the same rows in a Parquet file."""
    preload(corpus := derived.paragraphs_parquet())
    parquet = _measured("Parquet", corpus)
    for job, title in JOBS.items():
        yield shown(f"Parquet: {title}", parquet[job]["seconds"], "s")
    for kind in KINDS:
        for job, own in _measured(kind, corpus).items():
            name = f"{kind}: {JOBS[job]}"
            yield at_most(f"{name}, against Parquet", own["seconds"] / parquet[job]["seconds"], 1, "times")
            yield at_most(f"{name}, memory beyond the table", own["megabytes"], 1024, "MB")
            yield exactly(f"{name}, count", int(own["count"]), int(parquet[job]["count"]))
