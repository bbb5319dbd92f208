"""From ids back to document numbers."""

import os
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.families.kernels.hashing import hashes_of
from lshdedup.index.corpus import Corpus, bytes_of
from lshdedup.system.paths import real_path


class IdFinder:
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
        catalog = self._corpus.catalog
        if len(unknown := np.flatnonzero(numbers < 0)) and not catalog.facts["format"].all():
            names = arrays.take(ids, unknown).to_pylist()
            paths = [os.fsencode(real_path(name)) if b"\0" not in name else b"" for name in names]
            files = arrays.positions_in(arrays.binaries_of(paths), catalog.paths)
            is_document = (files >= 0) & (catalog.facts["format"][files] == 0)
            is_document &= np.diff(self._corpus.file_starts)[files] == 1
            numbers[unknown[is_document]] = self._corpus.file_starts[files[is_document]]
        return numbers

    def find_texts(self, ids: Sequence[str]) -> np.ndarray:
        return self.find(arrays.binaries_of([bytes_of(id) for id in ids]))
