"""Batches of ids and numbers as JSON Lines, CSV, Parquet or a table. Nothing here works pair by pair."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, BinaryIO

import click
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.cli.lines import joined_lines
from lshdedup.cli.terminal import UNSAFE, printable

Batches = Iterable[pa.RecordBatch]
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"-\d+(\.\d+)?")


def json_text(value: Any, indent: int | None = None) -> str:
    """Readable in any script, with an escape for whatever a terminal or a line reader could trip on."""
    text = json.dumps(value, ensure_ascii=False, indent=indent)
    return UNSAFE.sub(lambda match: "\n" if match[0] == "\n" else f"\\u{ord(match[0]):04x}", text)


def _rewritten(ids: pa.Array, special: bytes, rewrite: Callable[[str], str]) -> pa.Array:
    """The ids, with each different one that is not ASCII, or has a special byte, put through `rewrite`."""
    data, offsets = arrays.flat_bytes(ids)
    is_special = data - np.uint8(0x20) > 0x7E - 0x20
    for byte in special:
        is_special |= data == byte
    if not is_special.any():
        return ids
    needs_it = np.logical_or.reduceat(np.append(is_special, False), offsets[:-1])
    mask = arrays.from_numpy(needs_it)
    distinct = ids.filter(mask).dictionary_encode()
    texts = [
        rewrite(id.decode("utf-8", "surrogateescape")).encode() for id in distinct.dictionary.to_pylist()
    ]
    return pc.replace_with_mask(ids, mask, arrays.binaries_of(texts).take(distinct.indices))


def _as_utf8(id: str) -> str:
    return id.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def _csv_cell(id: str) -> str:
    if _FORMULA.match(id) and not _PLAIN_NUMBER.fullmatch(id):
        id = "'" + id  # or a spreadsheet would run it
    return '"' + id.replace('"', '""') + '"' if re.search('[",;\t\r\n]', id) else id


@cache
def _four_digits() -> np.ndarray:
    return np.frombuffer(b"".join(b"%04d" % number for number in range(10_000)), "<u4").astype(np.uint64)


def _number_texts(name: str, column: pa.Array) -> pa.Array:
    """A distance in full, and a similarity with six decimals."""
    values = arrays.to_numpy(column)
    if not len(values) or (name != "distance" and values.min() >= 0):
        high, low = np.divmod(np.rint(values * 1e6).astype(np.int64), 10_000)
        digits = _four_digits()[high] | _four_digits()[low] << np.uint64(32)  # 0, the units, six decimals
        texts = (
            digits >> np.uint64(16) << np.uint64(16)
            | digits >> np.uint64(8) & np.uint64(0xFF)
            | np.uint64(ord(".") << 8)
        )
        return arrays.binaries(texts.astype("<u8", copy=False), np.arange(0, 8 * len(values) + 1, 8))
    if name == "distance" and not np.isnan(values).any():
        return arrays.as_text(values)
    # A reviewed group need not say how close it is.
    return arrays.binaries_of(
        [b"null" if value != value else b"%.6f" % (round(value, 6) + 0) for value in values.tolist()]
    )


def _is_id(column: pa.Array) -> bool:
    return bool(pa.types.is_large_binary(column.type))


def write_jsonl(batches: Batches, out: BinaryIO) -> None:
    for batch in filter(len, batches):
        pieces, opening = [], b"{"
        for name, column in zip(batch.schema.names, batch.columns, strict=True):
            if _is_id(column):
                pieces += [
                    opening + b'"%s": "' % name.encode(),
                    _rewritten(column, b'"\\', lambda id: json_text(id)[1:-1]),
                ]
            else:
                pieces += [opening + b'"%s": ' % name.encode(), _number_texts(name, column)]
            opening = b'", ' if _is_id(column) else b", "
        out.write(joined_lines([*pieces, b"}\n"], len(batch)))
        out.flush()


def write_csv(batches: Batches, out: BinaryIO) -> None:
    shown = printable if out.isatty() else _as_utf8
    for position, batch in enumerate(batches):
        if not position:
            out.write(",".join(batch.schema.names).encode() + b"\n")
        pieces: list[Any] = []
        for name, column in zip(batch.schema.names, batch.columns, strict=True):
            is_id = _is_id(column)
            pieces += [
                _rewritten(column, b'",;=+-@', lambda id: _csv_cell(shown(id)))
                if is_id
                else _number_texts(name, column),
                b",",
            ]
        out.write(joined_lines([*pieces[:-1], b"\n"], len(batch)))
        out.flush()


def write_parquet(batches: Batches, out: BinaryIO) -> None:
    import pyarrow.parquet as pq

    def readable(batch: pa.RecordBatch) -> pa.Table:
        columns = [
            _rewritten(each, b"", _as_utf8).cast(pa.string()) if _is_id(each) else each
            for each in batch.columns
        ]
        return pa.Table.from_arrays(columns, batch.schema.names)

    tables = map(readable, batches)
    held = next(tables)
    with pq.ParquetWriter(out, held.schema) as writer:
        for table in tables:
            held = pa.concat_tables([held, table])
            if len(held) >= 1 << 18:  # small row groups make a file slow to read
                writer.write_table(held)
                held = held.schema.empty_table()
        writer.write_table(held)


def _closest(batches: Batches, limit: int) -> tuple[pa.Table, int]:
    """The most similar rows, and how many there were in all."""
    held: list[pa.Table] = []
    total = sorted_at = 0

    def best() -> pa.Table:
        table = pa.concat_tables(held)
        return table.take(
            arrays.from_numpy(np.argsort(-arrays.to_numpy(table.column(2)), kind="stable")[:limit])
        )

    for batch in batches:
        held.append(pa.Table.from_batches([batch]))
        total += len(batch)
        if total - sorted_at > 2 * limit:
            held, sorted_at = [best()], total
    return best(), total


def measure_text(similarity: float, distance: float | None = None) -> str:
    """Only what is identical shows as 1."""
    text = f"{min(similarity, 0.999) if similarity < 1 else similarity:.3f}"
    return text if distance is None else f"{text}  at {distance:g}"


def display_width(text: str) -> int:
    from unicodedata import combining, east_asian_width

    return (
        len(text)
        if text.isascii()
        else sum(0 if combining(char) else 1 + (east_asian_width(char) in "WF") for char in text)
    )


def table_lines(batches: Batches, limit: int, width: int) -> Iterator[str]:
    """Pairs, the most similar first. If two ids do not fit on a line, each pair takes two."""
    table, total = _closest(batches, limit)
    if not total:
        return
    a, b = (
        [printable(id.decode("utf-8", "surrogateescape")) for id in column.to_pylist()]
        for column in table.columns[:2]
    )
    measures = list(map(measure_text, *(column.to_pylist() for column in table.columns[2:])))
    title = table.column_names[2]
    margin, middle = max(len(title), *map(len, measures)), max(map(display_width, a))
    is_wide = margin + middle + max(map(display_width, b)) + 4 <= width
    first, second = table.column_names[:2]
    yield click.style(
        f"{title:{margin}}  {first:{middle}}  {second}"
        if is_wide
        else f"{title:{margin}}  {first}, {second}",
        bold=True,
    )
    for measure, one, other in zip(measures, a, b, strict=True):
        between = " " * (middle - display_width(one) + 2) if is_wide else "\n" + " " * (margin + 2)
        yield f"{measure:{margin}}  {one}{between}{other}"
    if total > limit:
        yield f"... and {total - limit:,} more. Pipe the output, or use -o FILE, to get them all."


WRITERS = {"jsonl": write_jsonl, "csv": write_csv, "parquet": write_parquet}
