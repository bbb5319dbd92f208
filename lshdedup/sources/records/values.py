"""Batches built one record at a time, from Python values."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, repeat
from operator import length_hint
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.content import Extra
from lshdedup.sources.decoding.charsets import STRAY_BYTES
from lshdedup.sources.records import chats
from lshdedup.sources.records.fields import ABSENT, Kind, WantedFields, look_up
from lshdedup.sources.records.model import ITEM_BYTE, Records

_OVERHEAD_BYTES = 64  # of a record while it is Python objects: keeps batches of empty records bounded
_JSON_NAMES = {dict: "an object", list: "a list", str: "text", bool: "true or false", type(None): "null"}
_NUMBER_TYPES = {int, float}

Item = TypeVar("Item")


class Entry(NamedTuple):
    id: bytes
    values: Sequence[Any]  # by field: bytes or None, a list of bytes, or an array of numbers
    problem: UnreadableError | None = None
    extras: tuple[Extra, ...] = ()
    has_item_marks: bool = False


def failed(wanted: WantedFields, problem: UnreadableError, record_id: bytes = b"") -> Entry:
    # A traceback would keep the whole record alive.
    problem = UnreadableError(problem.reason, problem.detail)
    return Entry(record_id, [None if wanted.kind is Kind.TEXT else []] * len(wanted.fields), problem)


def entry_of_object(wanted: WantedFields, record: Any) -> Entry:
    """From parsed JSON, or from the error that parsing it gave."""
    if isinstance(record, UnreadableError):
        return failed(wanted, record)
    if not isinstance(record, dict):
        return failed(wanted, UnreadableError(Reason.MALFORMED, f"{_described(record)}, not a JSON object"))
    if wanted.roles:
        with suppress(RecursionError):  # which is met again below
            record = record | {
                key: chats.in_roles(record[key], wanted.roles) for key in wanted.columns & record.keys()
            }
    values = [look_up(record, name) for name in wanted.fields]
    entry = entry_of(wanted, look_up(record, wanted.id_field), values)
    if entry.problem or wanted.kind is not Kind.TEXT or {dict, list}.isdisjoint(map(type, values)):
        return entry
    try:
        return Entry(entry.id, entry.values, None, chats.extras_of(wanted.fields, values, record), True)
    except RecursionError:
        return failed(wanted, UnreadableError(Reason.BAD_VALUE, "nested too deeply"), entry.id)


def entry_of(wanted: WantedFields, raw_id: Any, values: Sequence[Any], cells: bool = False) -> Entry:
    """From the values of the wanted fields. With `cells`, a list is spelled out in a string."""
    record_id = _id_text(raw_id)
    present = [value for value in values if value is not ABSENT]
    if wanted.is_lenient:
        return Entry(record_id, list(map(text_or_json, values, wanted.fields)))
    if values and not present:
        return failed(wanted, wanted.lacking(), record_id)
    try:
        if wanted.kind is Kind.TEXT:
            return Entry(record_id, list(map(_text, values, wanted.fields)))
        items = _cell_items(present[0], wanted.kind) if cells else present[0]
        if items is not None and not isinstance(items, list):
            raise ValueError(f"{_described(items)} where a list should be")
        return Entry(record_id, [_set(items or []) if wanted.kind is Kind.SET else _vector(items or [])])
    except (ValueError, OverflowError) as error:
        detail = f"{', '.join(map(repr, wanted.fields))}: {error}"
        return failed(wanted, UnreadableError(Reason.BAD_VALUE, detail), record_id)


def texts_column(texts: Sequence[bytes | None]) -> pa.LargeBinaryArray:
    lengths = np.fromiter(map(length_hint, texts, repeat(-1)), np.int64, len(texts))
    return arrays.binaries(b"".join(filter(None, texts)), arrays.offsets_from(lengths.clip(0)), lengths >= 0)


def _column(kind: Kind, values: list[Any]) -> pa.Array:
    if kind is Kind.TEXT:
        return texts_column(values)
    if kind is Kind.SET:
        return arrays.lists(arrays.binaries_of(list(chain.from_iterable(values))), arrays.offsets_for(values))
    return arrays.lists(arrays.from_numpy(np.concatenate([np.empty(0), *values])), arrays.offsets_for(values))


def records_of(wanted: WantedFields, rows: Any, entries: Sequence[Entry], rows_seen: int) -> Records:
    columns = tuple(
        _column(wanted.kind, [entry.values[field] for entry in entries])
        for field in range(len(wanted.fields))
    )
    ids = arrays.null_where_empty(arrays.binaries_of([entry.id for entry in entries]))
    problems = {position: entry.problem for position, entry in enumerate(entries) if entry.problem}
    extras = {position: entry.extras for position, entry in enumerate(entries) if entry.extras}
    has_marks = any(entry.has_item_marks for entry in entries)
    return Records(np.asarray(rows, np.int64), rows_seen, ids, columns, problems, extras, "", has_marks)


def runs_of(sized: Iterable[tuple[int, Item]], run_bytes: int) -> Iterator[list[Item]]:
    """Gather items until their sizes add up. What came before a fault is given before it is raised."""
    run: list[Item] = []
    held = 0
    try:
        for size, item in sized:
            run.append(item)
            held += size
            if held >= run_bytes:
                yield run
                run, held = [], 0
    except UnreadableError:
        if run:
            yield run
        raise
    if run:
        yield run


def batched(wanted: WantedFields, entries: Iterable[Entry], batch_bytes: int) -> Iterator[Records]:
    """Batches of entries, numbered from 1."""
    item_bytes = {Kind.TEXT: 1, Kind.SET: 32, Kind.VECTOR: 8}[wanted.kind]
    overhead, seen = _OVERHEAD_BYTES * max(1, len(wanted.fields)), 0
    sized = (
        (overhead + len(entry.id) + sum(map(length_hint, entry.values)) * item_bytes, entry)
        for entry in entries
    )
    for run in runs_of(sized, batch_bytes):
        seen += len(run)
        yield records_of(wanted, np.arange(seen - len(run), seen) + 1, run, seen)


def concatenated(parts: Sequence[Records]) -> Records:
    starts = list(zip(arrays.offsets_for([part.rows for part in parts]).tolist(), parts, strict=False))
    return Records(
        np.concatenate([part.rows for part in parts]),
        parts[-1].rows_seen,
        arrays.joined([part.ids for part in parts]),
        tuple(map(arrays.joined, zip(*(part.marked_columns for part in parts), strict=True))),
        {start + at: problem for start, part in starts for at, problem in part.problems.items()},
        {start + at: extras for start, part in starts for at, extras in part.extras.items()},
        has_item_marks=any(part.has_item_marks for part in parts),
    )


def within_limit(records: Records, wanted: WantedFields) -> Records:
    """For a batch that was built from columns: each record that is too large becomes a problem."""
    if not records.marked_columns or records.nbytes <= wanted.max_size:
        return records
    values = records.values
    offsets = arrays.offsets_of(values)
    if wanted.kind is not Kind.TEXT:
        offsets = arrays.offsets_of(values.values)[offsets] if wanted.kind is Kind.SET else 8 * offsets
    too_large = np.flatnonzero(np.diff(offsets) > wanted.max_size)
    empty = records_of(wanted, [0], [failed(wanted, wanted.too_large())], 0).columns
    sources = np.arange(len(values))
    sources[too_large] = len(values)
    columns = (
        arrays.take(arrays.joined(both), sources) for both in zip(records.marked_columns, empty, strict=True)
    )
    problems = records.problems | dict.fromkeys(too_large.tolist(), wanted.too_large())
    return replace(records, marked_columns=tuple(columns), problems=problems)


def _utf8(text: str) -> bytes:
    try:
        return text.encode()
    except UnicodeEncodeError:  # stray bytes that were escaped on reading, or half a surrogate pair
        with suppress(UnicodeEncodeError):
            text = text.encode("utf-8", "surrogateescape").decode("utf-8", STRAY_BYTES)
        return text.encode("utf-8", "replace")


def _scalar_text(value: Any) -> bytes:
    if isinstance(value, str):
        return _utf8(value)
    if isinstance(value, bytes):
        return value
    if isinstance(value, bool):
        return b"true" if value else b"false"
    if isinstance(value, float):  # data frames turn whole numbers into floats
        return str(int(value) if value.is_integer() and abs(value) < 2**53 else value).encode()
    if isinstance(value, int):
        return b"%d" % value
    raise ValueError(f"{_described(value)} where text or a number should be")


def _is_null(value: Any) -> bool:
    return value is None or value != value  # data frames write NaN for null


def _id_text(value: Any) -> bytes:
    if value is ABSENT or isinstance(value, dict | list) or _is_null(value):
        return b""
    return _scalar_text(value)


def text_or_json(value: Any, field: str) -> bytes | None:
    try:
        return _text(value, field)
    except ValueError:
        with suppress(RecursionError):
            return _utf8(json.dumps(value, ensure_ascii=False, default=str))
    return None


def _text(value: Any, field: str) -> bytes | None:
    if isinstance(value, dict) and (chats.is_message(value) or chats.names_calls(field)):
        value = [value]
    if not isinstance(value, list):
        return None if value is ABSENT or _is_null(value) else _scalar_text(value)
    try:
        items = chats.words_of_calls(value) if chats.names_calls(field) else value
        objects = [item for item in items if isinstance(item, dict)]
        if not objects and not chats.names_parts(field):
            objects = list(chats.objects_in(items))
        if objects and not any(key in item for item in objects for key in chats.MESSAGE_KEYS):
            raise ValueError("a list of objects that are not messages; name their key too, after a dot")
        return ITEM_BYTE.join([text for text in map(_inner_text, items) if text is not None])
    except RecursionError:
        raise ValueError("nested too deeply") from None


def _inner_text(value: Any) -> bytes | None:
    """Of paragraphs, tokens, messages or their parts. A part such as a picture has none."""
    if isinstance(value, list):
        return b" ".join([text for text in map(_inner_text, value) if text is not None])
    if isinstance(value, dict):
        texts = (_inner_text(value[key]) for key in chats.MESSAGE_KEYS if key in value)
        return next((text for text in texts if text is not None), None)
    return None if _is_null(value) else _scalar_text(value)


def _set(items: list[Any]) -> list[bytes]:
    return [_scalar_text(item) for item in items if not _is_null(item)]


def _vector(items: list[Any]) -> np.ndarray:
    if not _NUMBER_TYPES.issuperset(map(type, items)):
        stray = next(item for item in items if type(item) not in _NUMBER_TYPES)
        raise ValueError(f"{_described(stray)} where a number should be")
    return np.array(items, np.float64)


def _cell_items(cell: str, kind: Kind) -> list[Any]:
    """A JSON array, a list as Python or NumPy prints it, or items between semicolons, commas or spaces."""
    cell = cell.strip()
    if cell.startswith("[") and cell.endswith("]"):
        with suppress(ValueError, RecursionError):
            return json.loads(cell)
        cell = cell[1:-1].strip()
        if cell.startswith("'"):
            return [single or double for single, double in re.findall(r"'([^']*)'|\"([^\"]*)\"", cell)]
    separator = next((mark for mark in ";," if mark in cell), None)
    items = [item for item in map(str.strip, cell.split(separator)) if item]
    if kind is Kind.SET:
        return items
    return [float(item.replace(",", ".")) for item in items]  # between semicolons, a comma is decimal


def _described(value: Any) -> str:
    return _JSON_NAMES.get(type(value), "a number")
