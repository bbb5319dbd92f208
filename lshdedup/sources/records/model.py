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
ITEM_BYTE = b"\xff"  # parts the items of a list in a column of texts: no UTF-8 holds it
# What parts two fields, and two items, in a marked text. Unicode keeps these for such inner use.
FIELD_MARK, ITEM_MARK = "\ufdd0", "\ufdd1"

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
    marked_columns: tuple[pa.Array, ...]
    problems: Problems  # by position in this batch
    extras: dict[int, tuple[Extra, ...]] = field(default_factory=dict)  # likewise
    remark: str = ""  # a warning about the whole file
    has_item_marks: bool = False  # whether a text was a list, such as the turns of a chat

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in (self.ids, *self.marked_columns))

    @cached_property
    def columns(self) -> tuple[pa.Array, ...]:
        """With a space between the items of a list."""
        if not self.has_item_marks:
            return self.marked_columns
        import pyarrow.compute as pc

        return tuple(pc.replace_substring(column, ITEM_BYTE, b" ") for column in self.marked_columns)

    @cached_property
    def values(self) -> pa.Array:
        """What is compared of each record: its set, its vector, or its texts with a space between them."""
        texts, *others = self.columns
        if not others and not texts.null_count:
            return texts
        import pyarrow.compute as pc

        from lshdedup import arrays

        for more in others:  # Arrow's own way of skipping nulls loses the rows where all are null
            texts = pc.coalesce(arrays.concatenated(texts, b" ", more), texts, more)
        return pc.coalesce(texts, arrays.binaries_of([b""])[0])

    @cached_property
    def marked_values(self) -> pa.Array:
        """The same with marks for those spaces: a debit of 500 is not a credit of 500."""
        if len(self.marked_columns) == 1 and not self.has_item_marks:
            return self.values
        import pyarrow.compute as pc

        from lshdedup import arrays

        mark = arrays.binaries_of([FIELD_MARK.encode()])[0]
        texts = pc.binary_join_element_wise(*self.marked_columns, mark, null_handling="replace")
        return pc.replace_substring(texts, ITEM_BYTE, ITEM_MARK.encode()) if self.has_item_marks else texts
