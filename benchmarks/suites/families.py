"""Cosine, Hamming, and Jaccard on short records."""

import csv
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.cache import scratch
from benchmarks.corpora import derived, planted
from benchmarks.environment import peer_version, program
from benchmarks.figures import Figure, at_least, at_most, exactly, in_time, shown
from benchmarks.measure import Run, run
from benchmarks.product import timed
from benchmarks.scoring import TOLERANCE, read_pairs
from benchmarks.texts import documents, jaccard, trigrams

COSINE = 0.9
CHECKED = 200_000  # reported pairs that are worked out again; beyond that, a sample

Pair = tuple[int, int]
Pairs = dict[Pair, float]
Similarity = Callable[[int, int], float]


def row_number(name: str) -> int:
    """Counted from 0, from `r0` or from `FILE:1`."""
    return int(name.rpartition(":")[2]) - 1 if ":" in name else int(name.removeprefix("r"))


def numbered_pairs(path: Path) -> Pairs:
    a, b, similarities = (column.to_pylist() for column in read_pairs(path).columns)
    rows = zip(map(row_number, a), map(row_number, b), similarities, strict=True)
    return {(min(i, j), max(i, j)): similarity for i, j, similarity in rows}


def find(corpus: Path, *flags: object) -> tuple[Run, Pairs]:
    with scratch() as folder:
        return timed("find", corpus, *flags, output=folder / "pairs"), numbered_pairs(folder / "pairs")


def planted_within(similarity: Similarity, threshold: float) -> set[Pair]:
    pairs = ((2 * k, 2 * k + 1) for k in range(planted.PLANTED))
    return {pair for pair in pairs if similarity(*pair) >= threshold}


def recall(found: Pairs, wanted: set[Pair]) -> float:
    return len(wanted & found.keys()) / len(wanted)


def quality(found: Pairs, wanted: set[Pair], similarity: Similarity, threshold: float) -> Iterator[Figure]:
    yield shown("pairs reported", len(found))
    yield at_least(f"recall of {len(wanted):,} known pairs", recall(found, wanted), 0.99)
    checked = list(found)[:: len(found) // CHECKED + 1]
    wrong = sum(
        (true := similarity(*pair)) < threshold - TOLERANCE or abs(true - found[pair]) > 2 * TOLERANCE
        for pair in checked
    )
    yield exactly(f"false pairs and wrong values among {len(checked):,} worked out again", int(wrong), 0)


def cosine_by(method: str, corpus: Path) -> tuple[Run, Pairs]:
    with scratch() as folder:
        timing = run(program("cosine_pairs", method, corpus.name, COSINE), folder / "pairs")
        return timing, numbered_pairs(folder / "pairs")


def compare_cosine(corpus: Path, speedup: float | None) -> Iterator[Figure]:
    rows = planted.unit(np.load(corpus).astype(np.float64))
    yield shown("vectors", len(rows))
    ours, found = find(corpus, "--metric", "cosine", "-t", COSINE)
    yield shown("lshdedup", ours.seconds, "s")
    products, every_pair = cosine_by("numpy", corpus)
    yield shown("blocked NumPy matrix products (exact)", products.seconds, "s")
    measure, ratio = "speed against NumPy", products.seconds / ours.seconds
    yield at_least(measure, ratio, speedup, "times") if speedup else shown(measure, ratio, "times")

    def cosine(a: int, b: int) -> float:
        return float(rows[a] @ rows[b])

    wanted = {pair for pair in every_pair if cosine(*pair) >= COSINE}  # NumPy worked in single precision
    yield from quality(found, wanted, cosine, COSINE)
    faiss, by_faiss = cosine_by("faiss", corpus)
    name = f"FAISS {peer_version('faiss-cpu')}, inverted file, training included"
    yield shown(name, faiss.seconds, "s")
    yield shown(f"{name}: recall", recall(by_faiss, wanted))


def vectors() -> Iterator[Figure]:
    """200,000 random vectors of 384 numbers at cosine 0.9, with 20,000 planted pairs."""
    return compare_cosine(planted.vectors(), speedup=5)


def embeddings() -> Iterator[Figure]:
    """all-MiniLM-L6-v2 embeddings of the first `paragraphs` (64 tokens of each) at cosine 0.9."""
    return compare_cosine(derived.embeddings(), speedup=None)


def fingerprints() -> Iterator[Figure]:
    """A million random 64-bit fingerprints at Hamming distance 3, with 20,000 planted pairs."""
    corpus, threshold = planted.fingerprints(), 1 - 3 / 64
    timing, found = find(corpus, "--metric", "hamming", "--hex", "--max-distance", 3)
    yield in_time("time", timing.seconds, 10)
    values = [int(text, 16) for _, text in documents(corpus)]

    def agreement(a: int, b: int) -> float:
        return 1 - (values[a] ^ values[b]).bit_count() / 64

    yield from quality(found, planted_within(agreement, threshold), agreement, threshold)


def people() -> Iterator[Figure]:
    """A million generated person records at char:3 and 0.5, with 20,000 mistyped copies."""
    corpus, threshold = planted.people(), 0.5
    fields = [f"--text-field={field}" for field in planted.PERSON_FIELDS]
    timing, found = find(corpus, *fields, "--shingle", "char:3", "-t", threshold, "--memory", "1GB")
    yield in_time("time", timing.seconds, 180)
    yield at_most("peak memory", timing.megabytes, 1024, "MB")
    with corpus.open(newline="") as stream:
        texts = [" ".join(row[field] for field in planted.PERSON_FIELDS) for row in csv.DictReader(stream)]

    def similarity(a: int, b: int) -> float:
        return jaccard(trigrams(texts[a]), trigrams(texts[b]))

    yield from quality(found, planted_within(similarity, threshold), similarity, threshold)
