"""For each format of records, a copy in which some sorted rows have their texts cut.

Each goes through the file as its reader does, and leaves all other bytes alone.
"""

import codecs
import json
import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import LshdedupError
from lshdedup.families.texts import Texts
from lshdedup.results.strip.cutting import Cutter, without
from lshdedup.results.strip.lines import Lines
from lshdedup.sources.decoding.compression import compressing
from lshdedup.sources.records import RecordFile
from lshdedup.sources.records.columns import Change
from lshdedup.sources.records.labelling.delimited import Editor
from lshdedup.sources.records.labelling.json_objects import members_of
from lshdedup.sources.records.model import BLOCK_BYTES
from lshdedup.sources.records.text.delimited import Table
from lshdedup.sources.records.text.dialect import Dialect
from lshdedup.sources.records.text.json_array import Scanner
from lshdedup.sources.records.text.line_blocks import Block, line_blocks
from lshdedup.sources.records.text.scanning.json_objects import fields_to_scan, scan_lines
from lshdedup.sources.records.text.text_file import open_text
from lshdedup.sources.records.values import runs_of


def cut_cells(rows: Sequence[Sequence[Any]], table: Dialect, cutter: Cutter) -> list[dict[int, str]]:
    """For each row, the cells that change, by column."""
    changes: list[dict[int, str]] = [{} for _ in rows]
    for name in cutter.wanted.fields:
        if (column := table.column(name)) is not None:
            cells = [row[column] if column < len(row) else None for row in rows]
            for own, old, new in zip(changes, cells, cutter.objects(name, cells), strict=True):
                own |= {column: new} if isinstance(old, str) and new != old else {}
    return changes


def _cut_objects(sources: Sequence[str], cutter: Cutter) -> list[str]:
    """From the texts of valid JSON objects."""
    sources = list(sources)
    for key in cutter.wanted.columns:
        members = [{name: rest for name, *rest in members_of(source)}.get(key) for source in sources]
        values = cutter.objects(key, [member and member[2] for member in members])
        for at, (source, member, value) in enumerate(zip(sources, members, values, strict=True)):
            if member and value != member[2]:
                spelled = json.dumps(value, ensure_ascii=source.isascii())
                sources[at] = source[: member[0]] + spelled + source[member[1] :]
    return sources


def _cut_scanned(block: Block, positions: np.ndarray, cutter: Cutter) -> tuple[Block, np.ndarray]:
    """Cuts plain strings as they are spelled. Also gives the lines that are beyond that."""
    wanted, cuts = cutter.wanted, []
    if not (fields := fields_to_scan(wanted)):
        return block, positions
    scanned, is_done = scan_lines(block, fields, wanted.max_size, positions), np.ones(len(positions), bool)
    for field in {fields[name] for name in wanted.fields}:
        texts, has_string = Texts.of(scanned.strings[field]), scanned.has_string[:, field] > 0
        starts, stops = (scanned.spans[:, 2 * field + end] * has_string for end in (0, 1))
        lines = Lines.of(texts)
        spelled = Lines.of(Texts(starts, stops - starts, texts.known_ascii, ()), escaped=True)
        if not np.array_equal(lines.offsets, spelled.offsets):  # a line end is spelled in a rare way
            return block, positions
        cuts.append(spelled.cuts(cutter.goes(lines)))
        is_done &= has_string
    joined = np.concatenate(cuts)
    data, offsets = without(block.data, block.offsets, joined[np.lexsort(joined.T)])
    return block._replace(data=data, offsets=offsets), positions[~is_done]


def _lines(file: RecordFile, rows: np.ndarray, cutter: Cutter, out: BinaryIO) -> None:
    def cut(block: Block) -> bytes | memoryview:
        due = block.positions_of(rows)
        if len(due) and file.format == "jsonl" and text.encoding == "utf-8":
            block, due = _cut_scanned(block, due, cutter)
        if not len(due):
            return block.data.data
        lines, codec = block.lines(), (text.encoding, text.lossless)
        old = [lines[at].decode(*codec) for at in due.tolist()]
        ends = (line[len(line.rstrip("\r\n")) :] for line in old)
        new = _cut_objects(old, cutter) if file.format == "jsonl" else ends
        for at, line in zip(due.tolist(), new, strict=True):
            lines[at] = line.encode(*codec)
        return b"".join(lines)

    with open_text(file) as text, ThreadPoolExecutor(1) as helper:  # cuts one block while another is written
        out.write(text.mark)
        blocks = line_blocks(text.stream, text.line_ends, 2 * BLOCK_BYTES, cutter.wanted.most_held)
        started = (helper.submit(cut, block) for block in blocks)
        out.writelines(earlier.result() for earlier, _ in pairwise(chain(started, [None])) if earlier)


def _among(rows: np.ndarray, before: int, count: int) -> np.ndarray:
    return np.flatnonzero(arrays.contains(rows, before + 1 + np.arange(count)))


def _elements(file: RecordFile, rows: np.ndarray, cutter: Cutter, out: BinaryIO) -> None:
    with open_text(file) as text:
        scanner, done = Scanner(text, cutter.wanted), 0
        encode = codecs.getincrementalencoder(text.encoding)(scanner.errors).encode
        out.write(text.mark + encode(scanner.opening))
        sized = ((len(source), [before, source]) for before, source, _ in scanner.elements())
        for run in runs_of(sized, BLOCK_BYTES):
            due = [run[at] for at in _among(rows, done, len(run))]
            for element, source in zip(due, _cut_objects([each[1] for each in due], cutter), strict=True):
                element[1] = source
            out.write(encode("".join(map("".join, run))))
            done += len(run)
        out.write(encode(scanner.closing, True))


def _delimited(file: RecordFile, rows: np.ndarray, cutter: Cutter, out: BinaryIO) -> None:
    with open_text(file) as text:
        out.write(text.mark)
        table, done = Table(file, text), 0
        editor = Editor(table.dialect, text, len(table.dialect.header))
        for run in runs_of(((row.size, row) for row in table.rows()), BLOCK_BYTES):
            records = [at for at, row in enumerate(run) if row.is_record]
            stored = [b"".join(row.lines) for row in run]
            due = [records[at] for at in _among(rows, done, len(records))]
            changes = cut_cells([run[at].cells for at in due], table.dialect, cutter)
            for at, cells in zip(due, changes, strict=True):
                if cells:
                    spelled = map(editor.quoted if table.dialect.quoted else str, cells.values())
                    stored[at] = editor.with_cells(run[at], list(spelled), list(cells))
            out.writelines(stored)
            done += len(records)


def _columnar(file: RecordFile, rows: np.ndarray, cutter: Cutter, out: BinaryIO) -> None:
    def cut(batch: pa.RecordBatch, _: int) -> pa.RecordBatch:
        for at, field in enumerate(batch.schema):
            if field.name in cutter.wanted.columns:
                batch = batch.set_column(at, field, cutter.column(field.name, batch.column(at)))
        return batch

    file.module.rewrite(file, Change(lambda schema: schema, cut), out)


def cut_or_refuse(text: bytes, cutter: Cutter, name: str, is_plain: bool) -> bytes:
    """For a document that is known to have a common line."""
    if not is_plain or (cut := cutter.text(text)) == text:
        raise LshdedupError(
            f"cannot strip {name}: it is not plain text in UTF-8. Strip the text that `lshdedup text` "
            "prints of it, or --exclude it."
        )
    return cut


def _mail(file: RecordFile, rows: np.ndarray, cutter: Cutter, out: BinaryIO) -> int:
    due = set(rows.tolist())
    for row, numbered in groupby(file.module.numbered_parts(file), itemgetter(0)):
        parts: Iterable[bytes] = map(itemgetter(1), numbered)
        if row in due:
            head, *rest = parts = re.split(rb"(\r?\n\r?\n)", b"".join(parts), maxsplit=1)
            if rest and (body := cutter.text(b"".join(rest))) != b"".join(rest):
                parts = re.sub(rb"(?i)\r?\ncontent-length:[^\r\n]*", b"", head), body
                due.remove(row)
        out.writelines(parts)
    return len(due)


# Each returns how many of the rows it had to leave as they were, if any.
_COPIES: dict[str, Callable[[RecordFile, np.ndarray, Cutter, BinaryIO], int | None]] = {
    "jsonl": _lines,
    "lines": _lines,
    "json": _elements,
    "csv": _delimited,
    "parquet": _columnar,
    "arrow": _columnar,
    "mbox": _mail,
}


def copy_cut(file: RecordFile, rows: np.ndarray, cutter: Cutter, out: BinaryIO) -> list[str]:
    """Returns the warnings."""

    def new_block(record: Any) -> bytes:
        is_plain = record.type != "response" and record.header("Content-Type").startswith("text/plain")
        return cut_or_refuse(b"".join(record.block), cutter, f"{record.uri} in {file.name}", is_plain)

    if file.format == "warc":  # which compresses each record by itself
        file.module.copy_with_blocks(file, rows, new_block, out)
        return []
    if file.format not in _COPIES:
        raise LshdedupError(f"cannot strip {file.name}: its texts cannot be written back. Export it first.")
    with compressing(out, file.compression()) as stream:
        left = _COPIES[file.format](file, rows, cutter, stream)
    return [f"{left:,} mails in {file.name} keep lines that are subjects, HTML or encoded."] if left else []
