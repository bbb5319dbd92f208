"""`text_pairs PEER CORPUS`: the pairs of a corpus as JSON Lines, by one peer library's fastest calls.

Word 5-grams, 21 bands of 6 rows. No peer verifies, so candidates are kept on an estimate of 0.8 or more.
"""

import gc
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import import_module
from itertools import islice
from typing import Any

import numpy as np
import orjson

from benchmarks.programs.feeding import hashed_shingles, signed_batches
from benchmarks.texts import WORD_SIZE

THRESHOLD = 0.8
BANDS, ROWS = 21, 6
HASHES = BANDS * ROWS
SEED = 42
QUERIES_PER_CALL = 4096

Pairs = Iterator[tuple[int, int]]


def rensa_sign(texts: list[bytes]) -> list[Any]:
    """Its flat, pre-hashed call is faster still, but the index answers that with flags, not pairs."""
    from rensa import RMinHash

    return RMinHash.from_token_sets(
        [each.view("V8").tolist() for each in hashed_shingles(texts)], HASHES, SEED
    )


def rensa_pairs(batches: Iterable[list[Any]]) -> Pairs:
    from rensa import RMinHashLSH

    index = RMinHashLSH(THRESHOLD, HASHES, BANDS)
    sketches: list[Any] = []
    for batch in batches:
        first = len(sketches)
        index.insert_many(batch, first)
        sketches += batch
        for i, candidates in enumerate(index.query_all(batch), first):
            estimate = sketches[i].jaccard
            yield from [(j, i) for j in candidates if j < i and estimate(sketches[j]) >= THRESHOLD]


def fastsketch_sign(texts: list[bytes]) -> np.ndarray:
    from FastSketchLSH import FastSimilaritySketch

    shingles = hashed_shingles(texts)
    offsets = np.cumsum([0, *map(len, shingles)], dtype=np.uint64)
    sketcher = FastSimilaritySketch(128, SEED)  # its size must be a power of two
    matrix = sketcher.batch_csr(np.concatenate(shingles), offsets, prehashed=True, num_threads=1)
    return np.ascontiguousarray(matrix[:, :HASHES])


def fastsketch_pairs(batches: Iterable[np.ndarray]) -> Pairs:
    from FastSketchLSH import LSH

    index = LSH(HASHES, BANDS)
    signed, candidates, count = [], [], 0
    for batch in batches:
        index.insert(batch)
        others, offsets = index.query(batch, format="csr")
        own = np.repeat(np.arange(count, count + len(batch)), np.diff(offsets).astype(np.int64))
        candidates.append(np.stack([others.astype(np.int64), own])[:, others < own])
        signed.append(batch.astype(np.uint32))  # half the bytes to compare
        count += len(batch)
    matrix, (a, b) = np.concatenate(signed), np.concatenate(candidates, axis=1)
    for start in range(0, len(a), QUERIES_PER_CALL):
        left, right = a[start : start + QUERIES_PER_CALL], b[start : start + QUERIES_PER_CALL]
        close = (matrix[left] == matrix[right]).sum(axis=1, dtype=np.uint8) >= THRESHOLD * HASHES
        yield from zip(left[close].tolist(), right[close].tolist(), strict=True)


def gaoya_sign(texts: list[bytes]) -> list[str]:
    """It shingles and signs in Rust. Given only words and spaces, it follows the same word rule.

    Short texts are padded to one shingle, since it would find all that have none alike.
    """
    return [text.decode() + " PAD" * (WORD_SIZE - len(text.split(None, WORD_SIZE - 1))) for text in texts]


def gaoya_pairs(batches: Iterable[list[str]]) -> Pairs:
    from gaoya.minhash import MinHashStringIndex

    index = MinHashStringIndex(32, THRESHOLD, BANDS, ROWS, None, "word", False, (5, 5), "vec")
    texts, first = (text for batch in batches for text in batch), 0
    while some := list(islice(texts, QUERIES_PER_CALL)):
        index.par_bulk_insert_docs(list(range(first, first + len(some))), some)
        for i, matches in enumerate(index.par_bulk_query(some), first):
            yield from [(j, i) for j in matches if j < i]
        first += len(some)


@cache
def datasketch_blank() -> Any:
    from datasketch import MinHash

    return MinHash(HASHES, SEED, hashfunc=int)


def datasketch_sketch(shingles: np.ndarray) -> Any:
    from datasketch import LeanMinHash

    sketch, values = datasketch_blank().copy(), (shingles >> np.uint64(32)).tolist()
    for start in range(0, len(values), 4096):  # it makes a matrix of shingles by hashes
        sketch.update_batch(values[start : start + 4096])
    return LeanMinHash(sketch)


def datasketch_sign(texts: list[bytes]) -> list[Any]:
    return list(map(datasketch_sketch, hashed_shingles(texts)))


def datasketch_pairs(batches: Iterable[list[Any]]) -> Pairs:
    from datasketch import MinHashLSH

    index = MinHashLSH(THRESHOLD, HASHES, params=(BANDS, ROWS))
    signatures: list[np.ndarray] = []
    for i, sketch in enumerate(sketch for batch in batches for sketch in batch):
        if candidates := index.query(sketch):
            agreeing = (np.array([signatures[j] for j in candidates]) == sketch.hashvalues).sum(axis=1)
            yield from [(j, i) for j in np.compress(agreeing >= THRESHOLD * HASHES, candidates).tolist()]
        index.insert(i, sketch, check_duplication=False)
        signatures.append(sketch.hashvalues)


PEERS: dict[str, tuple[Any, Any]] = {
    "rensa": (rensa_sign, rensa_pairs),
    "FastSketchLSH": (fastsketch_sign, fastsketch_pairs),
    "gaoya": (gaoya_sign, gaoya_pairs),
    "datasketch": (datasketch_sign, datasketch_pairs),
}


def main(peer: str, corpus: str) -> None:
    gc.disable()  # millions of objects and no cycles
    import_module(peer)  # once, before the pool forks
    sign, pairs_of = PEERS[peer]
    names: list[str] = []
    pairs = pairs_of(signed_batches(corpus, sign, names))
    with open(sys.stdout.fileno(), "wb", buffering=1 << 20) as out:
        out.writelines(orjson.dumps({"a": names[a], "b": names[b]}) + b"\n" for a, b in pairs)


if __name__ == "__main__":
    main(*sys.argv[1:])
