"""Each message of an mbox file as a record. Its fields, for choosing keepers, are its headers."""

import re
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
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.decoding.compression import decompressing
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.records.detect import MBOX_SEPARATOR, UNDATED_SEPARATOR
from lshdedup.sources.records.fields import Kind, WantedFields
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import BLOCK_BYTES, Piece, Records
from lshdedup.sources.records.text.line_blocks import LineEnds, line_blocks
from lshdedup.sources.records.values import Entry, batched, entry_of, failed
from lshdedup.storage import open_input

_ESCAPED_FROM = re.compile(rb"^>(>*From )", re.MULTILINE)
_END_OF_HEADERS = re.compile(rb"\n\r?\n")
# Until its mailbox is compacted, a deleted mail only has a flag, or a bit in a hexadecimal number.
_DELETED = re.compile(
    rb"^(?:X-Mozilla-Status: *\w{3}[89a-f]|X-Mozilla-Status2: *\w\w[2367abef]\w{5}"
    rb"|X-Evolution: *\w+-\w{3}[2367abef]|(?:X-)?Status: *(?-i:[ROAFT]*D[ROAFT]*)"
    rb"|X-Gmail-Labels:(?:.*,)? *Trash(?! \w))(?=[\s,;]|$)",
    re.MULTILINE | re.IGNORECASE,
)


def batches(file: RecordFile, wanted: WantedFields, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    if wanted.kind is not Kind.TEXT:
        raise UnreadableError(Reason.UNSUPPORTED, f"mail holds text, not {wanted.kind}s")
    return batched(wanted, _messages(file, wanted), batch_bytes)


def copy_without(file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO) -> None:
    dropped = set(dropped_rows.tolist())
    for row, part in numbered_parts(file):
        if row not in dropped:
            out.write(part)


def numbered_parts(file: RecordFile) -> Iterator[tuple[int, bytes]]:
    """The whole file in parts, each with the number of its message: 0 before the first."""
    row, held = 0, b""
    with open_input(file.path) as stored:
        for block in line_blocks(decompressing(stored), LineEnds(), BLOCK_BYTES, BLOCK_BYTES):
            data, done = block.data.tobytes(), 0
            if held:
                row += bool(MBOX_SEPARATOR.match(held + data))
                yield row, held
                held = b""
            starts = block.offsets[: 0 if block.is_part else -1]
            for start in starts[block.data[starts] == ord("F")].tolist():
                if MBOX_SEPARATOR.match(data, start):
                    yield row, data[done:start]
                    row, done = row + 1, start
                elif UNDATED_SEPARATOR.fullmatch(data, start):  # the next block will tell
                    data, held = data[:start], data[start:]
            yield row, data[done:]
    yield row, held


def _messages(file: RecordFile, wanted: WantedFields) -> Iterator[Entry]:
    for row, parts in groupby(numbered_parts(file), itemgetter(0)):
        message = bytearray()
        for _, part in parts:
            if len(message) <= wanted.max_size:
                message += part
        if row == 0:
            if message.strip():
                raise UnreadableError(Reason.MALFORMED, 'it does not start with a "From " line, as mbox does')
        elif len(message) > wanted.max_size:
            yield failed(wanted, wanted.too_large())
        else:
            yield _entry(_ESCAPED_FROM.sub(rb"\1", message.partition(b"\n")[2]), wanted)


def _entry(message: bytes, wanted: WantedFields) -> Entry:
    from lshdedup.sources.formats.mail import message_text

    if not wanted.fields:
        return entry_of(wanted, _header(message, wanted.id_field), [])
    found = Findings("mail")
    if _DELETED.search(_END_OF_HEADERS.split(message, 1)[0]):
        found.add(ExtraKind.DELETED, b"")
    try:
        content = found.content(message_text(message, found), message)
        return entry_of(wanted, None, [content.text])._replace(extras=content.extras)
    except UnreadableError as error:
        return failed(wanted, error)
    except Exception as error:  # the mail parser fails in many ways, and one message must not cost the rest
        problem = UnreadableError(Reason.MALFORMED, f"the message cannot be parsed ({error})")
        return failed(wanted, problem)


def _header(message: bytes, name: str) -> str | None:
    value = str(BytesHeaderParser().parsebytes(message).get(name, ""))
    if name.lower() != "date":
        return value
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(value)
        return (moment.astimezone(UTC) if moment.tzinfo else moment).strftime("%Y-%m-%d %H:%M:%S")
    return None
