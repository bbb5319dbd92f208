"""Stage 1: from sources to the shingles of their documents. `shingle` gives a `Shingled`.

`changes` sets the files against what the index knows, and `tasks` cuts those to read into shares. A worker
reads its task in `batches` and writes each batch as one of the index's `parts`. `update` collects the results
in order, and commits them as it goes. A run's `Needs` say whether to take `digests` on the way, from which
`results.relations` tells how two documents differ.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from lshdedup.index.access import Writer
from lshdedup.index.catalog import Catalog
from lshdedup.index.corpus import Corpus
from lshdedup.index.manifest import Manifest
from lshdedup.index.sets import ShingleSets
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.context import Context
from lshdedup.stages.shingle.health import (
    warn_of_repeated_ids,
    warn_of_unknown_extras,
    warn_of_unread_files,
    warn_of_vanished_sources,
)
from lshdedup.stages.shingle.needs import Needs
from lshdedup.stages.shingle.tables import spool_tables
from lshdedup.stages.shingle.update import UpdateCounts, read_again, update_index


@dataclass(frozen=True)
class Shingled:
    """The documents of an index, each with its shingles."""

    manifest: Manifest
    corpus: Corpus
    spooled: dict[str, str] = field(default_factory=dict)  # the scratch file of each source that is a stream
    counts: UpdateCounts | None = None  # if this run updated the index

    @classmethod
    def of(cls, manifest: Manifest, catalog: Catalog, context: Context, **rest: Any) -> Self:
        return cls(manifest, Corpus(manifest.parts, catalog, context.workspace), **rest)

    @property
    def sets(self) -> ShingleSets:
        return self.corpus.sets.with_parts(self.manifest.parts)


def shingle(
    inputs: Inputs, writer: Writer, given: Mapping[str, Any], needs: Needs, context: Context
) -> Shingled:
    """Bring the index up to date with the inputs, reading them with the `given` options."""
    spooled = inputs.spool(context.workspace) | spool_tables(inputs, writer, given, context)
    counts = update_index(writer, inputs.all, given, spooled, needs, context)
    shingled = Shingled.of(writer.manifest, writer.catalog, context, spooled=spooled, counts=counts)
    warn_of_unread_files(writer.catalog, context.observer)
    if writer.folder.is_kept:
        warn_of_unknown_extras(writer.catalog, context.observer)
        warn_of_vanished_sources(writer.catalog, context.observer)
    if counts.files_read:
        warn_of_repeated_ids(shingled.corpus, writer, context.observer)
    return shingled


def shingle_again(
    shingled: Shingled, files: np.ndarray, writer: Writer, needs: Needs, context: Context
) -> Shingled:
    """With the shingles of some files that were skimmed."""
    read_again(writer, files, needs, context)
    return Shingled.of(
        writer.manifest, writer.catalog, context, spooled=shingled.spooled, counts=shingled.counts
    )
