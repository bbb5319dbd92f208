"""Which documents are new since the last finished `--new` run.

That run stored a mark for each document that it knew: a hash of its file, its id and its content. So
touching a file, appending to a shard or repairing the index makes nothing new that is not.
"""

from collections.abc import Iterator
from dataclasses import replace

import mmh3
import numpy as np

from lshdedup import arrays
from lshdedup.families.randomness import mixed
from lshdedup.index.access import Writer
from lshdedup.index.corpus import Corpus


class Novelty:
    def __init__(self, corpus: Corpus, writer: Writer) -> None:
        self._writer = writer
        marks = corpus.workspace.store(self._marks(corpus), np.uint64).array
        self._ordered = corpus.workspace.store([marks], np.uint64).array
        self._ordered.sort()
        stored = writer.manifest.reported
        reported = arrays.to_numpy(stored.column) if stored else np.empty(0, np.uint64)
        self._is_unchanged = np.array_equal(reported, self._ordered)
        self.is_new = np.full(corpus.count, not len(reported))
        if len(reported) and not self._is_unchanged:
            fresh = np.concatenate([self._ordered[:0], *self._fresh_marks(reported)])
            for chunk in arrays.slices(corpus.count):
                self.is_new[chunk] = arrays.contains(fresh, marks[chunk])

    @staticmethod
    def _marks(corpus: Corpus) -> Iterator[np.ndarray]:
        paths = corpus.catalog.paths.to_pylist()
        by_file = np.frombuffer(b"".join(map(mmh3.mmh3_x64_128_digest, paths)), "<u8")[::2]
        id_hashes, contents, _ = corpus.columns("id_hash", "fingerprint_low", "row")
        for chunk in arrays.slices(corpus.count):
            documents = np.arange(chunk.start, chunk.stop)
            ids = np.where(
                id_hashes[chunk] != 0, id_hashes[chunk], corpus.rows_of(documents).astype(np.uint64)
            )
            yield mixed(mixed(by_file[corpus.files_of(documents)] + ids) + contents[chunk])

    def _fresh_marks(self, reported: np.ndarray) -> Iterator[np.ndarray]:
        """Those that occur more often than they did: a record may be appended twice, id and all."""
        for chunk in arrays.slices(len(self._ordered)):
            marks = self._ordered[chunk]
            earlier_copies = np.arange(chunk.start, chunk.stop) - np.searchsorted(self._ordered, marks)
            counterpart = np.searchsorted(reported, marks) + earlier_copies
            yield marks[(counterpart >= len(reported)) | (reported.take(counterpart, mode="clip") != marks)]

    def settle(self) -> None:
        """Record that all these documents have been reported."""
        if not self._is_unchanged:
            reported = self._writer.folder.write_column("reported", None, arrays.from_numpy(self._ordered))
            self._writer.manifest = replace(self._writer.manifest, reported=reported)
            self._writer.commit()
