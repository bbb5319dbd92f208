"""Copies that are written as `.xlsx`: those of workbooks, and of any table whose output is named so."""

import os
from typing import BinaryIO

from lshdedup.results.filter.edits import Edit
from lshdedup.results.filter.omissions import first_few
from lshdedup.sources.decoding.compression import (
    compressing,
    compression_named_by,
    without_compression_suffix,
)
from lshdedup.sources.records.sheets.writer import COPY, write_sheet


def as_xlsx(name: str) -> str:
    """The name for the copy of a workbook of any kind."""
    plain = without_compression_suffix(name)
    stem, ending = os.path.splitext(plain)
    return name if ending.lower() == ".xlsx" else f"{stem}.xlsx{name[len(plain) :]}"


def write_as_workbook(edit: Edit, file: int, name: str, out: BinaryIO) -> list[str]:
    """`name` is the output's, which says whether to compress. Returns the warnings."""
    from lshdedup.sources.records.sheets.tabulating import grid_of

    records = edit.originals.record_file(file)
    grid = edit.applied_to(file, grid_of(records))
    with compressing(out, compression_named_by(name)) as stream:
        write_sheet(grid, stream, COPY)
    if records.format != "workbook":
        return []
    others = first_few(list(map(repr, grid.other_sheets)))
    return [
        f"the copy of {records.name} has only the values of the sheet {grid.name!r}, without "
        "formatting, formulas, error values, comments or pictures."
        + (f" It lacks the other sheets: {others}." if others else "")
    ]
