"""JSON Lines: one object on each line. A row number is a line number."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.detect import SAMPLE_BYTES
from lshdedup.sources.records.fields import WantedFields, dotted_keys
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import WHOLE, Piece, Records
from lshdedup.sources.records.text.json_blocks import BLANK, BlockParser, parse_json
from lshdedup.sources.records.text.line_blocks import Block
from lshdedup.sources.records.text.text_file import (
    PARSED_AT_ONCE,
    TextFile,
    copy_without,
    line_batches,
    open_text,
    pieces,
)
from lshdedup.sources.records.values import concatenated

__all__ = ["batches", "batches_at", "copy_without", "field_names", "pieces"]


def batches(file: RecordFile, wanted: WantedFields, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    if piece.start == 0:
        with open_text(file) as text:
            wanted.require_in(_objects(text, wanted))
    # A piece that is read as one block needs no joining, which takes a third as long as parsing it.
    block_bytes = PARSED_AT_ONCE if piece == WHOLE else batch_bytes
    yield from line_batches(file, piece, batch_bytes, partial(_read, wanted), block_bytes=block_bytes)


def batches_at(
    file: RecordFile, wanted: WantedFields, rows: np.ndarray, batch_bytes: int
) -> Iterator[Records]:
    return line_batches(file, WHOLE, batch_bytes, partial(_read, wanted), rows)


def field_names(file: RecordFile, rows: np.ndarray | None = None) -> Iterator[Iterable[str]]:
    with open_text(file) as text:
        yield from map(dotted_keys, _objects(text, WantedFields((), "", file.reading.max_size), rows))


def _read(wanted: WantedFields, block: Block, text: TextFile) -> Records:
    is_utf8 = text.encoding == "utf-8"
    if is_utf8 and (whole := _parser(block, text, wanted)).suits_kernel():
        return whole.by_kernel()
    # The other parsers need several times the memory.
    parts = block.parts(PARSED_AT_ONCE) if len(block.data) > 2 * PARSED_AT_ONCE else [block]
    parsers = (_parser(part, text, wanted) for part in parts)
    return concatenated([parser.by_arrow() if is_utf8 else parser.by_python() for parser in parsers])


def _parser(block: Block, text: TextFile, wanted: WantedFields) -> BlockParser:
    return BlockParser(block, wanted, lambda line: parse_json(text.decode(line)))


def _objects(text: TextFile, wanted: WantedFields, rows: np.ndarray | None = None) -> Iterator[Any]:
    for block in text.blocks(WHOLE, SAMPLE_BYTES if rows is None else PARSED_AT_ONCE, wanted.max_size):
        positions = range(len(block.offsets) - 1) if rows is None else block.positions_of(rows).tolist()
        for record in map(_parser(block, text, wanted).record_at, positions):
            if isinstance(record, UnreadableError) and record.reason is Reason.TOO_LARGE:
                yield dict.fromkeys(wanted.required)  # it may well have the fields
            elif record is not BLANK:
                yield record
