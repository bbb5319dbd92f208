"""Finding the separator and the header of a table, as a spreadsheet or a script may have saved it."""

import csv
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

_DELIMITERS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*\s*', re.IGNORECASE)  # Excel's own hint
ROWS_TO_SAMPLE = 200
_MOST_TITLE_ROWS = 30
_UNCLOSED = "unexpected end of data"  # may only mean that the sample ends inside a cell
_Fit = tuple[int, bool, int]  # columns found, whether there are several, and rows as wide

csv.field_size_limit(2**31 - 1)  # the module has no other way to allow cells over 128 KB
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"-\d+(\.\d+)?")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    quoted: bool = True
    backslashes: bool = False  # \" for a quote, as Spark and MySQL write it
    header: tuple[str, ...] = ()
    rows_above: int = 0  # titles and empty rows before the header
    width: int = 0  # with the last columns, whose headings may be empty

    def rows(self, lines: Iterable[str], strict: bool = False) -> Any:
        """A reader of the csv module, whose type has no public name."""
        return csv.reader(
            lines,
            delimiter=self.delimiter,
            quoting=csv.QUOTE_MINIMAL if self.quoted else csv.QUOTE_NONE,
            escapechar="\\" if self.backslashes else None,
            skipinitialspace=self.delimiter != " ",
            strict=strict,
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The header, with a name of its own for a column that has none, or that of an earlier one."""
        names: dict[str, None] = {}
        for number, name in enumerate(self.header + ("",) * (self.width - len(self.header)), 1):
            names[name if name and name not in names else f"{name} (column {number})".lstrip()] = None
        return tuple(names)

    def column(self, name: str) -> int | None:
        """The position of a column: by its exact name, else whatever its case, spaces and underscores."""
        if name in self.names:
            return self.names.index(name)
        plain, names = _plain(name), list(map(_plain, self.header))
        return names.index(plain) if plain and plain in names else None


def dialect_of(lines: list[str], required: tuple[str, ...], is_tsv: bool) -> Dialect:
    """The likeliest reading of a table's first lines, given the columns that it should have."""
    hint = _SEPARATOR_LINE.fullmatch(lines[0]) if lines else None
    delimiters = hint[1] if hint else "\t" * is_tsv + _DELIMITERS
    body = lines[bool(hint) :]
    candidates = [_sampled(_with_quoting(mark, body), body, required) for mark in delimiters]
    best, _ = max(candidates, key=lambda candidate: candidate[1])
    return replace(best, rows_above=best.rows_above + bool(hint))


def width_of(cells: list[str]) -> int:
    """The number of cells up to the last that is not blank."""
    width = len(cells)
    while width and not cells[width - 1].strip(" \t\r\n\x1a\ufeff"):
        width -= 1
    return width


def _plain(name: str) -> str:
    return re.sub(r"[\s_\-\ufeff\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())


def _with_quoting(delimiter: str, lines: list[str]) -> Dialect:
    """Standard quoting, unless the lines break it and fit another kind."""
    standard = Dialect(delimiter)
    fault = _quoting_fault(standard, lines)
    if not fault:
        return standard
    escaped = replace(standard, backslashes=True)
    if any('\\"' in line for line in lines):
        other_fault = _quoting_fault(escaped, lines)
        if not other_fault or other_fault == _UNCLOSED != fault:
            return escaped
    # Tab-separated files often have no quoting, and then a quote that opens a cell must not swallow rows.
    tabs = {line.count("\t") for line in lines if line.strip()}
    if delimiter == "\t" and len(tabs) == 1 and tabs != {0}:
        return replace(standard, quoted=False)
    return standard


def _quoting_fault(dialect: Dialect, lines: list[str]) -> str:
    try:
        for _ in dialect.rows(lines, strict=True):
            pass
    except csv.Error as error:
        return str(error)
    return ""


def _sampled(dialect: Dialect, lines: list[str], required: tuple[str, ...]) -> tuple[Dialect, _Fit]:
    rows: list[list[str]] = []
    with suppress(csv.Error):  # whoever reads that far reports it
        rows.extend(islice(dialect.rows(lines), ROWS_TO_SAMPLE))
    return with_header(dialect, rows, required)


def with_header(dialect: Dialect, rows: list[list[str]], required: tuple[str, ...]) -> tuple[Dialect, _Fit]:
    """The dialect with the header among these first rows, and how well that fits."""
    widths = list(map(width_of, rows))
    # The first cell counts even if it is empty: data frames leave their index column unnamed.
    filled = [1 + sum(bool(cell.strip()) for cell in cells[1:]) for cells in rows]
    best = dialect, (-1, False, 0)
    for position, cells in enumerate(rows[:_MOST_TITLE_ROWS]):
        width = widths[position]
        # Only what is emptier, or set off by an empty row, can be a title: a cell of data that happens
        # to spell a column's name must not turn the rows above it into one.
        if not width or (position and widths[position - 1] and max(filled[:position]) >= filled[position]):
            continue
        candidate = replace(dialect, header=tuple(cells[:width]), rows_above=position, width=len(cells))
        found = sum(candidate.column(name) is not None for name in required)
        alike = sum(
            len(row) == len(cells) and widths[i] > 0 for i, row in enumerate(rows[position:], position)
        )
        if (fit := (found, filled[position] > 1, alike)) > best[1]:
            best = candidate, fit
    return best


def defused(cell: str) -> str:
    """So that no spreadsheet runs it."""
    return "'" + cell if _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell) else cell
