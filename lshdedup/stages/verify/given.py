"""Verifying candidates that come as ids, from `lshdedup band` or from any other tool."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.index.corpus import Corpus, text_of
from lshdedup.index.ids import IdFinder
from lshdedup.observer import MOST_WARNINGS
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import Pairs
from lshdedup.stages.verify import verified_batches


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


class GivenPairs:
    """Verifies the candidates in a stream, each once, and counts those that it cannot use."""

    def __init__(self, corpus: Corpus, family: Family, context: Context) -> None:
        self.corpus, self.family, self.sets, self.context = corpus, family, corpus.sets, context
        self.candidates = self.unusable = 0

    def _warn(self, messages: Iterator[str], count: int) -> None:
        for _, message in zip(range(MOST_WARNINGS - self.unusable), messages, strict=False):
            self.context.observer.warn(message)
        self.unusable += count

    def _numbered(self, stream: BinaryIO, name: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        from lshdedup.sources.records.text.pairs import read_pair_ids

        finder, sizes = IdFinder(self.corpus), np.append(self.sets.sizes > 0, False)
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
        batches, printed = self._numbered(stream, name), _Printed(self.context)
        for pairs in verified_batches(batches, self.family, self.sets, self.context):
            yield printed.fresh(pairs)
