"""Batches built one record at a time, from Python values."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.content import Extra
from lshdedup.sources.decoding.charsets import STRAY_BYTES
from lshdedup.sources.records.fields import ABSENT, MESSAGE_KEYS, Kind, Wanted, look_up
from lshdedup.sources.records.model import Problems, Records

_OVERHEAD_BYTES = 64  # of a record while it is Python objects: keeps batches of empty records bounded
_JSON_NAMES = {dict: "an object", list: "a list", str: "text", bool: "true or false", type(None): "null"}
_NUMBER_TYPES = {int, float}

Item = TypeVar("Item")


class Entry(NamedTuple):
    id: bytes
    value: Any  # bytes, a list of bytes or an array of numbers
    problem: UnreadableError | None = None
    extras: tuple[Extra, ...] = ()


def failed(wanted: Wanted, problem: UnreadableError, record_id: bytes = b"") -> Entry:
    # A traceback would keep the whole record alive.
    problem = UnreadableError(problem.reason, problem.detail)
    return Entry(record_id, b"" if wanted.kind is Kind.TEXT else [], problem)


def entry_of_object(wanted: Wanted, record: Any) -> Entry:
    """From parsed JSON, or from the error that parsing it gave."""
    if isinstance(record, UnreadableError):
        return failed(wanted, record)
    if not isinstance(record, dict):
        return failed(wanted, UnreadableError(Reason.MALFORMED, f"{_described(record)}, not a JSON object"))
    return entry_of(wanted, look_up(record, wanted.id_field), [look_up(record, f) for f in wanted.fields])


def entry_of(wanted: Wanted, raw_id: Any, values: Sequence[Any], cells: bool = False) -> Entry:
    """From the values of the wanted fields. With `cells`, a list is spelled out in a string."""
    record_id = _id_text(raw_id)
    present = [value for value in values if value is not ABSENT]
    if values and not present:
        return failed(wanted, wanted.lacking(), record_id)
    try:
        if wanted.kind is Kind.TEXT:
            return Entry(record_id, b" ".join([_text(value) for value in present if value is not None]))
        items = _cell_items(present[0], wanted.kind) if cells else present[0]
        if items is not None and not isinstance(items, list):
            raise ValueError(f"{_described(items)} where a list should be")
        return Entry(record_id, _set(items or []) if wanted.kind is Kind.SET else _vector(items or []))
    except (ValueError, OverflowError) as error:
        detail = f"{', '.join(map(repr, wanted.fields))}: {error}"
        return failed(wanted, UnreadableError(Reason.BAD_VALUE, detail), record_id)


def records_of(wanted: Wanted, rows: Any, entries: Sequence[Entry], rows_seen: int) -> Records:
    values = [entry.value for entry in entries]
    if wanted.kind is Kind.TEXT:
        column = arrays.binaries_of(values)
    elif wanted.kind is Kind.SET:
        column = arrays.lists(
            arrays.binaries_of(list(chain.from_iterable(values))), arrays.offsets_for(values)
        )
    else:
        numbers = np.concatenate([np.empty(0), *values])
        column = arrays.lists(arrays.from_numpy(numbers), arrays.offsets_for(values))
    ids = arrays.null_where_empty(arrays.binaries_of([entry.id for entry in entries]))
    problems = {position: entry.problem for position, entry in enumerate(entries) if entry.problem}
    extras = {position: entry.extras for position, entry in enumerate(entries) if entry.extras}
    return Records(np.asarray(rows, np.int64), rows_seen, ids, column, problems, extras)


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


def batched(wanted: Wanted, entries: Iterable[Entry], batch_bytes: int) -> Iterator[Records]:
    """Batches of entries, numbered from 1."""
    item_bytes = {Kind.TEXT: 1, Kind.SET: 32, Kind.VECTOR: 8}[wanted.kind]
    sized = ((_OVERHEAD_BYTES + len(entry.id) + len(entry.value) * item_bytes, entry) for entry in entries)
    seen = 0
    for run in runs_of(sized, batch_bytes):
        seen += len(run)
        yield records_of(wanted, np.arange(seen - len(run), seen) + 1, run, seen)


def concatenated(parts: Sequence[Records]) -> Records:
    problems: Problems = {}
    start = 0
    for part in parts:
        problems.update((start + position, problem) for position, problem in part.problems.items())
        start += len(part.rows)
    return Records(
        np.concatenate([part.rows for part in parts]),
        parts[-1].rows_seen,
        arrays.joined([part.ids for part in parts]),
        arrays.joined([part.values for part in parts]),
        problems,
    )


def within_limit(records: Records, wanted: Wanted) -> Records:
    """For a batch that was built from columns: each record that is too large becomes a problem."""
    values = records.values
    if values.nbytes <= wanted.max_size:
        return records
    offsets = arrays.offsets_of(values)
    if wanted.kind is not Kind.TEXT:
        offsets = arrays.offsets_of(values.values)[offsets] if wanted.kind is Kind.SET else 8 * offsets
    too_large = np.flatnonzero(np.diff(offsets) > wanted.max_size)
    empty = records_of(wanted, [0], [failed(wanted, wanted.too_large())], 0).values
    sources = np.arange(len(values))
    sources[too_large] = len(values)
    records.values = arrays.joined([values, empty]).take(arrays.from_numpy(sources))
    records.problems.update(dict.fromkeys(too_large.tolist(), wanted.too_large()))
    return records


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


def _text(value: Any) -> bytes:
    if not isinstance(value, list):
        return b"" if _is_null(value) else _scalar_text(value)
    objects = [item for item in value if isinstance(item, dict)]
    if objects and not any(key in item for item in objects for key in MESSAGE_KEYS):
        raise ValueError("a list of objects that are not messages; name their key too, after a dot")
    try:
        return _inner_text(value) or b""
    except RecursionError:
        raise ValueError("nested too deeply") from None


def _inner_text(value: Any) -> bytes | None:
    """Of paragraphs, tokens, messages or their parts. A part such as a picture has none."""
    if isinstance(value, list):
        return b" ".join([text for text in map(_inner_text, value) if text is not None])
    if isinstance(value, dict):
        texts = (_inner_text(value[key]) for key in MESSAGE_KEYS if key in value)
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
