"""The edit that takes the common lines out."""

from collections.abc import Iterator
from typing import BinaryIO

from lshdedup.errors import UsageError
from lshdedup.results.filter.edits import Edit, Tabular
from lshdedup.results.originals import Originals
from lshdedup.results.strip.common import CommonLines
from lshdedup.results.strip.copies import copy_cut, cut_cells, cut_or_refuse
from lshdedup.results.strip.cutting import Cutter
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.versions import READERS
from lshdedup.storage import open_input


class Stripping(Edit):
    rewrites_documents = True

    def __init__(self, originals: Originals, common: CommonLines) -> None:
        super().__init__(originals, common.holders)
        self._common = common.hashes

    def cutter(self, file: int) -> Cutter:
        return Cutter(self._common, WantedFields.of(self.originals.reading(file)))

    def write(self, file: int, out: BinaryIO) -> list[str]:
        originals, facts = self.originals, self.originals.corpus.catalog.facts[file]
        if facts["format"]:
            return copy_cut(originals.record_file(file), self.rows(file), self.cutter(file), out)
        with open_input(originals.path(file)) as source:
            is_plain = facts["reader"] == READERS.index("text")
            out.write(cut_or_refuse(source.read(), self.cutter(file), originals.name(file), is_plain))
        return []

    def applied_to(self, file: int, grid: Tabular) -> Tabular:
        if (records := self.originals.record_file(file)).format != "workbook":
            raise UsageError(f"strip keeps the format of {records.name}. Name an output that is no workbook.")
        sheet = records.module.Sheet(records)
        rows = [cells for is_record, cells in sheet.rows() if is_record]
        return grid.with_texts(cut_cells(rows, sheet.table, self.cutter(file)))

    def description(self, file: int) -> Iterator[bytes]:
        yield self._common.array.astype("<u8").tobytes()
