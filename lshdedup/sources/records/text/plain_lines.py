"""Each line of a text file as a record. Blank lines are counted, but are not records."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.sources.records.arrow_values import is_utf8
from lshdedup.sources.records.fields import Kind, WantedFields
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import WHOLE, Piece, Records
from lshdedup.sources.records.text.line_blocks import Block
from lshdedup.sources.records.text.text_file import TextFile, copy_without, line_batches, pieces
from lshdedup.sources.records.values import entry_of, failed, records_of

__all__ = ["batches", "batches_at", "copy_without", "pieces"]

_SPACES = " \t\n\r\v\f"


def batches(file: RecordFile, wanted: WantedFields, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    return line_batches(file, piece, batch_bytes, partial(_read, wanted))


def batches_at(
    file: RecordFile, wanted: WantedFields, rows: np.ndarray, batch_bytes: int
) -> Iterator[Records]:
    return line_batches(file, WHOLE, batch_bytes, partial(_read, wanted), rows)


def _read(wanted: WantedFields, block: Block, text: TextFile) -> Records:
    lines = arrays.binaries(block.data, block.offsets)
    fits = not block.is_part and np.diff(block.offsets).max() <= wanted.max_size
    wants_text = wanted.kind is Kind.TEXT and wanted.fields
    if fits and wants_text and text.encoding == "utf-8" and is_utf8(lines):
        return _all_at_once(block, lines.view(pa.large_string()))
    return _one_by_one(block, text, wanted)


def _all_at_once(block: Block, lines: pa.LargeStringArray) -> Records:
    texts = pc.ascii_rtrim(lines, "\r\n")
    is_record = (np.diff(arrays.offsets_of(texts)) > 0) & ~arrays.to_mask(pc.ascii_is_space(texts))
    if not is_record.all():
        texts = texts.filter(arrays.from_numpy(is_record))
    ids = pa.nulls(len(texts), pa.large_binary())
    return Records(
        block.line_numbers[is_record], block.lines_after, ids, (texts.view(pa.large_binary()),), {}
    )


def _one_by_one(block: Block, text: TextFile, wanted: WantedFields) -> Records:
    rows, entries = [], []
    for row, raw in enumerate(block.lines(), block.lines_before + 1):
        if block.is_part or len(raw) > wanted.max_size:
            entries.append(failed(wanted, wanted.too_large()))
        elif (line := text.decode(raw).rstrip("\r\n")).strip(_SPACES):
            entries.append(entry_of(wanted, None, [line] if wanted.fields else [], cells=True))
        else:
            continue
        rows.append(row)
    return records_of(wanted, rows, entries, block.lines_after)
