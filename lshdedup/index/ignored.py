"""The shingles that `--ignore` takes out of every document. An index keeps them for its whole life."""

from dataclasses import dataclass
from typing import Any

import mmh3
import numpy as np

from lshdedup import arrays
from lshdedup.families.items import Items
from lshdedup.families.kernels.overlap import table_of, without
from lshdedup.index.files import StoredFile
from lshdedup.workspace import MappedOnce


def digest_of(shingles: np.ndarray) -> str:
    return mmh3.mmh3_x64_128_digest(shingles.data).hex()


@dataclass(frozen=True)
class Ignored:
    sources: tuple[str, ...]  # only to name them: they are not read again, and may be gone
    digest: str  # of the sorted shingles
    shingles: StoredFile | None  # None once it has been found damaged

    def __reduce__(self) -> tuple[Any, ...]:
        return Ignored, (self.sources, self.digest, self.shingles)  # without the table

    @MappedOnce
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.shingles is not None
        values = arrays.to_numpy(self.shingles.column)
        return values, table_of(values)

    def taken_from(self, items: Items) -> Items:
        """The same documents without these shingles. It overwrites the values of `items`."""
        return without(items, *self._table)
