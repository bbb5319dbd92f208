"""What the record formats take and give."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from lshdedup.errors import UnreadableError
from lshdedup.sources.content import Extra

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

BLOCK_BYTES = 1 << 20  # how much is read at a time

Problems = dict[int, UnreadableError]


class Piece(NamedTuple):
    """A part of a file that can be read alone, in the format's own units: bytes, row groups or rows."""

    start: int
    stop: int


WHOLE = Piece(0, -1)


def even_pieces(total: int, step: int) -> list[Piece]:
    if total <= step:
        return [WHOLE]
    return [Piece(start, min(start + step, total)) for start in range(0, total, step)]


@dataclass
class Records:
    """Consecutive records of one piece."""

    rows: np.ndarray  # counted from 1 within the piece: line numbers, or ordinals where lines mean nothing
    rows_seen: int  # rows of the piece consumed so far, blank lines included
    ids: pa.LargeBinaryArray  # null where there is none
    # One for each wanted field: texts, lists of items or lists of numbers. A text is null where the record
    # has none. A record with a problem has nothing in any.
    columns: tuple[pa.Array, ...]
    problems: Problems  # by position in this batch
    extras: dict[int, tuple[Extra, ...]] = field(default_factory=dict)  # likewise
    remark: str = ""  # a warning about the whole file

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in (self.ids, *self.columns))

    @cached_property
    def values(self) -> pa.Array:
        """What is compared of each record: its set, its vector, or its texts with a space between them."""
        from lshdedup.sources.records.columns import joined_texts

        first, *others = self.columns
        return joined_texts(self.columns) if others or first.null_count else first
