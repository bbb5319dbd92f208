"""Batches of ids and numbers as JSON Lines, CSV, Parquet or a workbook. Only the last works pair by pair."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.cli.lines import joined_lines
from lshdedup.cli.terminal import json_text, printable
from lshdedup.sources.records.sheets.grid import Grid, Rows
from lshdedup.sources.records.sheets.writer import (
    LONGEST_TEXT,
    RESULTS,
    length_in_excel,
    require_room,
    write_sheet,
)
from lshdedup.sources.records.text.dialect import defused

Batches = Iterable[pa.RecordBatch]


def _rewritten(ids: pa.Array, special: bytes, rewrite: Callable[[str], str]) -> pa.Array:
    """The ids, with each different one that is not ASCII, or has a special byte, put through `rewrite`."""
    data, offsets = arrays.flat_bytes(ids)
    is_special = data - np.uint8(0x20) > 0x7E - 0x20
    for byte in special:
        is_special |= data == byte
    if not is_special.any():
        return ids
    needs_it = np.logical_or.reduceat(np.append(is_special, False), offsets[:-1]) & (np.diff(offsets) > 0)
    mask = arrays.from_numpy(needs_it)
    distinct = ids.filter(mask).dictionary_encode()
    texts = [
        rewrite(id.decode("utf-8", "surrogateescape")).encode() for id in distinct.dictionary.to_pylist()
    ]
    return pc.replace_with_mask(ids, mask, arrays.binaries_of(texts).take(distinct.indices))


def _as_utf8(id: str) -> str:
    return id.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def _csv_cell(id: str) -> str:
    id = defused(id)
    return '"' + id.replace('"', '""') + '"' if re.search('[",;\t\r\n]', id) else id


@cache
def _four_digits() -> np.ndarray:
    return np.frombuffer(b"".join(b"%04d" % number for number in range(10_000)), "<u4").astype(np.uint64)


def number_texts(name: str, column: pa.Array) -> pa.Array:
    """A distance in full, and a similarity with six decimals."""
    values = arrays.to_numpy(column)
    if pa.types.is_integer(column.type) and name != "distance":
        return arrays.as_text(values)
    if not len(values) or (name != "distance" and 0 <= values.min() <= values.max() < 9):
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


def _texts(column: pa.Array, separator: str) -> pa.Array | None:
    """A column of ids or strings, or of lists of names joined by the separator. None for one of numbers."""
    if pa.types.is_large_list(column.type):
        column = pc.binary_join(column, arrays.binaries_of([separator.encode()]).view(pa.large_string())[0])
    return column.view(pa.large_binary()) if _is_id(column) or pa.types.is_large_string(column.type) else None


def _json_strings(texts: pa.Array) -> pa.Array:
    """What stands between the quotes of each, in JSON."""
    return _rewritten(texts, b'"\\', lambda id: json_text(id)[1:-1])


def json_members(names: Iterable[str], columns: Iterable[pa.Array]) -> list[pa.Array | bytes]:
    """Each row as a JSON object, but for its closing brace."""
    pieces: list[pa.Array | bytes] = []
    for name, column in zip(names, columns, strict=True):
        pieces += [b", " if pieces else b"{", json_text(name).encode(), b": ", *_json_pieces(name, column)]
    return pieces


def _flattened(batch: pa.RecordBatch) -> pa.RecordBatch:
    """With a column for each part of a struct, such as fields.name.weight."""
    if not any(map(pa.types.is_struct, batch.schema.types)):
        return batch
    table = pa.Table.from_batches([batch]).flatten().flatten()
    return pa.RecordBatch.from_arrays(list(map(arrays.whole, table.columns)), table.column_names)


def _json_pieces(name: str, column: pa.Array) -> list[pa.Array | bytes]:
    if pa.types.is_struct(column.type):
        return [*json_members((each.name for each in column.type), column.flatten()), b"}"]
    if (texts := _texts(column, '", "')) is None:
        return [number_texts(name, column)]
    if column.null_count:  # a shown field that a record lacks
        is_null = arrays.null_mask(column).astype(np.int64)
        opening, closing = (arrays.take(arrays.binaries_of([b'"', each]), is_null) for each in (b"null", b""))
        return [opening, _json_strings(texts), closing]
    if not pa.types.is_large_list(column.type):
        return [b'"', _json_strings(texts), b'"']
    quotes = arrays.take(arrays.binaries_of([b"", b'"']), np.sign(np.diff(arrays.offsets_of(column))))
    return [b"[", quotes, texts, quotes, b"]"]


def write_jsonl(batches: Batches, out: BinaryIO) -> None:
    for batch in filter(len, batches):
        out.write(joined_lines([*json_members(batch.schema.names, batch.columns), b"}\n"], len(batch)))
        out.flush()


def write_csv(batches: Batches, out: BinaryIO) -> None:
    shown = printable if out.isatty() else _as_utf8
    for position, batch in enumerate(map(_flattened, batches)):
        if not position:
            out.write(",".join(map(_csv_cell, batch.schema.names)).encode() + b"\n")
        pieces: list[Any] = []
        for name, column in zip(batch.schema.names, batch.columns, strict=True):
            if (texts := _texts(column, " ")) is None:
                texts = number_texts(name, column)
                pieces += [pc.replace_substring(texts, "null", "") if column.null_count else texts, b","]
            else:
                pieces += [_rewritten(texts, b'",;=+-@', lambda id: _csv_cell(shown(id))), b","]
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


def _fitted(text: str) -> str:
    """A shown field or a passage may be too long for a cell, which then says so."""
    if length_in_excel(text) <= LONGEST_TEXT:
        return text
    start = text.encode("utf-16-le")[: 2 * (LONGEST_TEXT - 50)].decode("utf-16-le", "ignore")
    return f"{start} [... cut from {len(text):,} characters]"


def _cells(name: str, column: pa.Array) -> list[Any]:
    if (texts := _texts(column, " ")) is not None:
        return [text and _fitted(text.decode(errors="backslashreplace")) for text in texts.to_pylist()]
    numbers = arrays.to_numpy(column)
    rounded = numbers if name == "distance" else numbers.round(6)
    return [number if number == number else None for number in rounded.tolist()]


def write_xlsx(batches: Batches, out: BinaryIO) -> None:
    held, count = [], 1
    for batch in map(
        _flattened, batches
    ):  # finding rows is far quicker than writing them, so too many are refused first
        require_room(count := count + len(batch))
        held.append(batch)

    def rows() -> Rows:
        yield False, held[0].schema.names
        for batch in held:
            columns = map(_cells, batch.schema.names, batch.columns)
            yield from ((True, list(cells)) for cells in zip(*columns, strict=True))

    write_sheet(Grid(rows(), name="Duplicates"), out, RESULTS)


WRITERS = {"jsonl": write_jsonl, "csv": write_csv, "parquet": write_parquet, "xlsx": write_xlsx}
