"""The shards that `filter --append` has added. What they kept is final, and what they dropped is stored.

A shard is known by the ids and texts of its records. In the catalog that takes the place of its path, so no
later file can replace it, and the documents keep their numbers for good.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import mmh3
import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError, UsageError
from lshdedup.index.access import Writer
from lshdedup.index.catalog import Catalog, State
from lshdedup.index.corpus import Corpus
from lshdedup.sources.files.named import SHARD


def are_final(catalog: Catalog) -> np.ndarray:
    import pyarrow.compute as pc

    return arrays.to_mask(pc.starts_with(catalog.paths, SHARD))


def require_changeable(writer: Writer) -> None:
    if writer.manifest.dropped:
        raise UsageError(
            "the index holds the final shards of `filter --append`, and nothing else may change it. "
            "Give --append, or another --index."
        )


def hold_for_appending(writer: Writer) -> None:
    catalog, has_record, writer.is_held = writer.catalog, writer.manifest.dropped is not None, True
    if not are_final(catalog).all():
        raise UsageError(
            "the index was not made with --append, so what it holds is not final. Name a new --index."
        )
    if has_record != bool(len(catalog)) or catalog.unread:
        raise LshdedupError(
            "the index is damaged, and has lost some of what earlier runs kept. "
            "Make it again from their outputs, with --append and --rebuild."
        )


def _keys(corpus: Corpus, files: np.ndarray) -> Iterator[bytes]:
    """Files that are one document each make one shard together, or a copy would pass for a retry."""
    facts, starts = corpus.catalog.facts, corpus.file_starts
    columns = corpus.columns("id_hash", "value_digest", "fingerprint_low")
    loose = facts[files[facts["format"][files] == 0]]
    of_loose, seen = (
        mmh3.mmh3_x64_128_digest(np.stack([loose["digest_low"], loose["digest_high"]]).tobytes()),
        Counter[bytes](),
    )
    for file in files.tolist():
        own = np.stack([column[starts[file] : starts[file + 1]] for column in columns])
        seen[key := mmh3.mmh3_x64_128_digest(own.tobytes()) if facts["format"][file] else of_loose] += 1
        yield f"{SHARD}{key.hex()}-{seen[key]}".encode()


class Shards:
    """The writer's catalog has the final shards, and then the files of this run."""

    def __init__(self, corpus: Corpus, writer: Writer) -> None:
        catalog, self._writer = corpus.catalog, writer
        files = np.flatnonzero(~are_final(catalog))
        self.keys = arrays.binaries_of(list(_keys(corpus, files)))
        earlier = arrays.positions_in(self.keys, catalog.paths)
        self.repeated, self._is_new = earlier[earlier >= 0], earlier < 0
        self._finals, self._new = np.arange(len(catalog) - len(files)), files[self._is_new]
        # A file that was here before takes the place of its shard, so that it can be copied again.
        order = np.concatenate([self._finals, self._new])
        order[self.repeated] = files[~self._is_new]
        self.catalog = catalog.take(order)
        self.first_new = int(corpus.file_starts[len(self._finals)])  # a document
        stored = writer.manifest.dropped
        self.dropped = (arrays.to_numpy(stored.column) if stored else np.empty(0, np.int64)).reshape(-1, 3)

    def settle(self, dropped: np.ndarray) -> None:
        """Make the new files final. `dropped` has a row for each: keeper, document and the score's bits."""
        if not len(self._new):
            return
        writer, keys = self._writer, self.keys.filter(arrays.from_numpy(self._is_new))
        new = writer.catalog.take(self._new)
        facts = new.facts.copy()
        facts["state"], facts["named"] = State.CURRENT, True
        writer.catalog = writer.catalog.take(self._finals).plus(
            Catalog(keys, new.names, keys, facts, new.spans)
        )
        rows = np.concatenate([self.dropped, dropped[dropped[:, 1] >= self.first_new]])
        file = writer.folder.write_column("dropped", None, arrays.from_numpy(rows.ravel()))
        writer.manifest, writer.is_held = replace(writer.manifest, dropped=file, passed_over=()), False
        writer.commit()
        self._new = self._new[:0]
