"""Giving each part its signatures, and with them its buckets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lshdedup.index.files import Folder
from lshdedup.index.parts import Part
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.context import Context
from lshdedup.stages.minhash.layout import Layout
from lshdedup.workspace import SharedArray, Workspace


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


def sign_parts(
    parts: Sequence[Part], layout: Layout, folder: Folder, context: Context, signatures: bool, buckets: bool
) -> Iterator[Part]:
    """The parts that lacked the signatures or buckets asked for, each as soon as it has them."""
    signer = _Signer(layout, folder, context.workspace, signatures, buckets)
    if due := [part for part in parts if signer.needs_signatures(part) or signer.needs_buckets(part)]:
        yield from context.map("Signing", " documents", _sign_part, signer, due, lambda part: part.rows)


def signature_matrix(sets: ShingleSets, layout: Layout, workspace: Workspace) -> SharedArray:
    """All signatures, by document number."""
    matrix = workspace.zeros(len(sets), np.uint32, (layout.width,))
    for position, part in enumerate(sets.parts):
        later = sets.numbers_in(position)
        for block in layout.signature_blocks(part):
            numbers, later = later[: len(block)], later[len(block) :]
            matrix.array[numbers[numbers >= 0]] = block[numbers >= 0]
    return matrix
