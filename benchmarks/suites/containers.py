"""The same records in each container, against JSON Lines."""

import csv
import filecmp
import gzip
import json
from collections.abc import Iterator
from functools import partial
from itertools import zip_longest
from pathlib import Path

from benchmarks.cache import scratch
from benchmarks.corpora import containers as corpora
from benchmarks.corpora.debian import paragraphs
from benchmarks.figures import Figure, at_most, exactly, shown
from benchmarks.floor import preload
from benchmarks.measure import Run, compiled, median
from benchmarks.product import count_lines, lshdedup
from benchmarks.texts import documents

MOST_MEGABYTES = 1024


def measured(command: str, corpus: Path, output: Path, repeats: int) -> Run:
    def once() -> Run:
        output.unlink(missing_ok=True)
        return lshdedup(command, corpus.name, "-o", output)

    preload(corpus)
    return median(partial(compiled, once), repeats)


def records_in(path: Path) -> Iterator[tuple[str, str]]:
    """By the standard library."""
    if path.suffix == ".csv":
        with path.open(encoding="utf-8", newline="") as table:
            yield from ((row["id"], row["text"]) for row in csv.DictReader(table))
    else:
        with gzip.open(path) as lines:
            yield from ((record["id"], record["text"]) for record in map(json.loads, lines))


def against(name: str, run: Run, plain: Run, times: float) -> Iterator[Figure]:
    yield shown(name, run.seconds, "s")
    yield at_most(f"{name}, against JSON Lines", run.seconds / plain.seconds, times, "times")
    yield at_most(f"{name}: peak memory", run.megabytes, MOST_MEGABYTES, "MB")


def containers() -> Iterator[Figure]:
    """`find` (median of three) and `filter` on `paragraphs` in each container, against JSON Lines."""
    others = {
        "CSV": corpora.as_csv(),
        "one JSON array": corpora.as_array(),
        "gzip": corpora.as_gzip(),
        "zstd": corpora.as_zstd(),
    }
    with scratch() as folder:
        plain = measured("find", paragraphs(), expected := folder / "pairs.jsonl", 3)
        yield shown("`find` on JSON Lines", plain.seconds, "s")
        yield at_most("`find` on JSON Lines: peak memory", plain.megabytes, MOST_MEGABYTES, "MB")
        yield shown("pairs", count_lines(expected))
        for name, corpus in others.items():
            pairs = folder / f"pairs-of-{corpus.name}.jsonl"
            yield from against(f"`find` on {name}", measured("find", corpus, pairs, 3), plain, 1.5)
            is_same = filecmp.cmp(pairs, expected, shallow=False)
            yield Figure(
                f"`find` on {name}: the pairs", "the same" if is_same else "others", "the same", is_same
            )
        plain = measured("filter", paragraphs(), kept := folder / "kept.jsonl", 1)
        yield shown("`filter` on JSON Lines", plain.seconds, "s")
        for name in ("CSV", "gzip"):
            copy = folder / others[name].name
            yield from against(f"`filter` on {name}", measured("filter", others[name], copy, 1), plain, 2)
            differing = sum(one != other for one, other in zip_longest(records_in(copy), documents(kept)))
            yield exactly(f"`filter` on {name}: records that differ", differing, 0)
