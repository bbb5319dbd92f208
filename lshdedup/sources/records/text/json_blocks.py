"""Parsing a block of JSON lines: by a kernel or by Arrow where that is safe, and the rest by Python.

Each earns its place, in processor time. The kernel takes plain texts in half of Arrow's time, which is a
twelfth of a whole `find`. Arrow takes nested fields, chats, sets and vectors in a half to a tenth of Python's
time, and without the GIL. Only Python says what is wrong with a line.

Python's reading of a line is the rule. Arrow ignores line ends, so its rows are trusted only where they
must be the lines: every line it is given starts with `{` and ends with `}`. No JSON value holds `}`, a line
end and `{` in a row, so each line has one object or more, and an equal count means exactly one.
"""

import json
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.arrow_values import may_have_extras
from lshdedup.sources.records.chats import EXTRA_KEYS, MEDIA_KEYS, MESSAGE_KEYS, ROLE_KEYS, objects_in
from lshdedup.sources.records.columns import column_of, records_from
from lshdedup.sources.records.fields import ABSENT, Kind, WantedFields, follow, key_paths, look_up
from lshdedup.sources.records.model import Records
from lshdedup.sources.records.text.line_blocks import Block
from lshdedup.sources.records.text.scanning.json_objects import fields_to_scan, scan_lines
from lshdedup.sources.records.text.scanning.stretch import Stretch
from lshdedup.sources.records.values import concatenated, entry_of_object, records_of

BLANK: Any = object()
DECODER = json.JSONDecoder(strict=False)  # a raw tab in a string is no reason to lose the record

_FEWEST_LINES = 24  # fewer are quicker in Python
_FEWEST_SCANNED = 2 << 20  # bytes: for less, Arrow is too quick to make compiling a kernel worth it
_MOST_SCANNED_LINES = 1 << 19  # each takes about 100 bytes meanwhile
_WAYS_TO_SPLIT = 8
_LINES_TO_SAMPLE = 4
_MOST_PADDING = 4
_IS_SPACE = np.isin(np.arange(256), list(b" \t\r\n"))


def wiped(source: str) -> UnreadableError | None:
    """A crash leaves stretches of zeros. One that starts and ends in a string makes one record of several."""
    if "\0\0\0\0" not in source:
        return None
    return UnreadableError(Reason.MALFORMED, "not valid JSON (it has a stretch of zero bytes)")


def parse_json(line: str) -> Any:
    """The value on a line, BLANK, or an UnreadableError as a value."""
    line = line.strip(" \t\r\n\ufeff\x1a\x1e")  # files joined by `cat` keep their byte-order marks
    if not line:
        return BLANK
    if problem := wiped(line):
        return problem
    try:
        return DECODER.decode(line)
    except json.JSONDecodeError as error:
        detail = f"{error.msg.removesuffix(' at')} at column {error.pos + 1}"
    except RecursionError:
        detail = "nested too deeply"
    except ValueError:
        detail = "a number has thousands of digits"
    return UnreadableError(Reason.MALFORMED, f"not valid JSON ({detail})")


class _BeyondArrowError(Exception):
    """The lines have a shape, such as messages in parts, for which fewer lines would be no easier."""


class BlockParser:
    def __init__(self, block: Block, wanted: WantedFields, parse_line: Callable[[bytes], Any]) -> None:
        self._block = block
        self._wanted = wanted
        self._parse_line = parse_line

    def by_python(self, positions: np.ndarray | None = None) -> Records:
        block = self._block
        if positions is None:
            positions = np.arange(len(block.offsets) - 1)
        rows, entries = [], []
        for position in positions.tolist():
            if (record := self.record_at(position)) is not BLANK:
                rows.append(block.lines_before + position + 1)
                entries.append(entry_of_object(self._wanted, record))
        return records_of(self._wanted, rows, entries, block.lines_after)

    def by_arrow(self, positions: np.ndarray | None = None) -> Records:
        """For lines in UTF-8."""
        block = self._block
        if block.is_part:
            return self.by_python()
        if positions is None:
            positions = np.arange(len(block.offsets) - 1)
        is_object, is_blank = self._shapes(positions)
        parts = list(self._in_parts(positions[is_object]))
        if len(others := positions[~is_object & ~is_blank]):
            parts.append(self.by_python(others))
        return _in_row_order(concatenated(parts))

    def suits_kernel(self) -> bool:
        """Whether there is much to scan, in lines that are not tiny, and the first has its fields as text."""
        block, wanted = self._block, self._wanted
        if len(block.data) < _FEWEST_SCANNED or len(block.offsets) > _MOST_SCANNED_LINES:
            return False
        first = self.record_at(0) if fields_to_scan(wanted) else None
        return isinstance(first, dict) and all(type(first.get(name)) is str for name in wanted.fields)

    def by_kernel(self) -> Records:
        """For whole lines in UTF-8."""
        block, wanted = self._block, self._wanted
        scanned = scan_lines(block, fields_to_scan(wanted), wanted.max_size)
        return completed(scanned, wanted, self.by_arrow, block.lines_before)

    def record_at(self, position: int) -> Any:
        start, stop = self._block.offsets[position : position + 2].tolist()
        if self._block.is_part or stop - start > self._wanted.max_size:
            return self._wanted.too_large()
        return self._parse_line(self._block.data[start:stop].tobytes())

    def _shapes(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which lines are wrapped in braces and small enough, and which are plainly blank."""
        data, offsets = self._block.data, self._block.offsets
        first, last = offsets[positions], offsets[positions + 1] - 1
        fits = last - first < self._wanted.max_size
        for _ in range(_MOST_PADDING):
            last -= (trailing := _IS_SPACE[data[last]] & (first < last))
            first += (leading := _IS_SPACE[data[first]] & (first < last))
            if not (trailing.any() or leading.any()):
                break
        is_object = (data[first] == ord("{")) & (data[last] == ord("}"))
        return is_object & fits, (first == last) & _IS_SPACE[data[first]] & fits

    def _in_parts(self, positions: np.ndarray) -> Iterator[Records]:
        if len(positions) < _FEWEST_LINES:
            yield self.by_python(positions)
            return
        try:
            parts = self._at_once(positions)
        except _BeyondArrowError:
            yield self.by_python(positions)
        except (pa.ArrowException, UnreadableError, UnicodeError):
            for start, stop in pairwise(np.linspace(0, len(positions), _WAYS_TO_SPLIT + 1, dtype=int)):
                yield from self._in_parts(positions[start:stop])
        else:
            yield from parts

    def _at_once(self, positions: np.ndarray) -> list[Records]:
        block, wanted = self._block, self._wanted
        data = self._bytes_of(positions)
        # Arrow does not check the encoding, and Python's choice for a line should not depend on its block.
        arrays.binaries(data, np.array([0, len(data)])).view(pa.large_string()).validate(full=True)
        table = pyarrow.json.read_json(
            pa.BufferReader(data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=min(len(data) + 1, 2**31 - 1)),
            pyarrow.json.ParseOptions(self._schema(positions), unexpected_field_behavior="ignore"),
        )
        if table.num_rows != len(positions):
            raise UnreadableError(Reason.MALFORMED)
        (batch,) = table.combine_chunks().to_batches()
        # Arrow gives null for an absent field too, so those lines need a second look.
        in_doubt = np.full(len(positions), bool(wanted.fields))
        for name in wanted.fields:
            in_doubt &= arrays.null_mask(column_of(batch, name))
        for name in wanted.fields:  # its text may be under a key that the schema leaves out
            in_doubt |= may_have_extras(column_of(batch, name))
        parts = []
        if in_doubt.any():
            parts.append(self.by_python(positions[in_doubt]))
            batch, positions = batch.filter(arrays.from_numpy(~in_doubt)), positions[~in_doubt]
        return [records_from(wanted, batch, positions + block.lines_before + 1, block.lines_after), *parts]

    def _bytes_of(self, positions: np.ndarray) -> pa.Buffer:
        data, offsets = self._block.data, self._block.offsets
        if positions[-1] - positions[0] + 1 == len(positions):
            return pa.py_buffer(data[offsets[positions[0]] : offsets[positions[-1] + 1]])
        lines = arrays.binaries(data, offsets).take(arrays.from_numpy(positions))
        return lines.buffers()[2][: arrays.offsets_of(lines)[-1]]

    def _schema(self, positions: np.ndarray) -> pa.Schema:
        """The types of the wanted fields, going by a few lines. A wrong guess makes Arrow refuse."""
        wanted = self._wanted
        picks = positions[np.linspace(0, len(positions) - 1, _LINES_TO_SAMPLE, dtype=int)]
        sample = [record for record in map(self.record_at, picks.tolist()) if isinstance(record, dict)]
        tree: dict[str, Any] = {}
        has_chats = False
        for name in dict.fromkeys([*wanted.fields, wanted.id_field]):
            values = [look_up(record, name) for record in sample]
            parents = (parents for *parents, _ in key_paths(name) if parents)
            if any(
                isinstance(follow(one, tuple(path)), list | dict if wanted.roles else list)
                for path in parents
                for one in sample
            ):
                raise _BeyondArrowError
            if name in wanted.fields and wanted.kind is Kind.VECTOR:
                leaf = pa.list_(pa.float64())
            else:  # as floats, long integers lose digits: bearable only in what is sorted by
                leaf = _type_of(values, wanted)
                has_chats |= bool(list(objects_in(values)))
            for *chain, key in key_paths(name):
                branch = tree
                for parent in chain:
                    branch = branch.setdefault(parent, {})
                    if not isinstance(branch, dict):
                        raise _BeyondArrowError
                if branch.setdefault(key, leaf) is not leaf:
                    raise _BeyondArrowError
        return pa.schema(_fields_of((_nulls(MEDIA_KEYS, sample) if has_chats else {}) | tree))


def completed(
    scanned: Stretch, wanted: WantedFields, parse: Callable[[np.ndarray], Records], rows_before: int = 0
) -> Records:
    """The records whose fields a kernel has found, and what `parse` makes of those at the other positions."""
    fields = fields_to_scan(wanted)
    needed = [fields[name] for name in wanted.fields or [wanted.id_field] if fields]
    is_found = scanned.has_string[:, needed].all(axis=1) & bool(needed)
    records = scanned.records(wanted, fields, np.flatnonzero(is_found))
    records.rows, records.rows_seen = records.rows + rows_before, records.rows_seen + rows_before
    if is_found.all():
        return records
    return _in_row_order(concatenated([records, parse(np.flatnonzero(~is_found))]))


def _type_of(values: list[Any], wanted: WantedFields, in_list: bool = False) -> pa.DataType:
    values = [value for value in values if value is not None and value is not ABSENT]
    types = set(map(type, values))
    if types == {list}:
        items = [item for value in values for item in value if not isinstance(item, list)]
        return pa.list_(_type_of(items, wanted, in_list=True))
    if types == {dict}:
        texts = (value.get(key) for value in values for key in MESSAGE_KEYS)
        if not in_list or not all(isinstance(text, str | None) for text in texts):
            raise _BeyondArrowError
        keys = MESSAGE_KEYS + ROLE_KEYS * bool(wanted.roles)
        return pa.struct(dict.fromkeys(keys, pa.large_string()) | _nulls(EXTRA_KEYS, values))
    if types == {bool}:
        return pa.bool_()
    if types == {int}:
        return pa.int64() if min(values) < 0 else pa.uint64()
    if float in types and wanted.fields:  # Arrow spells some otherwise
        raise _BeyondArrowError
    return pa.float64() if float in types else pa.large_string()


def _nulls(keys: Collection[str], sample: list[dict[str, Any]]) -> dict[str, pa.DataType]:
    """Arrow refuses any other value under these keys, and Python then reads the line."""
    if any(one.get(key) is not None for one in sample for key in keys):
        raise _BeyondArrowError
    return dict.fromkeys(keys, pa.null())


def _fields_of(tree: dict[str, Any]) -> list[pa.Field]:
    return [pa.field(k, pa.struct(_fields_of(v)) if isinstance(v, dict) else v) for k, v in tree.items()]


def _in_row_order(records: Records) -> Records:
    if (np.diff(records.rows) > 0).all():
        return records
    order = np.argsort(records.rows, kind="stable")
    places = np.argsort(order)
    return replace(
        records,
        rows=records.rows[order],
        ids=arrays.take(records.ids, order),
        marked_columns=tuple(arrays.take(column, order) for column in records.marked_columns),
        problems=dict(sorted((int(places[old]), problem) for old, problem in records.problems.items())),
        extras={int(places[old]): extras for old, extras in records.extras.items()},
    )
