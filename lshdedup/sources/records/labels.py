"""What the rows of one file gain, and where in a row that goes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import LshdedupError

SCHEMA = pa.schema(
    [("duplicate_group", pa.string()), ("duplicate_of", pa.string()), ("duplicate_similarity", pa.float64())]
)
NAMES = tuple(SCHEMA.names)
_ROWS_AT_ONCE = 1 << 14

Label = tuple[str, str | None, float | None]


@dataclass(frozen=True)
class Labels:
    rows: np.ndarray  # the number of each record in its file, in order
    is_malformed: np.ndarray  # for each record
    batch: Callable[[slice], pa.RecordBatch]  # the columns of SCHEMA, for these records

    def between(self, first_row: int, last_row: int) -> "Labels":
        low, high = np.searchsorted(self.rows, [first_row, last_row + 1]).tolist()
        return Labels(
            self.rows[low:high],
            self.is_malformed[low:high],
            lambda some: self.batch(slice(low + some.start, low + some.stop)),
        )

    def batches(self) -> Iterator[pa.RecordBatch]:
        return map(self.batch, arrays.slices(len(self.rows), _ROWS_AT_ONCE))

    def __iter__(self) -> Iterator[Label]:
        """With similarities rounded, as all output in text has them."""
        for batch in self.batches():
            groups, keepers, similarities = batch.to_pydict().values()
            yield from zip(groups, keepers, [each and round(each, 6) for each in similarities], strict=True)


def earlier_places(names: Sequence[object], holder: str) -> list[int] | None:
    """Where an earlier run put its columns, which are then filled anew.

    One or two such columns are the user's own, as `duplicate_of` is in a table of bug reports.
    """
    present = [name for name in NAMES if name in names]
    if len(present) == len(NAMES):
        return [names.index(name) for name in NAMES]
    if present:
        raise LshdedupError(
            f"{holder} has a field {present[0]!r} of its own, which annotate would write over. Rename it."
        )
    return None
