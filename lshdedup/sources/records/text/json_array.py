"""A JSON array of objects, or objects one after another in any layout, read without holding it all."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.fields import Kind, WantedFields, dotted_keys
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import BLOCK_BYTES, Piece, Records
from lshdedup.sources.records.text.json_blocks import DECODER, BlockParser, completed, parse_json, wiped
from lshdedup.sources.records.text.line_blocks import write_without
from lshdedup.sources.records.text.scanning.json_objects import fields_to_scan, scan_elements
from lshdedup.sources.records.text.scanning.stretch import Stretch
from lshdedup.sources.records.text.scanning.turns import Rewindable, batched_in_turns
from lshdedup.sources.records.text.text_file import PARSED_AT_ONCE, TextFile, open_text
from lshdedup.sources.records.values import Entry, entry_of_object

_READ_BYTES = 256 << 10
_LONGEST_TOKEN = 16  # an error this near the end of the text may be a literal or an escape cut in two
_ESCAPED = "surrogateescape"
_SPACE = re.compile(r"[ \t\r\n]*")


class _Element(NamedTuple):
    before: str  # the space, and the comma if there is one
    source: str
    value: Any


def batches(file: RecordFile, wanted: WantedFields, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    wanted.require_in(element.value for element in elements_of(file))
    with open_text(file) as text:
        scanner = Scanner(text, wanted)
        found: Iterator[_Element | Stretch] = scanner.elements()
        if wanted.kind is Kind.TEXT:
            found = scanner.in_turns(fields_to_scan(wanted), min(batch_bytes, PARSED_AT_ONCE))
        items = (_records(one, wanted) if isinstance(one, Stretch) else _entry(one, wanted) for one in found)
        yield from batched_in_turns(wanted, items, batch_bytes)


def elements_of(file: RecordFile) -> Iterator[_Element]:
    with open_text(file) as text:
        yield from Scanner(text, WantedFields.of(file.reading)).elements()


def field_names(file: RecordFile) -> Iterator[Iterable[str]]:
    return (dotted_keys(element.value) for element in elements_of(file))


def _entry(element: _Element, wanted: WantedFields) -> Entry:
    _, source, value = element
    problem = wanted.too_large() if len(source) > wanted.max_size else wiped(source)
    return entry_of_object(wanted, problem or value)


def _records(stretch: Stretch, wanted: WantedFields) -> Records:
    def parse(positions: np.ndarray) -> Records:
        parser = BlockParser(stretch.as_lines(), wanted, lambda raw: parse_json(raw.decode(errors=_ESCAPED)))
        # Arrow would round a long integer that is only sorted by.
        return parser.by_arrow(positions) if wanted.fields else parser.by_python(positions)

    return completed(stretch, wanted, parse)


def copy_without(file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO) -> None:
    with open_text(file) as text:
        scanner = Scanner(text, WantedFields.of(file.reading))
        encode = codecs.getincrementalencoder(text.encoding)(scanner.errors).encode
        out.write(text.mark + encode(scanner.opening))
        is_dropped = np.zeros(dropped_rows.max(initial=0) + 1, bool)
        is_dropped[dropped_rows] = True
        row, before_first = 0, None  # has no comma, so it goes to whichever element is kept first
        for found in scanner.in_turns({}, BLOCK_BYTES):
            if isinstance(found, Stretch):
                dropped, row = np.flatnonzero(is_dropped[row + 1 : row + 1 + len(found)]), row + len(found)
                if len(dropped) < len(found):
                    _copy_stretch(found, dropped, before_first, out)
                    before_first = None
                continue
            row += 1
            if row == 1:
                before_first = found.before
            if row >= len(is_dropped) or not is_dropped[row]:
                out.write(encode((found.before if before_first is None else before_first) + found.source))
                before_first = None
        out.write(encode(scanner.closing, True))


def _copy_stretch(stretch: Stretch, dropped: np.ndarray, before_first: str | None, out: BinaryIO) -> None:
    """An element goes with what stands before it."""
    offsets = np.append(0, stretch.bounds[:, 1])
    starts, stops = offsets[dropped], offsets[dropped + 1]
    if before_first is not None:
        out.write(before_first.encode())
        first_kept = np.count_nonzero(dropped == np.arange(len(dropped)))
        starts = np.append(0, starts[first_kept:])
        stops = np.append(stretch.bounds[first_kept, 0], stops[first_kept:])
    write_without(stretch.data, starts, stops, out)


class Scanner:
    def __init__(self, text: TextFile, wanted: WantedFields) -> None:
        # Bytes that are no characters must come out of a copy as they went in.
        self.errors = "surrogatepass" if text.line_ends.unit > 1 else _ESCAPED
        self._decoder = codecs.getincrementaldecoder(text.encoding)(self.errors)
        self._shared = Rewindable(text.stream) if text.encoding == "utf-8" else None
        self._stream, self._wanted = self._shared or text.stream, wanted
        self._text, self._at, self._lines_gone = "", 0, 0
        self.opening = self._space()
        self._in_array = self._take("[")
        self.opening += "[" * self._in_array
        self.closing = ""

    def elements(self) -> Iterator[_Element]:
        before = self._space()
        while not (self._take("]") if self._in_array else self._at == len(self._text)):
            yield _Element(before, *self._value())
            before = self._space()
            if self._take(","):
                before += "," + self._space()
            elif self._in_array and not self._text.startswith("]", self._at):
                raise self._damage("Expecting ',' or ']'", self._at)
        self.closing = before.replace(",", "") + "]" * self._in_array + self._space()
        if self._at < len(self._text):
            raise self._damage("more follows the array", self._at)

    def in_turns(self, fields: dict[str, int], window: int) -> Iterator[_Element | Stretch]:
        """The elements, many at a time where a kernel can scan them."""
        scan = partial(scan_elements, fields=fields, longest=self._wanted.max_size, in_array=self._in_array)
        for element in self.elements():
            yield element
            if self._shared and self._shared.done + self._at >= self._shared.turn_ends:
                self._let_go("")
                self._decoder.reset()
                for stretch in self._shared.stretches(scan, window):
                    self._lines_gone += int(np.count_nonzero(stretch.data == ord("\n")))
                    yield stretch

    def _let_go(self, rest: str) -> None:
        """Of the text that has been passed. `rest` is held in place of what follows it."""
        self._lines_gone += self._text.count("\n", 0, self._at)
        if self._shared:
            self._shared.done += len(self._text[: self._at].encode(errors=_ESCAPED))
        self._text, self._at = rest, 0

    def _take(self, mark: str) -> bool:
        found = self._text.startswith(mark, self._at)
        self._at += found
        return found

    def _space(self) -> str:
        """Pass white space. After it the next character is in the text, if there is one."""
        while True:
            space = _SPACE.match(self._text, self._at)
            assert space
            if space.end() < len(self._text) or not self._read_more():
                self._at += len(space[0])
                return space[0]

    def _value(self) -> tuple[str, Any]:
        while True:
            try:
                value, stop = DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                may_be_cut = "Unterminated" in error.msg or len(self._text) - error.pos < _LONGEST_TOKEN
                if not (may_be_cut and self._read_more()):
                    raise self._damage(error.msg.removesuffix(" at"), error.pos) from None
            except (ValueError, RecursionError):
                raise self._damage("a value is too long or too deeply nested", self._at) from None
            else:
                may_go_on = isinstance(value, int | float) and len(self._text) - stop < _LONGEST_TOKEN
                if not (may_go_on and self._read_more()):
                    source, self._at = self._text[self._at : stop], stop
                    return source, value

    def _read_more(self) -> bool:
        held = len(self._text) - self._at
        room = self._wanted.most_held - held
        if room < 0:
            raise self._wanted.too_large()
        data = self._stream.read(max(_READ_BYTES, min(held, room)))
        try:
            more = self._decoder.decode(data, not data)
        except UnicodeError:
            raise self._damage("bytes that are not text in its encoding", len(self._text)) from None
        if data or more:
            self._let_go(self._text[self._at :] + more)
        return bool(data or more)

    def _damage(self, what: str, position: int) -> UnreadableError:
        line = self._lines_gone + self._text.count("\n", 0, position) + 1
        return UnreadableError(Reason.DAMAGED, f"the JSON is cut short or invalid on line {line} ({what})")
