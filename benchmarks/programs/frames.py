"""Time the Python API on the rows of a Parquet file, held as KIND: `python -m ... KIND FILE OUTPUT`."""

import json
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

import lshdedup
from benchmarks.measure import SAMPLE_SECONDS, anonymous_megabytes


def load(kind: str, path: str) -> Any:
    if kind == "Parquet":
        return path
    if kind == "Polars":
        import polars

        return polars.read_parquet(path)
    table = pq.read_table(path)
    if kind == "datasets":
        import datasets

        return datasets.Dataset(table, fingerprint="benchmark")
    if kind == "a list":
        return table["text"].to_pylist()
    frame = table.to_pandas()
    return frame.astype(object) if kind == "pandas objects" else frame


def search(source: Any) -> int:
    with lshdedup.Search(source) as found:
        return sum(map(len, found.pair_batches()))


def clean(source: Any, output: str) -> int:
    if not isinstance(source, str):
        return len(lshdedup.deduplicate(source))
    with lshdedup.Search(source) as found:
        found.filter(output)
    return pq.read_metadata(output).num_rows


def measured(job: Callable[[], int]) -> dict[str, float]:
    """Its memory is what it adds to that of the table."""
    pa.default_memory_pool().release_unused()
    samples, ended = [anonymous_megabytes(os.getpid())], threading.Event()

    def watch() -> None:
        while not ended.wait(SAMPLE_SECONDS):
            samples.append(anonymous_megabytes(os.getpid()))

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    count = job()
    ended.set()
    return {"seconds": time.perf_counter() - start, "megabytes": max(samples) - samples[0], "count": count}


if __name__ == "__main__":
    kind, path, output = sys.argv[1:]
    source = load(kind, path)
    lshdedup.deduplicate(["imports and kernels", "Imports and kernels."])
    jobs = {"clean": lambda: clean(source, output)} | (
        {} if kind == "a list" else {"search": lambda: search(source)}
    )
    print(json.dumps({name: measured(job) for name, job in jobs.items()}))
