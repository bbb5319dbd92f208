"""Records as the rows of a table, with every column, also those that were not compared."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress, count
from typing import Any

import mmh3
import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError, UnreadableError
from lshdedup.index.catalog import FORMATS
from lshdedup.results.originals import Originals
from lshdedup.results.report.limits import LIMITS, fair_length
from lshdedup.sources.records import RecordFile
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.text.dialect import Dialect

_WIDEST = 60  # characters, of a column


@dataclass
class Table:
    """A cell is a text or, if that is cut, a list of its start and its digest. Empty ones are left out."""

    rows: dict[str, dict[str, Any]] = field(default_factory=dict)  # by id: `file`, `number` and any `cells`
    files: list[tuple[str, str]] = field(default_factory=list)  # each one's name, and what a number counts
    columns: list[str] = field(default_factory=list)
    widths: list[int] = field(default_factory=list)
    sides: tuple[dict[int, str], ...] = ()  # the columns' own names, in the sources and in the references
    compared: dict[int, str] = field(default_factory=dict)  # as a match's `fields` names them
    id: int | None = None  # the column
    length: int = 0  # at which values are cut
    whole: bool = True  # whether no column is missing

    def shows_all_of(self, id: str) -> bool:
        cells = self.rows.get(id, {}).get("cells")
        return cells is not None and all(isinstance(cell, str) for cell in cells.values())


def _values(file: RecordFile, rows: np.ndarray) -> Iterator[tuple[int, dict[str, bytes | None]]]:
    """By position among the sorted rows. A vector tells a person nothing."""
    names = [name for name in file.field_names(rows=rows) if name != file.reading.vector_field]
    for batch in file.texts(names, rows=rows) if 0 < len(names) <= LIMITS.columns else ():
        found = np.setdiff1d(np.flatnonzero(arrays.contains(rows, batch.rows)), list(batch.problems))
        columns = [arrays.take(column, found).to_pylist() for column in batch.columns]
        for at, *values in zip(np.searchsorted(rows, batch.rows[found]).tolist(), *columns, strict=True):
            yield at, dict(zip(names, values, strict=True))
        if batch.rows_seen >= rows[-1]:
            return


def row_texts(originals: Originals, documents: np.ndarray, most: int) -> Iterator[tuple[int, str]]:
    """A line for each column, for setting two rows side by side."""
    for file, own in originals.corpus.by_file(documents):
        with suppress(OSError, LshdedupError, UnreadableError):
            for at, values in _values(originals.record_file(file), originals.corpus.rows_of(own)):
                lines = (f"{name}: {_text(value, most)}\n" for name, value in values.items() if value)
                yield int(own[at]), "".join(lines)[:most]


def _text(value: bytes, most: int) -> str:
    return value[: 4 * most].decode(errors="backslashreplace")[:most]


def _shown_numbers(file: RecordFile, rows: np.ndarray) -> list[int]:
    """A spreadsheet counts titles, the header and empty rows too."""
    if not hasattr(file.module, "are_records"):
        return list(rows.tolist())
    numbers = np.fromiter(compress(count(1), file.module.are_records(file)), np.int64, int(rows[-1]))
    return list(numbers[rows - 1].tolist())


def _roles(file: RecordFile, names: tuple[str, ...], compared: Sequence[str]) -> dict[str, str | int]:
    """The id and the compared fields line up between two tables, whatever each calls them."""
    header, named = Dialect("", header=names), enumerate((WantedFields.of(file.reading).id_field, *compared))
    roles = {names[at]: role for role, name in named if (at := header.column(name)) is not None}
    return {name: roles.get(name, name) for name in names}


def read_table(
    originals: Originals, ids: Mapping[int, str], is_reference: np.ndarray, compared: Sequence[Sequence[str]]
) -> Table:
    """The first of these documents get their cells, if their file is unchanged. `compared` goes by side."""
    corpus, table, positions = originals.corpus, Table(sides=({}, {})), dict[str | int, int]()
    documents = np.array(list(ids), np.int64)
    documents = documents[corpus.catalog.has_columns[corpus.files_of(documents)]]
    chosen, read = np.sort(documents[: LIMITS.rows]), list[dict[int, tuple[str, int]]]()
    for number, own in corpus.by_file(documents):
        format = FORMATS[corpus.catalog.facts["format"][number]]
        rows = [{"file": len(table.files), "number": row} for row in corpus.rows_of(own).tolist()]
        table.rows |= zip((ids[each] for each in own.tolist()), rows, strict=True)
        table.files.append((originals.name(number), "record"))
        with suppress(OSError, LshdedupError, UnreadableError):
            file, roles = originals.record_file(number), None
            for row, shown in zip(rows, _shown_numbers(file, corpus.rows_of(own)), strict=True):
                row["number"] = shown
            table.files[-1] = (file.name, {"jsonl": "line", "json": "record"}.get(format or "", "row"))
            wanted = own[arrays.contains(chosen, own)]
            for at, values in _values(file, corpus.rows_of(wanted)) if len(wanted) else ():
                if roles is None:
                    side = int(is_reference[own[0]])
                    roles = _roles(file, tuple(values), compared[side])
                    columns = [positions.setdefault(role, len(positions)) for role in roles.values()]
                    table.sides[side].update(zip(columns, roles, strict=True))
                cells = {
                    column: (_text(value, LIMITS.characters_per_value + 1), mmh3.hash64(value)[0])
                    for column, value in zip(columns, values.values(), strict=True)
                    if value
                }
                table.rows[ids[int(wanted[at])]]["cells"] = cells
                read.append(cells)
    table.id = positions.get(0)
    table.compared = {positions[at]: name for at, name in enumerate(compared[0], 1) if at in positions}
    _fit(table, read, len(positions))
    return table


def _fit(table: Table, rows: list[dict[int, Any]], width: int) -> None:
    """Names the columns, and cuts the values so that together they fit."""
    lengths: list[list[int]] = [[] for _ in range(width)]
    for cells in rows:
        for column, (text, _) in cells.items():
            lengths[column].append(len(text))
    most = table.length = min(LIMITS.characters_per_value, fair_length([n for own in lengths for n in own]))
    for cells in rows:
        cells |= {
            at: text if len(text) <= most else [text[:most], f"{hash:x}"]
            for at, (text, hash) in cells.items()
        }
    for column, own in enumerate(lengths):
        table.columns.append(
            " / ".join(dict.fromkeys(side[column] for side in table.sides if column in side))
        )
        table.widths.append(min(int(np.percentile(own or [0], 90)) + 2, _WIDEST))
