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
    from lshdedup.sources.records.sheets.revision import Revision, is_revisable
    from lshdedup.sources.records.sheets.tabulating import grid_of, grid_of_sheet
    from lshdedup.sources.records.sheets.workbook import Sheet

    records = edit.originals.record_file(file)
    sheet = Sheet(records) if records.format == "workbook" else None
    with compressing(out, compression_named_by(name)) as stream:
        if sheet and is_revisable(sheet.workbook):
            revision = edit.applied_to(file, Revision(sheet, records.reading.max_size))
            revision.write(stream)
            return [
                f"in the copy of {records.name}, {what} (in the source: {first_few(where)})."
                for what, where in revision.notes.items()
            ]
        write_sheet(edit.applied_to(file, grid_of_sheet(sheet) if sheet else grid_of(records)), stream, COPY)
    if not sheet:
        return []
    others = first_few(list(map(repr, sheet.others)))
    return [
        f"the copy of {records.name} has only the values of the sheet {sheet.name!r}, without "
        "formatting, formulas, error values, comments or pictures. Negative durations and dates before "
        f"March 1900 become text.{others and f' It lacks the other sheets: {others}.'} "
        "To keep all that, save the source as .xlsx first."
    ]
