"""Signing files as they are read, without making sets of their shingles or storing them.

A skimmed document has no stored shingles, digest or fingerprint, and its `size` counts repeats too.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.families import family_for
from lshdedup.families.items import Items, Values
from lshdedup.families.jaccard import Jaccard
from lshdedup.families.kernels.shingling import as_sets, hashed_items
from lshdedup.index.catalog import Catalog
from lshdedup.index.parts import Part, document_table
from lshdedup.plan import usual_plan
from lshdedup.request import Request
from lshdedup.sources.versions import READERS
from lshdedup.stages.minhash.kernels import LOW_HALF
from lshdedup.stages.minhash.layout import Layout
from lshdedup.stages.shingle.batches import Batch, Task, TaskReader
from lshdedup.stages.shingle.shingling import PartMaker, TaskResult, encode_batch, shingle_columns, spans_in
from lshdedup.workspace import Workspace

LEAST_BYTES = 64 << 20  # in all; below this, the extra round costs what is saved
LEAST_FILE = 4096  # for a smaller one, opening it again would cost more than storing it
_LEAST_WORDS, _LEAST_ROWS = 3, 5  # with shorter shingles or bands, most documents share a bucket
_ALIKE_SIZES = 1.25


class _WithRepeats(Jaccard):
    """The least hash of a document is the same however often a shingle occurs."""

    def encode(self, values: Values, workspace: Workspace) -> Items:
        return hashed_items(values, self.scheme, workspace, distinct=False)


def _has_a_namesake(names: pa.Array, sizes: np.ndarray) -> np.ndarray:
    """Another of its name and about its size, as in a backup: such a file is likely to be wanted again."""
    own_names = pc.replace_substring_regex(names, "(?s)^.*/", "")
    kinds = arrays.positions_in(own_names, own_names)
    order = np.lexsort([sizes, kinds])
    is_like_next = (np.diff(kinds[order]) == 0) & (sizes[order][1:] <= _ALIKE_SIZES * sizes[order][:-1])
    has = np.zeros(len(sizes), bool)
    has[order[:-1][is_like_next]] = has[order[1:][is_like_next]] = True
    return has


@dataclass(frozen=True)
class Skimmer:
    layout: Layout

    @classmethod
    def of(cls, request: Request) -> Self | None:
        scheme, target = request.scheme, request.target
        if scheme.metric != "jaccard" or not scheme.is_shingled or scheme.each_field or not target.is_planned:
            return None
        family = family_for(scheme, target)
        plan, (unit, size) = usual_plan(family.floor_agreement, target), scheme.window
        is_selective = unit == "word" and size >= _LEAST_WORDS and plan.rows >= _LEAST_ROWS
        return cls(Layout(family, plan)) if is_selective else None

    def chosen(self, catalog: Catalog, plain: np.ndarray) -> np.ndarray:
        """Those of the plain files that are worth skimming."""
        files = plain[catalog.facts["size"][plain] >= LEAST_FILE]
        sizes = catalog.facts["size"][files]
        if sizes.sum() < LEAST_BYTES:
            return files[:0]
        is_alone = ~_has_a_namesake(arrays.take(catalog.names, files), sizes)
        return files[is_alone & (sizes[is_alone].sum() >= LEAST_BYTES)]

    def __call__(self, maker: PartMaker, task: Task) -> TaskResult:
        """Of the files that prove to be ordinary text. The others are left for the usual reading."""
        maker = replace(maker, family=_WithRepeats(maker.family.scheme, maker.family.target))
        reader = TaskReader(task, "text", maker.batch_bytes, maker.workspace, digests=False)
        parts, spans, is_done = [], [], np.zeros(len(task.files), bool)
        for batch in reader:
            items, files = encode_batch(maker, reader, batch), batch.columns[0]
            is_done[files] = (reader.outcome.readers[files] == READERS.index("text")) & (items.sizes > 0)
            is_done[files[[*items.problems, *batch.extras]]] = False
            part, is_stored = self._part(maker, batch, items)
            reader.digest(files[is_stored])
            parts.append(part)
            spans.append(spans_in(part, task.files[files]))
        done = task.files[is_done]
        spans = [each[np.isin(each["file"], done)] for each in spans]
        return TaskResult(replace(task, files=done), reader.outcome.only(is_done), parts, spans, len(done))

    def _part(self, maker: PartMaker, batch: Batch, items: Items) -> tuple[Part, np.ndarray]:
        """Those that share a bucket within the batch are sure to be wanted, so they are stored now."""
        layout = self.layout
        entries = np.empty((layout.plan.bands, len(items)), np.uint64)
        layout.enter(layout.family.sign(items, layout.hashes), 0, entries)
        entries.sort(axis=1)
        is_stored, meets_next = np.zeros(len(items), bool), entries[:, :-1] ^ entries[:, 1:] <= LOW_HALF
        for side in (entries[:, :-1], entries[:, 1:]):
            is_stored[side[meets_next] & LOW_HALF] = True
        sets = as_sets(items.values, items.offsets, items.sizes * is_stored, maker.workspace)
        columns = shingle_columns(maker.family, batch, replace(sets, words=items.words))
        columns["size"] = arrays.from_numpy(np.where(is_stored, sets.sizes, items.sizes).astype(np.uint32))
        part = Part.write(maker.folder, document_table(columns), sets.values, sets.offsets)
        return part.with_buckets(maker.folder, entries, layout.bucket_scheme), is_stored
