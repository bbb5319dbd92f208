"""Which documents are new since the last finished `--new` run.

That run stored a mark for each document that it knew: a hash of its file, its id and its content. So
touching a file, appending to a shard or repairing the index makes nothing new that is not. A file that
is read again only because its reader has changed may give other marks, so the catalog notes `was_reported`.

Content means shingles. `--same` looks at more, so under it each document has a second mark, of that too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import mmh3
import numpy as np

from lshdedup import arrays
from lshdedup.families.kernels.hashing import hashes_of
from lshdedup.families.randomness import mixed
from lshdedup.index.access import Writer
from lshdedup.index.catalog import State
from lshdedup.index.corpus import Corpus
from lshdedup.workspace import Workspace


class Novelty:
    def __init__(
        self, corpus: Corpus, writer: Writer, same: Sequence[str] = (), details: np.ndarray | None = None
    ) -> None:
        """`details` has a digest of what `same` looks at in each document, or 0."""
        self._writer = writer
        marks = corpus.workspace.store(self._marks(corpus), np.uint64).array
        # The mark of `same` itself says that second marks of its kind were stored.
        of_same = hashes_of(arrays.binaries_of([ascii(sorted({*same})).encode()]))
        seconds = [] if details is None else [mixed(mixed(marks) + details), of_same]
        self._ordered = corpus.workspace.store([marks, *seconds], np.uint64).array
        self._ordered.sort()
        stored = writer.manifest.reported
        reported = arrays.to_numpy(stored.column) if stored else np.empty(0, np.uint64)
        self._is_unchanged = np.array_equal(reported, self._ordered)
        self.is_new = np.full(corpus.count, not len(reported))
        if len(reported) and not self._is_unchanged:
            fresh = np.concatenate([self._ordered[:0], *self._fresh_marks(reported)])
            for chunk in arrays.slices(corpus.count):
                self.is_new[chunk] = arrays.contains(fresh, marks[chunk])
            if details is not None and arrays.contains(reported, of_same)[0]:
                self.is_new |= arrays.contains(fresh, seconds[0]) & (details != 0)
        self.is_new &= ~corpus.spread(corpus.catalog.facts["was_reported"] > 0)

    @staticmethod
    def _marks(corpus: Corpus) -> Iterator[np.ndarray]:
        paths = corpus.catalog.paths.to_pylist()
        by_file = np.frombuffer(b"".join(map(mmh3.mmh3_x64_128_digest, paths)), "<u8")[::2]
        id_hashes, contents, sizes, rows = corpus.columns("id_hash", "fingerprint_low", "size", "row")
        # A file with no text may be compared by its bytes. Format 1 marked those without their content.
        facts = corpus.catalog.facts
        as_bytes = np.where(facts["digest_low"] != 0, facts["digest_low"], facts["modified"].view(np.uint64))
        as_bytes[facts["reader_version"] == 0] = 0
        for chunk in arrays.slices(corpus.count):
            documents = np.arange(chunk.start, chunk.stop)
            ids = np.where(
                id_hashes[chunk] != 0, id_hashes[chunk], corpus.rows_of(documents).astype(np.uint64)
            )
            files = corpus.files_of(documents)
            content = np.where((sizes[chunk] == 0) & (rows[chunk] == 0), as_bytes[files], contents[chunk])
            yield mixed(mixed(by_file[files] + ids) + content)

    def _fresh_marks(self, reported: np.ndarray) -> Iterator[np.ndarray]:
        """Those that occur more often than they did: a record may be appended twice, id and all."""
        for chunk in arrays.slices(len(self._ordered)):
            marks = self._ordered[chunk]
            earlier_copies = np.arange(chunk.start, chunk.stop) - np.searchsorted(self._ordered, marks)
            counterpart = np.searchsorted(reported, marks) + earlier_copies
            yield marks[(counterpart >= len(reported)) | (reported.take(counterpart, mode="clip") != marks)]

    def settle(self) -> None:
        """Record that all these documents have been reported."""
        writer, facts = self._writer, self._writer.catalog.facts.copy()
        if not self._is_unchanged:
            reported = writer.folder.write_column("reported", None, arrays.from_numpy(self._ordered))
            writer.manifest = replace(writer.manifest, reported=reported)
        facts["was_reported"][facts["state"] != State.UNREAD] = 0
        writer.catalog = replace(writer.catalog, facts=facts)
        writer.commit()


def wholly_reported(writer: Writer, workspace: Workspace) -> np.ndarray:
    """Which files have no new document."""
    corpus = Corpus(writer.manifest.parts, writer.catalog, workspace)
    is_reported = np.full(len(writer.catalog), writer.manifest.reported is not None)
    if is_reported.any():
        is_reported[corpus.files_of(np.flatnonzero(Novelty(corpus, writer).is_new))] = False
    return is_reported
