"""A JSON array of objects, or objects one after another in any layout, read without holding it all."""

import codecs
import json
import re
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.fields import Wanted
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import Piece, Records
from lshdedup.sources.records.text.json_blocks import DECODER, wiped
from lshdedup.sources.records.text.text_file import TextFile, open_text
from lshdedup.sources.records.values import batched, entry_of_object

_READ_BYTES = 256 << 10
_LONGEST_TOKEN = 16  # an error this near the end of the text may be a literal or an escape cut in two
_SPACE = re.compile(r"[ \t\r\n]*")


class _Element(NamedTuple):
    before: str  # the space, and the comma if there is one
    source: str
    value: Any


def batches(file: RecordFile, wanted: Wanted, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    with open_text(file) as text:
        wanted.require_in(element.value for element in Scanner(text, wanted).elements())
    with open_text(file) as text:
        entries = (
            entry_of_object(
                wanted, wanted.too_large() if len(source) > wanted.max_size else wiped(source) or value
            )
            for _, source, value in Scanner(text, wanted).elements()
        )
        yield from batched(wanted, entries, batch_bytes)


def copy_without(file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO) -> None:
    with open_text(file) as text:
        scanner = Scanner(text, Wanted.of(file.reading))
        encode = codecs.getincrementalencoder(text.encoding)(scanner.errors).encode
        out.write(text.mark + encode(scanner.opening))
        is_dropped = np.zeros(dropped_rows.max(initial=0) + 1, bool)
        is_dropped[dropped_rows] = True
        before_first = None  # has no comma, so it goes to whichever element is kept first
        for row, (before, source, _) in enumerate(scanner.elements(), 1):
            if row == 1:
                before_first = before
            if row >= len(is_dropped) or not is_dropped[row]:
                out.write(encode((before if before_first is None else before_first) + source))
                before_first = None
        out.write(encode(scanner.closing, True))


class Scanner:
    def __init__(self, text: TextFile, wanted: Wanted) -> None:
        # Bytes that are no characters must come out of a copy as they went in.
        self.errors = "surrogatepass" if text.line_ends.unit > 1 else "surrogateescape"
        self._decoder = codecs.getincrementaldecoder(text.encoding)(self.errors)
        self._stream, self._wanted = text.stream, wanted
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
            self._lines_gone += self._text.count("\n", 0, self._at)
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(data or more)

    def _damage(self, what: str, position: int) -> UnreadableError:
        line = self._lines_gone + self._text.count("\n", 0, position) + 1
        return UnreadableError(Reason.DAMAGED, f"the JSON is cut short or invalid on line {line} ({what})")
