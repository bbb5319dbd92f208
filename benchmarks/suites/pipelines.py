"""`filter` beside the whole pipelines that clean a training set: from shards to shards."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pyarrow as pa

from benchmarks.cache import scratch
from benchmarks.corpora.shards import SHARDS, first_paragraphs, sharded
from benchmarks.environment import DATATROVE, TEXT_DEDUP, peer_version, program
from benchmarks.exact import exact_pairs
from benchmarks.figures import Figure, at_least, at_most, exactly, heading, number, row
from benchmarks.floor import preload
from benchmarks.measure import Run, compiled, median, run
from benchmarks.product import lshdedup

RECORDS = 200_000
BANDS, ROWS = 9, 13
PEERS = {"datatrove": DATATROVE, "text-dedup": TEXT_DEDUP}

METHOD = f"""\
{{records:,}} records of `paragraphs` in {SHARDS} JSON Lines shards, word 5-grams, threshold 0.8. Each time \
is that of a whole process on all cores, from the page cache to a cleaned copy. Memory is the peak of \
anonymous resident memory over the process tree, so pages that forked processes share count for each.

- **lshdedup:** `filter`, with kernels already compiled and no kept index. Median of three.
- **Peers:** one run each, after a small one. Neither verifies, so the bands are their threshold: {BANDS} of \
{ROWS} rows, which of all plans for 128 hashes errs least on both sides of 0.8. Both get the exact answer's \
words from one regular expression, which is faster than their own rules.
  - datatrove: its four MinHash steps, with xxhash, forked workers and large buffers. It writes JSON Lines.
  - text-dedup: `minhash`, with 32-bit xxh3. It writes Arrow files.

A row's partners are those at 0.8 or more in an exact answer that is found without LSH. A duplicate is \
missed if it stays although an earlier partner stays too. A row can lose all its partners by way of a chain.
"""


@dataclass(frozen=True)
class Cleaning:
    removed: int
    missed: int
    without_partner: int
    without_partner_left: int  # among them, those that never had one


def ids_in(folder: Path) -> set[str]:
    """Of the rows in a folder of JSON Lines shards or of Arrow streams."""
    ids = {
        json.loads(line)["id"] for path in folder.glob("*.jsonl") for line in path.read_bytes().splitlines()
    }
    for path in folder.glob("*.arrow"):
        with pa.ipc.open_stream(path) as stream:
            ids.update(stream.read_all()["id"].to_pylist())
    return ids


def judge(truth: pa.Table, everyone: set[str], kept: set[str]) -> Cleaning:
    """In `truth`, `a` is the earlier of each pair."""
    pairs, removed = list(zip(truth["a"].to_pylist(), truth["b"].to_pylist(), strict=True)), everyone - kept
    return Cleaning(
        len(removed),
        len({b for a, b in pairs if a in kept and b in kept}),
        len(removed - {id for pair in pairs for id in pair}),
        len(removed - {b for a, b in pairs if a in kept} - {a for a, b in pairs if b in kept}),
    )


def clean_with(tool: str, shards: Path) -> tuple[Run, set[str]]:
    """Also the ids that stay."""
    with scratch() as folder:
        out = folder / "out"
        if tool in PEERS:
            name, offline = f"clean_{tool.replace('-', '_')}", {"HF_HUB_OFFLINE": "1", "HF_HOME": str(folder)}
            command = program(name, shards, out, folder / "work", BANDS, ROWS, python=PEERS[tool].python)
            return run(command, env=offline), ids_in(out)
        return lshdedup("filter", shards, "-o", out), ids_in(out)


def compare(records: int = RECORDS) -> list[Figure]:
    """`filter` beside datatrove and text-dedup: time, memory, duplicates missed, and rows wrongly removed."""
    corpus, small = first_paragraphs(records), sharded(first_paragraphs(20 * SHARDS))
    shards, truth = sharded(corpus), exact_pairs(corpus)
    everyone, results = ids_in(shards), dict[str, tuple[Run, Cleaning]]()
    print(METHOD.format(records=records))
    print(
        heading(
            "tool", "wall time", "peak memory", "rows removed", "duplicates missed",
            "removed, with no partner", "removed, with no partner left",
        )
    )  # fmt: skip
    for tool in ("lshdedup", *PEERS):
        clean_with(tool, small)
        preload(shards)
        timing, kept = clean_with(tool, shards)
        if tool not in PEERS:
            timing = compiled(partial(median, lambda: clean_with("lshdedup", shards)[0]))
        results[tool] = timing, (cleaning := judge(truth, everyone, kept))
        name = f"{tool} {peer_version(tool, PEERS[tool])}" if tool in PEERS else f"**{tool}**"
        counts = map(number, vars(cleaning).values())
        print(row(name, number(timing.seconds, "s"), f"{timing.megabytes:,.0f} MB", *counts))
    print()
    return list(verdicts(results))


def verdicts(results: dict[str, tuple[Run, Cleaning]]) -> Iterator[Figure]:
    timing, cleaning = results["lshdedup"]
    for peer in PEERS:
        yield at_least(f"speed against {peer}", results[peer][0].seconds / timing.seconds, 10, "times")
    yield at_most("peak memory", timing.megabytes, 1024, "MB")
    found = cleaning.removed / max(cleaning.removed + cleaning.missed, 1)
    yield at_least("share of the duplicates that are removed", found, 0.995)
    yield exactly("rows removed with no partner left", cleaning.without_partner_left, 0)
