"""lshdedup beside the peer libraries, from disk to pairs."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from benchmarks.cache import scratch
from benchmarks.corpora import debian
from benchmarks.environment import peer_version, program
from benchmarks.exact import exact_pairs
from benchmarks.figures import Figure, at_least, at_most, exactly, heading, number, row
from benchmarks.floor import LOCALE, floor, preload
from benchmarks.measure import CappedError, FailedError, Run, run
from benchmarks.product import timed
from benchmarks.scoring import Score, read_pairs, score

PEERS = {
    "rensa": "`from_token_sets`, `insert_many`, `query_all` and `jaccard`",
    "FastSketchLSH": "pre-hashed `batch_csr`, batch `insert` and `query`, and estimates in NumPy",
    "gaoya": "`par_bulk_insert_docs` and `par_bulk_query`, each of which shingles and signs in Rust",
    "datasketch": "pre-hashed `update_batch`, `insert`, `query`, and estimates in NumPy",
}
# Each corpus, and how many times faster than the fastest peer lshdedup is to be on it.
SPEEDUPS = {
    "kernel": (debian.kernel, 10),
    "paragraphs": (debian.paragraphs, 10),
    "kernel-arch": (debian.kernel_arch, 2),
}
# The peers' scripts use Python's `hash` on words: unseeded, their recall would differ from run to run.
SEEDED = {"PYTHONHASHSEED": "0"}

METHOD = f"""\
Word 5-grams, threshold 0.8. Each time is that of a whole process, from files in the page cache to pairs \
in a file. Memory is the peak of anonymous resident memory over the process tree. Recall and precision are \
against an exact answer that is found without LSH.

- **lshdedup:** `find`, with exact verification, kernels already compiled and no kept index. Median of three.
- **`cat`, `wc -w`:** one process a core, in the {LOCALE} locale. Median of three.
- **Peers:** one run each, 21 bands of 6 rows, pairs kept on the MinHash estimate, as none of them verifies. \
A pool of processes on all cores reads, finds the words and (except for gaoya) hashes the shingles in NumPy. \
That is part of each time, along with:"""


def print_row(corpus: Path, tool: str, timing: Run, scored: Score | None = None, remark: str = "") -> None:
    quality = [number(scored.recall), number(scored.precision)] if scored else ["", ""]
    print(
        row(corpus.stem, tool, number(timing.seconds, "s"), f"{timing.megabytes:,.0f} MB", *quality, remark)
    )


def run_peer(peer: str, corpus: Path, truth: pa.Table, cap: float) -> float | None:
    """Print the peer's row, and return its time, which is a lower bound if it was stopped."""
    tool = f"{peer} {peer_version(peer)}"
    preload(corpus)
    with scratch() as folder:
        try:
            timing = run(program("text_pairs", peer, corpus.name), folder / "pairs.jsonl", SEEDED, cap)
        except CappedError as error:
            print_row(corpus, tool, error.so_far, remark="unfinished: stopped at the time cap")
            return error.so_far.seconds
        except FailedError as error:
            print(row(corpus.stem, tool, "", "", "", "", f"failed: {error}"))
            return None
        print_row(corpus, tool, timing, score(truth, read_pairs(folder / "pairs.jsonl")))
    return timing.seconds


def compare_on(name: str, peers: list[str], cap: float) -> Iterator[Figure]:
    make, speedup = SPEEDUPS[name]
    corpus = make()
    truth = exact_pairs(corpus)
    with scratch() as folder:
        ours = timed("find", corpus, output=folder / "pairs.jsonl", repeats=3)
        scored = score(truth, read_pairs(folder / "pairs.jsonl"))
    faults = f"{scored.false} false, {scored.repeated} repeated, {scored.wrong_values} wrong values"
    print_row(corpus, "**lshdedup**", ours, scored, f"{scored.right:,} of {scored.true:,} pairs; {faults}")
    for tool in ("cat", "wc -w"):
        print_row(corpus, f"`{tool}`", floor(tool, corpus))
    times = {peer: seconds for peer in peers if (seconds := run_peer(peer, corpus, truth, cap))}

    if times:
        fastest = min(times, key=times.__getitem__)
        rival = (
            f"the fastest peer ({fastest})" if times[fastest] < cap else "the time cap, which no peer beat"
        )
        yield at_least(f"`{name}`: speed against {rival}", times[fastest] / ours.seconds, speedup, "times")
    if name == "kernel":
        yield at_least(
            "`kernel`: speed against `wc -w`", floor("wc -w", corpus).seconds / ours.seconds, 1, "times"
        )
        yield at_most("`kernel`: time against `cat`", ours.seconds / floor("cat", corpus).seconds, 2, "times")
    yield at_most(f"`{name}`: peak memory", ours.megabytes, 1024, "MB")
    yield at_least(f"`{name}`: recall", scored.recall, 0.995)
    yield exactly(f"`{name}`: false pairs, repeated pairs and wrong values", scored.faults, 0)


def compare(corpora: list[str], peers: list[str], cap: float) -> list[Figure]:
    """Time, memory, recall and precision beside the peer libraries, `cat` and `wc -w`."""
    print(METHOD, *(f"  - {peer}: {PEERS[peer]}." for peer in peers), "", sep="\n")
    print(heading("corpus", "tool", "wall time", "peak memory", "recall", "precision", "notes"))
    figures = [figure for name in corpora for figure in compare_on(name, peers, cap)]
    print()
    return figures
