"""Large corpora, skewed corpora, and a Dask cluster."""

import hashlib
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cache import KERNELS, scratch
from benchmarks.corpora import debian, derived, skewed
from benchmarks.corpora.shards import SHARDS, first_paragraphs, sharded
from benchmarks.exact import exact_pairs
from benchmarks.figures import Figure, at_most, exactly, in_time, number, shown
from benchmarks.floor import preload
from benchmarks.measure import compiled, run
from benchmarks.product import LSHDEDUP, count_lines, lshdedup, source, timed
from benchmarks.scoring import differences, read_pairs, score
from benchmarks.texts import files_in


def scale() -> Iterator[Figure]:
    """One million and ten million records under `--memory 1GB`, and `kernel` under 500MB."""
    seconds = []
    for name, corpus in (("one million", debian.paragraphs()), ("ten million", derived.paragraphs_tenfold())):
        with scratch() as folder:
            timing = timed("find", corpus, "--memory", "1GB", output=folder / "pairs")
            yield shown(f"{name}: time", timing.seconds, "s")
            yield shown(f"{name}: pairs", count_lines(folder / "pairs"))
        yield at_most(f"{name}: peak memory", timing.megabytes, 1024, "MB")
        seconds.append(timing.seconds)
    yield at_most("time for ten million against one", seconds[1] / seconds[0], 11, "times")
    with scratch() as folder:
        timed("find", debian.kernel(), output=folder / "usual")
        timing = timed("find", debian.kernel(), "--memory", "500MB", output=folder / "tight")
        yield at_most("`kernel` under 500MB: peak memory", timing.megabytes, 500, "MB")
        yield exactly(
            "`kernel` under 500MB: pairs that differ", differences(folder / "usual", folder / "tight"), 0
        )


def skew() -> Iterator[Figure]:
    """Records that share most of their text, so that buckets are huge."""
    corpus = skewed.boilerplate()
    with scratch() as folder:
        output = folder / "output"
        yield in_time("`find boilerplate.jsonl`", timed("find", corpus, output=output).seconds, 15)
        scored = score(exact_pairs(corpus), read_pairs(output))
        yield exactly("true pairs found", scored.right, scored.true)
        yield exactly("false pairs, repeated pairs and wrong values", scored.faults, 0)
        yield in_time("`groups boilerplate.jsonl`", timed("groups", corpus).seconds, 15)
        for corpus in (skewed.template(), skewed.copies()):
            preload(corpus)
            pipeline = ["sh", "-c", '"$@" | head', "sh", *LSHDEDUP, "find", corpus.name]
            timing = compiled(partial(run, pipeline, output, cap=120))
            yield in_time(f"`find {corpus.name} | head`", timing.seconds, 10)
            yield exactly("lines it printed", count_lines(output), 10)


@contextmanager
def two_workers() -> Iterator[Any]:
    """A client of two one-thread Dask workers on loopback."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            env={"NUMBA_CACHE_DIR": str(KERNELS)},
            silence_logs=logging.ERROR,
        ) as workers,
        Client(workers, set_as_default=False) as client,
    ):
        yield client


def cluster() -> Iterator[Figure]:
    """`find` on `kernel` with two one-thread Dask workers on loopback, against the local engine."""
    with scratch() as folder:
        local = timed("find", debian.kernel(), output=folder / "local", repeats=3)
        yield shown("local engine", local.seconds, "s")
        with two_workers() as workers:
            flags = ("--scheduler", workers.scheduler.address, "--scratch", folder)
            small = timed("find", debian.kernel_arch(), *flags)
            large = timed("find", debian.kernel(), *flags, output=folder / "cluster", repeats=3)
        yield shown("cluster", large.seconds, "s")
        yield at_most("time against the local engine", large.seconds / local.seconds, 2, "times")
        yield exactly("pairs that differ", differences(folder / "local", folder / "cluster"), 0)
    yield shown("client's memory on `kernel-arch` (100 MB of text)", small.megabytes, "MB")
    yield shown("client's memory on `kernel` (1.3 GB)", large.megabytes, "MB")
    yield at_most("growth of the client's memory", large.megabytes / small.megabytes, 1.25, "times")


@dataclass(frozen=True)
class Work:
    client_seconds: float  # of processor time
    worker_seconds: float
    client_megabytes: float
    digest: bytes  # of all that was written


def work_of(command: str, corpus: Path, workers: Any = None) -> Work:
    def seconds() -> tuple[float, float]:
        ended = os.times()  # counts only the children that have ended, so not the workers
        on_workers = sum(workers.run(time.process_time).values()) if workers else 0
        return ended.children_user + ended.children_system, on_workers

    with scratch() as folder:
        flags = ("--scheduler", workers.scheduler.address, "--scratch", folder) if workers else ()
        before, out = seconds(), folder / "out"
        named = [corpus.name] if corpus.name.endswith("-shards") else source(corpus)
        timing = lshdedup(command, *named, "-o", out, *flags)
        client, on_workers = np.subtract(seconds(), before)
        digest = hashlib.sha256()
        for path in files_in(out) if out.is_dir() else [out]:
            digest.update(os.fsencode(path.relative_to(out)) + path.read_bytes())
    return Work(client, on_workers, timing.megabytes, digest.digest())


def client() -> Iterator[Figure]:
    """The client's share of the processor time, with two Dask workers. Start-up is that of a tiny job."""
    shards, tiny = sharded(debian.paragraphs()), sharded(first_paragraphs(20 * SHARDS))
    with two_workers() as workers:
        for command in ("groups", "filter", "report"):
            work_of(command, tiny, workers)  # compiles the kernels
            start_up = work_of(command, tiny, workers).client_seconds
            yield shown(f"`{command}`: the client's start-up", start_up, "s")
            for corpus in (shards, debian.kernel()):
                local, name = work_of(command, corpus), f"`{command} {corpus.name}`"
                work = work_of(command, corpus, workers)
                own, shared = work.client_seconds, work.worker_seconds
                yield Figure(f"{name}: client, and workers", f"{number(own, 's')}, {number(shared, 's')}")
                yield shown(f"{name}: client's share", 100 * own / (own + shared), "%")
                own -= start_up
                yield at_most(f"{name}: the same without start-up", 100 * own / (own + shared), 10, "%")
                yield exactly(
                    f"{name}: outputs that differ from threads'", int(work.digest != local.digest), 0
                )
            fewer = work_of(command, debian.kernel_arch(), workers)
            files = len(files_in(debian.kernel())) - len(files_in(debian.kernel_arch()))
            growth = (work.client_megabytes - fewer.client_megabytes) * 1024 / files
            yield shown(f"`{command}`: the client's memory on `kernel`", work.client_megabytes, "MB")
            yield shown(f"`{command}`: the same for each file more than `kernel-arch` has", growth, "KB")
