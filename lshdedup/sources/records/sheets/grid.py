"""Rows of cells, as one sheet has them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

import numpy as np

from lshdedup.sources.records.labels import NAMES, Labels, earlier_places

Rows = Iterator[tuple[bool, list[Any]]]


@dataclass(frozen=True)
class Grid:
    rows: Rows  # whether each is a record, and its cells
    header_row: int = 0
    name: str = ""
    width: int = 0  # if some rows are known to be wider than the header

    def without(self, is_dropped: np.ndarray) -> Self:
        """`is_dropped` has a flag for each record."""
        flags = iter(is_dropped.tolist())
        return replace(self, rows=(row for row in self.rows if not (row[0] and next(flags))))

    def with_texts(self, texts: Sequence[Mapping[int, str]]) -> Self:
        """`texts` has the cells that change in each record, by column."""
        coming = iter(texts)
        rows = ((is_record, cells, next(coming) if is_record else {}) for is_record, cells in self.rows)
        return replace(
            self, rows=((flag, [own.get(*cell) for cell in enumerate(cells)]) for flag, cells, own in rows)
        )

    def labelled(self, labels: Labels, holder: str) -> Self:
        return replace(self, rows=self._labelled_rows(labels, holder))

    def _labelled_rows(self, labels: Labels, holder: str) -> Rows:
        yield from islice(self.rows, self.header_row)
        _, header = next(self.rows, (False, []))
        width, places = max(len(header), self.width), earlier_places(header, holder)

        def with_cells(cells: list[Any], ours: Sequence[Any]) -> list[Any]:
            cells += [None] * (width - len(cells))
            if not places:  # cells beyond the width move to the right, so that none passes for a label
                return [*cells[:width], *ours, *cells[width:]]
            for place, value in zip(places, ours, strict=True):
                cells[place] = value
            return cells

        yield False, with_cells(header, NAMES)
        coming = iter(labels)
        for is_record, cells in self.rows:
            yield is_record, with_cells(cells, next(coming)) if is_record else cells
