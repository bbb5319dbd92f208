"""JSON Lines: one object on each line. A row number is a line number."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.detect import SAMPLE_BYTES
from lshdedup.sources.records.fields import Wanted
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import WHOLE, Piece, Records
from lshdedup.sources.records.text.json_blocks import BLANK, BlockParser, parse_json
from lshdedup.sources.records.text.line_blocks import Block
from lshdedup.sources.records.text.text_file import TextFile, copy_without, line_batches, open_text, pieces

__all__ = ["batches", "batches_at", "copy_without", "pieces"]


def batches(file: RecordFile, wanted: Wanted, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    if piece.start == 0:
        with open_text(file) as text:
            wanted.require_in(_first_records(text, wanted))
    yield from line_batches(file, piece, batch_bytes, partial(_read, wanted))


def batches_at(file: RecordFile, wanted: Wanted, rows: np.ndarray, batch_bytes: int) -> Iterator[Records]:
    return line_batches(file, WHOLE, batch_bytes, partial(_read, wanted), rows)


def _read(wanted: Wanted, block: Block, text: TextFile) -> Records:
    parser = _parser(block, text, wanted)
    return parser.by_kernel() if text.encoding == "utf-8" else parser.by_python()


def _parser(block: Block, text: TextFile, wanted: Wanted) -> BlockParser:
    return BlockParser(block, wanted, lambda line: parse_json(text.decode(line)))


def _first_records(text: TextFile, wanted: Wanted) -> Iterator[Any]:
    for block in text.blocks(WHOLE, SAMPLE_BYTES, wanted.max_size):
        for record in map(_parser(block, text, wanted).record_at, range(len(block.offsets) - 1)):
            if isinstance(record, UnreadableError) and record.reason is Reason.TOO_LARGE:
                yield dict.fromkeys(wanted.required)  # it may well have the fields
            elif record is not BLANK:
                yield record
