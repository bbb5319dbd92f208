"""`--contained` against the exact answer, against plain `find`, and beside LSH Ensemble."""

from collections.abc import Iterator

from benchmarks.cache import scratch
from benchmarks.corpora import debian, skewed
from benchmarks.environment import peer_version, program
from benchmarks.exact import exact_parts
from benchmarks.figures import Figure, at_least, at_most, exactly, shown
from benchmarks.measure import run
from benchmarks.product import count_lines, timed
from benchmarks.scoring import read_pairs, score
from benchmarks.suites.peers import SEEDED

MOST_MEGABYTES = 1024


def contained() -> Iterator[Figure]:
    """`find --contained` on `kernel`, and with one licence in every record. Median of three."""
    with scratch() as folder:
        out = folder / "pairs.jsonl"
        plain = timed("find", debian.kernel(), output=out, repeats=3)
        timing = timed("find", debian.kernel(), "--contained", output=out, repeats=3)
        yield shown("`kernel`: time", timing.seconds, "s")
        yield shown("`kernel`: pairs", count_lines(out))
        yield at_most("`kernel`: against `find`", timing.seconds / plain.seconds, 3, "times")
        yield at_most("`kernel`: memory", timing.megabytes, MOST_MEGABYTES, "MB")
        small, large = (
            timed("find", skewed.excerpted(count), "--contained", output=out, repeats=3)
            for count in (50_000, 500_000)
        )
        yield shown("one licence in 500,000 records", large.seconds, "s")
        yield exactly("its pairs", count_lines(out), 500_000 // skewed.EXCERPT_EVERY)
        yield at_most("against 50,000 records", large.seconds / small.seconds, 12, "times")
        yield at_most("its memory", large.megabytes, MOST_MEGABYTES, "MB")
    plain, timing = (timed("groups", skewed.template(), *flags) for flags in ((), ("--contained",)))
    yield at_most(
        "50,000 parts of one another: against plain `groups`", timing.seconds / plain.seconds, 3, "times"
    )


def ensemble() -> Iterator[Figure]:
    """`find --contained` and datasketch's LSH Ensemble on `kernel-arch`, against the exact answer."""
    corpus, peer = debian.kernel_arch(), f"datasketch {peer_version('datasketch')}"
    truth = exact_parts(corpus)
    yield shown("true pairs", len(truth))
    with scratch() as folder:
        out = folder / "pairs.jsonl"
        yield shown(
            "lshdedup: time", timed("find", corpus, "--contained", output=out, repeats=3).seconds, "s"
        )
        scored = score(truth, read_pairs(out))
        yield at_least("lshdedup: recall", scored.recall, 0.99)
        yield exactly("lshdedup: false pairs, repeated pairs and wrong values", scored.faults, 0)
        yield shown(f"{peer}: time", run(program("ensemble", corpus.name), out, SEEDED).seconds, "s")
        scored = score(truth, read_pairs(out))
        yield shown(f"{peer}: recall", scored.recall)
        yield shown(f"{peer}: precision", scored.precision)
