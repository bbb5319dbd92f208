"""Stage 4: the exact measure of each candidate, from `band` or from any other tool."""

import os
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.families.kernels.hashing import hashes_of
from lshdedup.index.corpus import Corpus, bytes_of, text_of
from lshdedup.sources.records import read_pair_ids
from lshdedup.stages.band import Join
from lshdedup.stages.context import Context
from lshdedup.stages.encoding import MOST_WARNINGS
from lshdedup.stages.lineup import Lineup, Pairs


def verify(family: Family, lineup: Lineup, a: np.ndarray, b: np.ndarray) -> Pairs:
    """The pairs that reach the threshold."""
    scores = family.measure(lineup.store, a, lineup.store, b, family.floor)
    return Pairs(a, b, scores)[scores >= family.floor]


def verified(join: Join, a: np.ndarray, b: np.ndarray) -> Pairs:
    """`verify`, as the judge of candidates that never leave their task."""
    return verify(join.layout.family, join.lineup, a, b)


class IdFinder:
    """From ids back to document numbers."""

    def __init__(self, corpus: Corpus) -> None:
        self._corpus = corpus
        chunks = (
            hashes_of(corpus.ids(np.arange(chunk.start, chunk.stop))) for chunk in arrays.slices(corpus.count)
        )
        self._hashes = corpus.workspace.store(chunks, np.uint64).array
        self._numbers = corpus.workspace.store([np.argsort(self._hashes, kind="stable")], np.int32).array
        self._hashes.sort()

    def find(self, ids: pa.Array) -> np.ndarray:
        """-1 for an unknown id. A file may also be given by any other path to it."""
        if not self._corpus.count:
            return np.full(len(ids), -1)
        hashes = hashes_of(ids)
        positions = np.minimum(np.searchsorted(self._hashes, hashes), len(self._hashes) - 1)
        numbers = np.where(self._hashes[positions] == hashes, self._numbers[positions], -1).astype(np.int64)
        if len(unknown := np.flatnonzero(numbers < 0)):
            catalog = self._corpus.catalog
            names = arrays.take(ids, unknown).to_pylist()
            paths = [os.path.realpath(name) if b"\0" not in name else b"" for name in names]
            files = arrays.positions_in(arrays.binaries_of(paths), catalog.paths)
            is_document = (files >= 0) & (catalog.facts["format"][files] == 0)
            is_document &= np.diff(self._corpus.file_starts)[files] == 1
            numbers[unknown[is_document]] = self._corpus.file_starts[files[is_document]]
        return numbers

    def find_texts(self, ids: Sequence[str]) -> np.ndarray:
        return self.find(arrays.binaries_of([bytes_of(id) for id in ids]))


class _Printed:
    """The pairs so far, as sorted runs that merge as they grow, and that lie in scratch files once large."""

    def __init__(self, context: Context) -> None:
        self._workspace, self._runs = context.workspace, list[np.ndarray]()

    def fresh(self, pairs: Pairs) -> Pairs:
        keys, first = np.unique(
            np.minimum(pairs.a, pairs.b) << 32 | np.maximum(pairs.a, pairs.b), return_index=True
        )
        for run in self._runs:
            is_new = ~arrays.contains(run, keys)
            keys, first = keys[is_new], first[is_new]
        merged = [keys]
        while self._runs and len(self._runs[-1]) <= 2 * sum(map(len, merged)):
            merged.append(self._runs.pop())
        total = sum(map(len, merged))
        run = self._workspace.unnamed(total, np.int64) if total > 1 << 20 else np.empty(total, np.int64)
        np.concatenate(merged, out=run).sort()
        self._runs.append(run)
        return pairs[np.sort(first)]


def _verify_batch(shared: tuple[Family, Lineup], batch: tuple[np.ndarray, np.ndarray]) -> Pairs:
    return verify(*shared, *batch)


class GivenPairs:
    """Verifies the candidates in a stream, each once, and counts those that it cannot use."""

    def __init__(self, corpus: Corpus, family: Family, lineup: Lineup, context: Context) -> None:
        self.corpus, self.family, self.lineup, self.context = corpus, family, lineup, context
        self.candidates = self.unusable = 0

    def _warn(self, messages: Iterator[str], count: int) -> None:
        for _, message in zip(range(MOST_WARNINGS - self.unusable), messages, strict=False):
            self.context.observer.warn(message)
        self.unusable += count

    def _numbered(self, stream: BinaryIO, name: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        finder, sizes = IdFinder(self.corpus), np.append(self.lineup.sizes > 0, False)
        for left, right, problems in read_pair_ids(stream):
            self._warn(
                (f"skipped {name}:{line}: {problem}" for line, problem in problems.items()), len(problems)
            )
            a, b = finder.find(left), finder.find(right)
            unknown = np.flatnonzero((a < 0) | (b < 0))
            ids = (text_of((left if a[pair] < 0 else right)[pair].as_py()) for pair in unknown)
            self._warn((f"skipped a pair: the index has no document {id}" for id in ids), len(unknown))
            self.candidates += len(a)
            usable = (a != b) & sizes[a] & sizes[b]
            yield a[usable], b[usable]

    def verified(self, stream: BinaryIO, name: str) -> Iterator[Pairs]:
        engine, printed = self.context.engine, _Printed(self.context)
        shared = engine.share((self.family, self.lineup))
        for pairs in engine.map(_verify_batch, shared, self._numbered(stream, name), ahead=1):
            yield printed.fresh(pairs)
