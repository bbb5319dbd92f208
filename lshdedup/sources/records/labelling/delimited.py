"""CSV and TSV, in the file's own separator, quoting, encoding and line ends."""

import re
from dataclasses import replace
from typing import BinaryIO

from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.labels import NAMES, Label, Labels, earlier_places
from lshdedup.sources.records.text.delimited import Row, Table
from lshdedup.sources.records.text.dialect import Dialect, defused, width_of
from lshdedup.sources.records.text.text_file import TextFile, open_text


def copy_labelled(file: RecordFile, labels: Labels, out: BinaryIO) -> None:
    with open_text(file) as text:
        out.write(text.mark)
        table, coming = Table(file, text), iter(labels)
        editor = None
        for position, row in enumerate(table.rows()):
            if position == table.dialect.rows_above and width_of(row.cells):
                # A file of one column has no separator yet, so it gets the one that its name promises.
                promised = replace(table.dialect, delimiter="\t" if table.is_tsv else ",")
                dialect = table.dialect if len(row.cells) > 1 or position else promised
                editor, places = Editor(dialect, text, len(row.cells)), earlier_places(row.cells, file.name)
                out.write(editor.with_cells(row, list(NAMES), places))
            elif row.is_record and editor:
                out.write(editor.with_cells(row, editor.cells_of(next(coming)), places))
            else:
                out.write(b"".join(row.lines))


class Editor:
    """Puts cells into a row as it is stored: after the header's last column, or at `places`."""

    def __init__(self, dialect: Dialect, text: TextFile, width: int) -> None:
        self._dialect, self._encoding, self._width = dialect, text.encoding, width
        self._errors = text.lossless
        mark = re.escape(dialect.delimiter)
        self._special = re.compile(f'[{mark}"\\\\\r\n]|^ ')
        escape, backslash = (r"\\.|", r"\\") if dialect.backslashes else ("", "")
        quoted = rf'(?: *"(?:{escape}[^"{backslash}]++|"")*+")?' if dialect.quoted else ""
        self._cell = re.compile(rf"(?:^|{mark})({quoted}(?:{escape}[^{mark}{backslash}]++)*+)", re.DOTALL)

    def cells_of(self, label: Label) -> list[str]:
        group, keeper, similarity = label
        number = "" if similarity is None else f"{similarity:.6f}"
        return [self._spelled(group), self._spelled(keeper) if keeper else "", number]

    def with_cells(self, row: Row, cells: list[str], places: list[int] | None) -> bytes:
        delimiter = self._dialect.delimiter
        whole = b"".join(row.lines).decode(self._encoding, self._errors)
        stored = whole.rstrip("\r\n")
        if len(row.cells) == self._width > 1 and not places:
            own = [stored, *cells]
        else:
            own = self._cell.findall(stored)  # each with its quotes
            if self._width == 1 < len(own):  # with one column, nothing had to be quoted
                own = [self.quoted(stored)]
            # Cells beyond the header move to the right, so that they cannot be taken for labels.
            own += [""] * (self._width - len(own))
            if places:
                for place, cell in zip(places, cells, strict=True):
                    own[place] = cell
            else:
                own[self._width : self._width] = cells
        return (delimiter.join(own) + whole[len(stored) :]).encode(self._encoding, self._errors)

    def _spelled(self, id: str) -> str:
        id = defused(id)
        if not id.isascii():
            id = id.encode(self._encoding, "backslashreplace").decode(self._encoding)
        if not self._special.search(id):
            return id
        return self.quoted(id) if self._dialect.quoted else re.sub("[\t\r\n]", " ", id)

    def quoted(self, cell: str) -> str:
        if self._dialect.backslashes:
            return '"' + re.sub(r'["\\]', r"\\\g<0>", cell) + '"'
        return '"' + cell.replace('"', '""') + '"'
