"""Shared passages and decontamination, each against the plain command on the same input."""

import json
import random
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from benchmarks.cache import cached, scratch
from benchmarks.corpora import debian
from benchmarks.corpora.skewed import random_words
from benchmarks.figures import Figure, at_most, exactly, shown
from benchmarks.floor import preload
from benchmarks.measure import Run, compiled, median
from benchmarks.product import count_lines, lshdedup, timed
from benchmarks.texts import documents, write_records

REFERENCES, PLANTED_EVERY, MOST_MEGABYTES = 10_000, 100, 1024


def licensed(count: int) -> Path:
    """Records that all start with one licence. One in `PLANTED_EVERY` has a passage of the one before it."""

    def texts() -> Iterator[str]:
        rng = random.Random(4)
        licence, body = random_words(rng, 150), ""
        for number in range(1, count + 1):
            lifted = "" if number % PLANTED_EVERY else body[-400:]
            # Its own first word: two records that went on from the licence alike would be a pair.
            body = f"file{number} {lifted} {random_words(rng, 200)}"
            yield f"{licence} {body}"

    return cached(f"licensed-{count}.jsonl", lambda out: write_records(out, texts()))


def passages() -> Iterator[Figure]:
    """`passages` against `find` on `kernel-arch`, and with one licence in every record. Median of three."""
    with scratch() as folder:
        out = folder / "out.jsonl"
        found, shared = (
            timed(name, debian.kernel_arch(), output=out, repeats=3) for name in ("find", "passages")
        )
        yield shown("`kernel-arch`: `passages`", shared.seconds, "s")
        yield shown("`kernel-arch`: pairs", count_lines(out))
        yield at_most("`kernel-arch`: against `find`", shared.seconds / found.seconds, 10, "times")
        yield at_most("`kernel-arch`: memory", shared.megabytes, MOST_MEGABYTES, "MB")
        small, large = (
            timed("passages", licensed(count), output=out, repeats=3) for count in (20_000, 200_000)
        )
        yield shown("one licence in 200,000 records", large.seconds, "s")
        yield exactly("its pairs", count_lines(out), 200_000 // PLANTED_EVERY)
        yield at_most("against 20,000 records", large.seconds / small.seconds, 12, "times")
        yield at_most("its memory", large.megabytes, MOST_MEGABYTES, "MB")


def _sample(name: str, step: int, count: int) -> Path:
    texts = (text for _, text in islice(documents(debian.paragraphs()), 0, step * count, step))
    return cached(name, lambda out: write_records(out, texts))


def _filtered(corpus: Path, folder: Path, *flags: object) -> Run:
    preload(corpus)
    return compiled(
        lambda: median(partial(lshdedup, "filter", corpus, *flags, output=folder / "clean.jsonl"))
    )


def leakage() -> Iterator[Figure]:
    """`filter --passages 13` on `paragraphs`, against 10,000 of its own texts. Median of three."""
    references = _sample("paragraphs-references.jsonl", 100, REFERENCES)
    with scratch() as folder:
        flags = "--against", references, "--passages", 13, "--stats", folder / "stats.json"
        plain = _filtered(debian.paragraphs(), folder)
        tenth = _filtered(_sample("paragraphs-tenth.jsonl", 10, 100_000), folder, *flags)
        whole = _filtered(debian.paragraphs(), folder, *flags)
        yield shown("time", whole.seconds, "s")
        yield shown("records dropped", json.loads((folder / "stats.json").read_bytes())["duplicates"])
    yield at_most("against a plain `filter`", whole.seconds / plain.seconds, 1.5, "times")
    yield at_most("against a tenth of the records", whole.seconds / tenth.seconds, 12, "times")
    yield at_most("memory", whole.megabytes, MOST_MEGABYTES, "MB")
