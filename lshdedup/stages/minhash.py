"""Stage 2: a signature for each document, and with them each part's buckets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.families.items import Items
from lshdedup.index.corpus import Corpus
from lshdedup.index.files import Folder
from lshdedup.index.parts import Part
from lshdedup.plan import USUAL_HASHES, Plan
from lshdedup.stages.context import Context
from lshdedup.stages.kernels.buckets import band_entries
from lshdedup.workspace import SharedArray, Workspace

_HASHES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Layout:
    """The signatures and buckets that a family and a plan call for."""

    family: Family
    plan: Plan

    @property
    def hashes(self) -> int:
        return max(self.family.target.hashes or USUAL_HASHES, self.plan.hashes)

    @property
    def width(self) -> int:
        return -(-self.hashes // 32) if self.family.signs_bits else self.hashes

    @property
    def bucket_scheme(self) -> str:
        return f"{self.family.hash_scheme} {self.plan}"

    def is_signed(self, part: Part) -> bool:
        has_enough = part.hashes == self.hashes if self.family.target.hashes else part.hashes >= self.hashes
        return part.signatures is not None and part.hash_scheme == self.family.hash_scheme and has_enough

    def is_bucketed(self, part: Part) -> bool:
        return part.buckets is not None and part.bucket_scheme == self.bucket_scheme

    def signature_blocks(self, part: Part) -> Iterator[np.ndarray]:
        """A part's signatures: the stored ones if they will do."""
        if self.is_signed(part):
            yield from (np.ascontiguousarray(block[:, : self.width]) for block in part.signature_blocks())
        else:
            items = Items(*part.items())
            for rows in arrays.slices(len(items), max(1, _HASHES_AT_ONCE // self.hashes)):
                yield self.family.sign(items.slice(rows.start, rows.stop), self.hashes)

    def enter(self, signatures: np.ndarray, first_row: int, entries: np.ndarray) -> None:
        """Fill in the bucket entries of some rows, for every band."""
        band_entries(
            signatures, self.plan.band_starts(), self.plan.rows, self.family.signs_bits, first_row, entries
        )


@dataclass(frozen=True)
class _Signer:
    layout: Layout
    folder: Folder
    workspace: Workspace
    store_signatures: bool
    store_buckets: bool

    def needs_signatures(self, part: Part) -> bool:
        return self.store_signatures and not self.layout.is_signed(part)

    def needs_buckets(self, part: Part) -> bool:
        return self.store_buckets and not self.layout.is_bucketed(part)


def _sign_part(signer: _Signer, part: Part) -> Part:
    layout, needs_buckets = signer.layout, signer.needs_buckets(part)
    bands = layout.plan.bands if needs_buckets else 0
    entries = signer.workspace.buffer("entries", bands * part.rows, np.uint64).reshape(bands, part.rows)

    def blocks(unsigned: Part) -> Iterator[np.ndarray]:
        row = 0
        for block in layout.signature_blocks(unsigned):
            if needs_buckets:
                layout.enter(block, row, entries)
            row += len(block)
            yield block

    if signer.needs_signatures(part):
        part = part.with_signatures(
            signer.folder, blocks(part), layout.width, layout.family.hash_scheme, layout.hashes
        )
    else:
        for _ in blocks(part):
            pass
    if needs_buckets:
        entries.sort(axis=1)
        part = part.with_buckets(signer.folder, entries, layout.bucket_scheme)
    return part


def minhash(
    parts: Sequence[Part], layout: Layout, folder: Folder, context: Context, signatures: bool, buckets: bool
) -> Iterator[Part]:
    """The parts that lacked the signatures or buckets asked for, each as soon as it has them."""
    signer = _Signer(layout, folder, context.workspace, signatures, buckets)
    if due := [part for part in parts if signer.needs_signatures(part) or signer.needs_buckets(part)]:
        context.observer.begin("Signing", sum(part.rows for part in due), " documents")
        for part in context.engine.map(_sign_part, context.engine.share(signer), due):
            context.observer.advance(part.rows)
            yield part
        context.workspace.release_buffers()


def signature_matrix(corpus: Corpus, layout: Layout, order: np.ndarray | None = None) -> SharedArray:
    """All signatures, by document number or else by position in `order`."""
    matrix = corpus.workspace.zeros(corpus.count, np.uint32, (layout.width,))
    position = None if order is None else np.argsort(order)
    for part, start in zip(corpus.parts, corpus.part_starts.tolist(), strict=False):
        for block in layout.signature_blocks(part):
            numbers = corpus.numbers.array[start : start + len(block)]
            live = numbers[numbers >= 0]
            matrix.array[live if position is None else position[live]] = block[numbers >= 0]
            start += len(block)
    return matrix
