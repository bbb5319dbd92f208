"""Taking sources, or folders and files inside them, out of an index."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lshdedup.errors import LshdedupError
from lshdedup.index.access import Writer
from lshdedup.index.compaction import compact
from lshdedup.index.shards import require_changeable
from lshdedup.sources.files.named import Source
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled
from lshdedup.stages.shingle.update import UpdateCounts


def forget(writer: Writer, sources: Sequence[Source], context: Context) -> Shingled:
    require_changeable(writer)
    catalog, passed_over = writer.catalog, writer.manifest.passed_over
    is_gone, gone_entries = np.zeros(len(catalog), bool), set()
    for source in sources:
        own = catalog.from_source(os.fsencode(source.path))
        entries = {entry for entry in passed_over if source.place.holds(entry[0])}
        if not (own.any() or entries):
            raise LshdedupError(
                f"the index holds nothing from {source.name}. `lshdedup info` lists its sources."
            )
        is_gone |= own
        gone_entries |= entries
    writer.catalog = catalog.take(np.flatnonzero(~is_gone))
    passed_over = tuple(entry for entry in passed_over if entry not in gone_entries)
    writer.manifest = replace(writer.manifest, passed_over=passed_over, unfinished=None)
    writer.commit()  # first, because on a full disk this may be all that fits
    compact(writer, context.part_bytes)
    counts = UpdateCounts(files_removed=int(is_gone.sum()))
    return Shingled.of(writer.manifest, writer.catalog, context, counts=counts)
