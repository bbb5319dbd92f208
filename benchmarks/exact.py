"""Every pair at word:5 and Jaccard 0.8, found without LSH and without lshdedup's code.

Put all shingles in one order, rarest first. Two sets that reach the threshold must share a shingle
from the first fifth of each, so only sets that do are compared.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numba import njit

from benchmarks.cache import cached
from benchmarks.texts import documents, word_shingles

NUMERATOR, DENOMINATOR = 4, 5
COUNTERS = 1 << 27  # shingles that share a counter look commoner, which costs time but no pair


def exact_pairs(corpus: Path) -> pa.Table:
    """Columns `a`, `b` and `similarity`."""
    return solved_once(corpus, "exact", solve)


def solved_once(corpus: Path, kind: str, solver: Callable[[Path], pa.Table]) -> pa.Table:
    name = f"{corpus.stem}.{kind}.parquet"
    return pq.read_table(cached(name, lambda out: pq.write_table(solver(corpus), out)))


def solve(corpus: Path) -> pa.Table:
    names, values, offsets = shingle_sets(corpus)
    prefixes, owners = rarest_shingles(values, offsets)
    order = np.argsort(prefixes, kind="stable")
    first_holder = np.searchsorted(prefixes[order], prefixes)
    a, b, similarity = join(values, offsets, owners, first_holder, owners[order])
    return pa.table({"a": names.take(a), "b": names.take(b), "similarity": similarity})


def exact_parts(corpus: Path) -> pa.Table:
    """The same for the pairs in which one set holds 0.8 of the other."""
    return solved_once(corpus, "parts", solve_parts)


def solve_parts(corpus: Path) -> pa.Table:
    """A whole holds a shingle from the first fifth of its part, but may have it anywhere in its own order."""
    names, values, offsets = shingle_sets(corpus)
    prefixes, owners = rarest_shingles(values, offsets)
    order = np.argsort(values)
    spans = np.array([np.searchsorted(values[order], prefixes, side) for side in ("left", "right")])
    holders = np.repeat(np.arange(len(names)), np.diff(offsets))[order]
    a, b, similarity = join_parts(values, offsets, owners, spans, holders)
    return pa.table({"a": names.take(a), "b": names.take(b), "similarity": similarity})


def shingle_sets(corpus: Path) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """Ids, and each document's sorted shingle hashes as flat values and offsets."""
    names, offsets, values = [], [0], bytearray()
    for name, text in documents(corpus):
        names.append(name)
        values += np.sort(np.fromiter(set(map(hash, word_shingles(text))), np.int64)).tobytes()
        offsets.append(len(values) // 8)
    return pa.array(names), np.frombuffer(values, np.int64), np.array(offsets)


@njit
def rarest_shingles(values: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The prefix of each set, less what no other set holds, and the set that each entry is from."""
    counts = np.zeros(COUNTERS, np.uint32)
    for value in values:
        counts[value % COUNTERS] += 1
    prefixes, owners = [], []
    for owner in range(len(offsets) - 1):
        mine = values[offsets[owner] : offsets[owner + 1]]
        frequency = counts[mine % COUNTERS]
        length = len(mine) * (DENOMINATOR - NUMERATOR) // DENOMINATOR + 1
        for position in np.argsort(frequency, kind="mergesort")[:length]:
            if frequency[position] > 1:
                prefixes.append(mine[position])
                owners.append(owner)
    return np.array(prefixes), np.array(owners)


@njit
def count_shared(first: np.ndarray, second: np.ndarray) -> int:
    i = j = shared = 0
    while i < len(first) and j < len(second):
        left, right = first[i], second[j]
        shared += left == right
        i += left <= right
        j += left >= right
    return shared


@njit
def join(
    values: np.ndarray, offsets: np.ndarray, owners: np.ndarray, first_holder: np.ndarray, holders: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compare each set, once, with each earlier holder of a shingle in its prefix."""
    last_compared_with = np.full(len(offsets), -1)
    a, b, similarity = [], [], []
    for entry, owner in enumerate(owners):
        mine = values[offsets[owner] : offsets[owner + 1]]
        for other in holders[first_holder[entry] :]:
            if other == owner:
                break
            if last_compared_with[other] == owner:
                continue
            last_compared_with[other] = owner
            theirs = values[offsets[other] : offsets[other + 1]]
            if min(len(mine), len(theirs)) * DENOMINATOR < max(len(mine), len(theirs)) * NUMERATOR:
                continue
            shared = count_shared(mine, theirs)
            union = len(mine) + len(theirs) - shared
            if shared * DENOMINATOR >= union * NUMERATOR:
                a.append(other)
                b.append(owner)
                similarity.append(shared / union)
    return np.array(a), np.array(b), np.array(similarity)


@njit
def join_parts(
    values: np.ndarray, offsets: np.ndarray, owners: np.ndarray, spans: np.ndarray, holders: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compare each set, once, with each larger holder of a shingle in its prefix."""
    last_compared_with = np.full(len(offsets), -1)
    a, b, similarity = [], [], []
    for entry, owner in enumerate(owners):
        mine = values[offsets[owner] : offsets[owner + 1]]
        for other in holders[spans[0, entry] : spans[1, entry]]:
            theirs = values[offsets[other] : offsets[other + 1]]
            if last_compared_with[other] == owner or (len(theirs), other) <= (len(mine), owner):
                continue
            last_compared_with[other] = owner
            shared = count_shared(mine, theirs)
            if shared * DENOMINATOR >= len(mine) * NUMERATOR:
                a.append(other)
                b.append(owner)
                similarity.append(shared / (len(mine) + len(theirs) - shared))
    return np.array(a), np.array(b), np.array(similarity)
