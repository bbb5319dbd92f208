"""Each message of an mbox file as a record. Its fields, for choosing keepers, are its headers."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC
from email.parser import BytesHeaderParser
from email.utils import parsedate_to_datetime
from itertools import groupby
from operator import itemgetter
from typing import BinaryIO

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.content import Extra
from lshdedup.sources.decoding.compression import decompressing
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.records.detect import MBOX_SEPARATOR
from lshdedup.sources.records.fields import Kind, Wanted
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import BLOCK_BYTES, Piece, Records
from lshdedup.sources.records.text.line_blocks import LineEnds, line_blocks
from lshdedup.sources.records.values import Entry, batched, entry_of, failed
from lshdedup.storage import open_input

_ESCAPED_FROM = re.compile(rb"^>(>*From )", re.MULTILINE)


def batches(file: RecordFile, wanted: Wanted, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    if wanted.kind is not Kind.TEXT:
        raise UnreadableError(Reason.UNSUPPORTED, f"mail holds text, not {wanted.kind}s")
    return _batches(file, wanted, batch_bytes)


def copy_without(file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO) -> None:
    dropped = set(dropped_rows.tolist())
    for row, part in _numbered_parts(file):
        if row not in dropped:
            out.write(part)


def _numbered_parts(file: RecordFile) -> Iterator[tuple[int, bytes]]:
    """The whole file in parts, each with the number of its message: 0 before the first."""
    row = 0
    with open_input(file.path) as stored:
        for block in line_blocks(decompressing(stored), LineEnds(), BLOCK_BYTES, BLOCK_BYTES):
            data, done = block.data.tobytes(), 0
            starts = block.offsets[: 0 if block.is_part else -1]
            for start in starts[block.data[starts] == ord("F")].tolist():
                if MBOX_SEPARATOR.match(data, start):
                    yield row, data[done:start]
                    row, done = row + 1, start
            yield row, data[done:]


def _batches(file: RecordFile, wanted: Wanted, batch_bytes: int) -> Iterator[Records]:
    waiting: deque[tuple[Extra, ...]] = deque()  # the extras of messages that are in no batch yet

    def entries() -> Iterator[Entry]:
        for entry, extras in _messages(file, wanted):
            waiting.append(extras)
            yield entry

    for batch in batched(wanted, entries(), batch_bytes):
        batch.extras = {place: extras for place in range(len(batch.rows)) if (extras := waiting.popleft())}
        yield batch


def _messages(file: RecordFile, wanted: Wanted) -> Iterator[tuple[Entry, tuple[Extra, ...]]]:
    for row, parts in groupby(_numbered_parts(file), itemgetter(0)):
        message = bytearray()
        for _, part in parts:
            if len(message) <= wanted.max_size:
                message += part
        if row == 0:
            if message.strip():
                raise UnreadableError(Reason.MALFORMED, 'it does not start with a "From " line, as mbox does')
        elif len(message) > wanted.max_size:
            yield failed(wanted, wanted.too_large()), ()
        else:
            yield _entry(_ESCAPED_FROM.sub(rb"\1", message.partition(b"\n")[2]), wanted)


def _entry(message: bytes, wanted: Wanted) -> tuple[Entry, tuple[Extra, ...]]:
    from lshdedup.sources.formats.mail import message_text

    if not wanted.fields:
        return entry_of(wanted, _header(message, wanted.id_field), []), ()
    found = Findings("mail")
    try:
        content = found.content(message_text(message, found), message)
        return entry_of(wanted, None, [content.text]), content.extras
    except UnreadableError as error:
        return failed(wanted, error), ()
    except Exception as error:  # the mail parser fails in many ways, and one message must not cost the rest
        problem = UnreadableError(Reason.MALFORMED, f"the message cannot be parsed ({error})")
        return failed(wanted, problem), ()


def _header(message: bytes, name: str) -> str | None:
    value = str(BytesHeaderParser().parsebytes(message).get(name, ""))
    if name.lower() != "date":
        return value
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(value)
        return (moment.astimezone(UTC) if moment.tzinfo else moment).strftime("%Y-%m-%d %H:%M:%S")
    return None
