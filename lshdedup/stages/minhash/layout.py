"""The shape of signatures and buckets."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.families.items import Items
from lshdedup.index.parts import Part
from lshdedup.plan import USUAL_HASHES, Plan
from lshdedup.stages.minhash.kernels import band_entries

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
