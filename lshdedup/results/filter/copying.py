"""Copying files, with an edit: the part of the work that workers do."""

import errno
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import numpy as np

from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.results.filter.edits import Edit
from lshdedup.results.filter.omissions import first_few
from lshdedup.sources.decoding.compression import (
    compressing,
    compression_named_by,
    without_compression_suffix,
)
from lshdedup.sources.records.sheets.writer import COPY, write_sheet
from lshdedup.sources.records.sidecars import card_without_sizes
from lshdedup.storage import WritablePlace, open_input, place_at

_FAULTS_OF_WRITING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EPIPE)


@contextmanager
def copying(name: str) -> Iterator[None]:
    """Explains what goes wrong with an original. A fault of the output is left to the caller."""
    try:
        yield
    except UnreadableError as error:
        if error.reason is Reason.UNSUPPORTED:
            raise LshdedupError(
                f"cannot copy {name} faithfully: {error.detail}. Convert that first, or list the "
                "duplicates with `lshdedup groups` and drop them with the program that wrote the file."
            ) from error
        raise LshdedupError(f"cannot copy {name}: {error}. Mend it, or --exclude it.") from error
    except OSError as error:
        if error.errno in _FAULTS_OF_WRITING:
            raise
        raise LshdedupError(
            f"cannot copy {name}: {error.strerror or error}. Mend that, or --exclude it."
        ) from error


@dataclass(frozen=True)
class Copier:
    edit: Edit
    is_changed: np.ndarray  # for each file
    keeps_others: np.ndarray  # for each file: something was dropped in its favour
    mends: dict[int, Callable[[bytes], bytes]]  # of the files that describe a changed data set

    def copy(self, file: int, out: BinaryIO, workbook: str | None) -> list[str]:
        """`workbook` is the name of the copy, if it is to be one. Returns the warnings."""
        originals, warnings = self.edit.originals, []
        with copying(originals.name(file)):
            if workbook is not None:
                warnings = _write_as_workbook(self.edit, file, workbook, out)
            elif self.is_changed[file]:
                warnings = self.edit.write(file, out)
            else:
                with open_input(originals.path(file)) as source:
                    if mend := self.mends.get(file):
                        out.write(new := mend(old := source.read()))
                        if mend is card_without_sizes and new != old:
                            warnings = [
                                f"the copy of {originals.name(file)} lacks the old sizes of the splits."
                            ]
                    else:
                        shutil.copyfileobj(source, out, 1 << 20)
        if self.is_changed[file] or self.keeps_others[file]:
            originals.require_unchanged(file)
        return warnings


class Copy(NamedTuple):
    file: int
    target: WritablePlace  # its folder exists
    is_workbook: bool


def write_copies(copier: Copier, task: tuple[Sequence[Copy], str]) -> list[str]:
    """Returns the warnings. The task's second part names a scratch file of its own.

    No file is written over, since a file system may take two names for one. But a task starts again when its
    worker is lost, so the scratch file grows by a byte for each file made, and those are removed first.
    """
    (copies, tally), originals, warnings = task, copier.edit.originals, []
    with open(tally, "ab", buffering=0) as made:
        for copy in copies[: made.tell()]:
            copy.target.discard()
        made.truncate(0)
        for file, target, is_workbook in copies:
            if originals.corpus.workspace.closed:
                break
            with target.create() as out:
                made.write(b".")
                warnings += copier.copy(file, out, target.text if is_workbook else None)
            target.take_attributes(place_at(originals.path(file)), with_times=not copier.is_changed[file])
    return warnings


def as_xlsx(name: str) -> str:
    """The name for the copy of a workbook of any kind."""
    plain = without_compression_suffix(name)
    stem, ending = os.path.splitext(plain)
    return name if ending.lower() == ".xlsx" else f"{stem}.xlsx{name[len(plain) :]}"


def _write_as_workbook(edit: Edit, file: int, name: str, out: BinaryIO) -> list[str]:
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
