"""Large corpora, skewed corpora, and a Dask cluster."""

import logging
from collections.abc import Iterator
from functools import partial

from benchmarks.cache import scratch
from benchmarks.corpora import debian, derived, skewed
from benchmarks.exact import exact_pairs
from benchmarks.figures import Figure, at_most, exactly, in_time, shown
from benchmarks.floor import preload
from benchmarks.measure import compiled, run
from benchmarks.product import LSHDEDUP, count_lines, timed
from benchmarks.scoring import differences, read_pairs, score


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
    yield at_most("time for ten million against one", seconds[1] / seconds[0], 12, "times")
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


def cluster() -> Iterator[Figure]:
    """`find` on `kernel` with two one-thread Dask workers on loopback, against the local engine."""
    from distributed import LocalCluster

    with scratch() as folder:
        local = timed("find", debian.kernel(), output=folder / "local", repeats=3)
        yield shown("local engine", local.seconds, "s")
        with LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.ERROR,
        ) as workers:
            flags = ("--scheduler", workers.scheduler_address, "--scratch", folder)
            small = timed("find", debian.kernel_arch(), *flags)
            large = timed("find", debian.kernel(), *flags, output=folder / "cluster", repeats=3)
        yield shown("cluster", large.seconds, "s")
        yield at_most("time against the local engine", large.seconds / local.seconds, 2, "times")
        yield exactly("pairs that differ", differences(folder / "local", folder / "cluster"), 0)
    yield shown("client's memory on `kernel-arch` (100 MB of text)", small.megabytes, "MB")
    yield shown("client's memory on `kernel` (1.3 GB)", large.megabytes, "MB")
    yield at_most("growth of the client's memory", large.megabytes / small.megabytes, 1.25, "times")
