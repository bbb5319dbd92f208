"""Stage 1: from sources to the shingles of their documents. `shingle` gives a `Shingled`.

`changes` sets the files against what the index knows, and `tasks` cuts those to read into shares. A worker
reads its task in `batches` and, in `shingling`, writes each as a part of the index. `update` collects the
results in order, and commits them as it goes. A run's `Demand` says whether to take `digests` on the way,
from which `results.relations` tells how two documents differ.
"""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from lshdedup.index.access import Writer
from lshdedup.index.catalog import Catalog
from lshdedup.index.corpus import Corpus
from lshdedup.index.manifest import Manifest
from lshdedup.index.sets import ShingleSets
from lshdedup.index.shards import hold_for_appending, require_changeable
from lshdedup.request import Request
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.context import Context
from lshdedup.stages.shingle.demand import Demand
from lshdedup.stages.shingle.health import (
    warn_of_repeated_ids,
    warn_of_unknown_extras,
    warn_of_unread_files,
    warn_of_vanished_sources,
)
from lshdedup.stages.shingle.ignoring import with_ignored
from lshdedup.stages.shingle.options.by_source import spool_tables
from lshdedup.stages.shingle.options.settling import settled_manifest, settled_request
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

    @property
    def is_skimmed(self) -> np.ndarray:
        """The documents whose shingles screening did not store."""
        return (self.corpus.columns("size")[0] > 0) & (self.sets.sizes == 0)


def shingle(inputs: Inputs, writer: Writer, request: Request, demand: Demand, context: Context) -> Shingled:
    """Bring the index up to date with the inputs."""
    if request.append:
        hold_for_appending(writer)
    elif inputs.all:
        require_changeable(writer)
    request = settled_request(request, writer.manifest, inputs.all)
    writer.manifest = settled_manifest(writer.manifest, request, demand)
    if not demand.encoder:  # which stores no shingles, and does its own ignoring
        writer.manifest = with_ignored(writer.manifest, request, writer.folder, context)
    spooled = inputs.spool(context.workspace) | spool_tables(inputs, writer, request, context)
    counts = update_index(writer, inputs.all, request, spooled, demand, context)
    shingled = Shingled.of(writer.manifest, writer.catalog, context, spooled=spooled, counts=counts)
    if demand.inventory:
        return shingled
    warn_of_unread_files(writer.catalog, context.observer)
    if writer.folder.is_kept:
        warn_of_unknown_extras(writer.catalog, context.observer)
        warn_of_vanished_sources(writer.catalog, context.observer)
    if counts.files_read and not request.append:  # daily shards often count their rows anew
        warn_of_repeated_ids(shingled.corpus, writer, context.observer)
    return shingled


def stored(manifest: Manifest, request: Request, context: Context) -> Shingled:
    """What an earlier run left in an index."""
    manifest = with_ignored(manifest, settled_request(request, manifest), context.scratch, context)
    catalog = Catalog.read(manifest.catalog)
    warn_of_unread_files(catalog, context.observer)
    warn_of_unknown_extras(catalog, context.observer)
    return Shingled.of(manifest, catalog, context)


def with_shingles(shingled: Shingled, documents: np.ndarray, demand: Demand, context: Context) -> Shingled:
    """Those of these documents too, if screening has passed over them."""
    if not len(due := documents[shingled.is_skimmed[documents]]):
        return shingled
    writer = Writer(context.scratch, shingled.manifest, catalog=shingled.corpus.catalog)
    read_again(writer, np.unique(shingled.corpus.files_of(due)), demand, context)
    return Shingled.of(
        writer.manifest, writer.catalog, context, spooled=shingled.spooled, counts=shingled.counts
    )
