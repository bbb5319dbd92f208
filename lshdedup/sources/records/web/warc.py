"""Each response, resource or extracted text of a web archive as a record. Its fields are its WARC headers."""

import io
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import BinaryIO, cast

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.decoding.compression import compressing, decompressing
from lshdedup.sources.records.fields import Kind, WantedFields
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import WHOLE, Piece, Records
from lshdedup.sources.records.values import Entry, batched, failed
from lshdedup.sources.records.web.framing import Record, records_of
from lshdedup.sources.records.web.payloads import content_of
from lshdedup.sources.records.web.splitting import Window, pieces_of
from lshdedup.storage import open_input, place_at

_END = b"\r\n\r\n"
_OF_THE_BLOCK = re.compile(rb"(?im)^(?:content-length|warc-(?:block|payload)-digest)[ \t]*:.*\n")
_COMPANIONS = ("request", "metadata")


def pieces_compressed(file: RecordFile, size: int, piece_bytes: int, compression: str | None) -> list[Piece]:
    if place_at(file.path).access_cost or compression not in (None, "gzip"):
        return [WHOLE]
    first = islice((record for record in _records(file) if record.is_document), 1)
    if all(record.type == "conversion" for record in first):  # such text is read as fast as it is skimmed
        return [WHOLE]
    with open_input(file.path) as stored:
        pieces = pieces_of(stored, compression == "gzip", size, piece_bytes)
    return pieces if len(pieces) > 1 else [WHOLE]


def _records(file: RecordFile, piece: Piece = WHOLE) -> Iterator[Record]:
    with open_input(file.path) as stored:
        own = stored if piece == WHOLE else cast(BinaryIO, io.BufferedReader(Window(stored, piece)))
        yield from records_of(decompressing(own))


def batches(file: RecordFile, wanted: WantedFields, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    if wanted.kind is not Kind.TEXT:
        raise UnreadableError(Reason.UNSUPPORTED, f"a web archive holds text, not {wanted.kind}s")
    documents = (record for record in _records(file, piece) if record.is_document)
    return batched(wanted, (_entry(record, file, wanted) for record in documents), batch_bytes)


def _entry(record: Record, file: RecordFile, wanted: WantedFields) -> Entry:
    value = record.header(wanted.id_field)
    if not wanted.fields:  # only that field is looked up
        return Entry((record.uri if wanted.id_field == "id" else value).encode(), [])
    name = (value or record.uri).encode()
    block = b"".join(record.block) if record.length <= wanted.max_size else next(record.block)
    try:
        content = content_of(record, block, file.reading)
    except UnreadableError as error:
        return failed(wanted, error, name)
    return Entry(name, [content.text], extras=content.extras)


def copy_compressed(
    file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO, compression: str | None
) -> None:
    _write(map(_as_stored, _kept(file, set(dropped_rows.tolist()))), out, compression)


def copy_with_blocks(
    file: RecordFile, rows: np.ndarray, new_block: Callable[[Record], bytes], out: BinaryIO
) -> None:
    """The records in those rows get another block, and lose the digests of the old one."""

    def changed(record: Record) -> Iterator[bytes]:
        block, (first, _, headers) = new_block(record), _OF_THE_BLOCK.sub(b"", record.head).partition(b"\n")
        return iter([first, b"\nContent-Length: %d\r\n" % len(block), headers, block, _END])

    marked = _marked(file, set(rows.tolist()))
    _write(
        ((changed if is_due else _as_stored)(record) for record, is_due in marked), out, file.compression()
    )


def _as_stored(record: Record) -> Iterator[bytes]:
    return chain([record.head], record.block, [_END])


def _write(kept: Iterator[Iterator[bytes]], out: BinaryIO, compression: str | None) -> None:
    """Other readers need each record as a gzip or zstd stream of its own."""
    streams = kept if compression in ("gzip", "zstd") else iter([chain.from_iterable(kept)])
    pieces: Iterator[bytes] | None = next(streams, iter(()))  # an empty file would count as damaged
    while pieces is not None:
        with compressing(out, compression) as stream:
            stream.writelines(pieces)
        pieces = next(streams, None)


def _kept(file: RecordFile, dropped_rows: set[int]) -> Iterator[Record]:
    """A request or metadata goes if all that it is about has gone."""
    gone, staying = set[str](), set[str]()
    for record, is_dropped in _marked(file, dropped_rows):
        if record.type not in _COMPANIONS:
            (gone if is_dropped else staying).update(_ids(record, "warc-concurrent-to"))
    for record, is_dropped in _marked(file, dropped_rows):
        if record.type in _COMPANIONS:
            about = _ids(record, "warc-concurrent-to", "warc-refers-to")
            is_dropped = bool(about & gone) and not about & staying
        if not is_dropped:
            yield record


def _marked(file: RecordFile, dropped_rows: set[int]) -> Iterator[tuple[Record, bool]]:
    row = 0
    for record in _records(file):
        row += record.is_document
        yield record, record.is_document and row in dropped_rows


def _ids(record: Record, *links: str) -> set[str]:
    return {each for name in ("warc-record-id", *links) for each in record.headers.get(name, ())}
