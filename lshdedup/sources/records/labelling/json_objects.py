"""JSON Lines and JSON arrays. The labels go before each object's closing brace, and all else stays."""

import codecs
import json
import re
from collections.abc import Iterator
from json.encoder import encode_basestring, encode_basestring_ascii
from typing import BinaryIO

import numpy as np

from lshdedup.sources.records.fields import Wanted
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.labelling.labels import NAMES, Labels, earlier_places
from lshdedup.sources.records.model import BLOCK_BYTES
from lshdedup.sources.records.text.json_array import Scanner
from lshdedup.sources.records.text.json_blocks import DECODER, parse_json
from lshdedup.sources.records.text.line_blocks import line_blocks
from lshdedup.sources.records.text.text_file import TextFile, open_text

_MEMBERS = ", ".join(f'"{name}": %s' for name in NAMES)
_MAY_BE_LABELLED = '"duplicate_'
_BETWEEN_TOKENS = re.compile(r"[ \t\r\n,:]*")
_SPACE = " \t\r\n"

Values = tuple[str, str, str]


def copy_labelled(file: RecordFile, labels: Labels, out: BinaryIO) -> None:
    with open_text(file) as text:
        out.write(text.mark)
        copy = _copy_lines if file.format == "jsonl" else _copy_elements
        copy(file, text, labels, out)


def _as_json(labels: Labels, encoding: str) -> Iterator[Values]:
    quoted = encode_basestring if encoding.startswith("utf") else encode_basestring_ascii
    for group, keeper, similarity in labels:
        if keeper is None:
            yield quoted(group), "null", "null"
        else:
            yield quoted(group), quoted(keeper), json.dumps(similarity)


def _copy_elements(file: RecordFile, text: TextFile, labels: Labels, out: BinaryIO) -> None:
    scanner = Scanner(text, Wanted.of(file.reading))
    encode = codecs.getincrementalencoder(text.encoding)(scanner.errors).encode
    out.write(encode(scanner.opening))
    for (before, source, record), values in zip(
        scanner.elements(), _as_json(labels, text.encoding), strict=True
    ):
        out.write(encode(before + (_labelled(source, values, file) if isinstance(record, dict) else source)))
    out.write(encode(scanner.closing, True))


def _copy_lines(file: RecordFile, text: TextFile, labels: Labels, out: BinaryIO) -> None:
    """A line that is no JSON object has nowhere to put labels, and stays as it is."""
    encoding, all_values = text.encoding, _as_json(labels, text.encoding)
    errors = "surrogatepass" if text.line_ends.unit > 1 else "surrogateescape"
    for block in line_blocks(text.stream, text.line_ends, BLOCK_BYTES, Wanted.of(file.reading).most_held):
        lines = block.lines()
        low, high = np.searchsorted(labels.rows, [block.lines_before + 1, block.lines_after + 1])
        places = (labels.rows[low:high] - block.lines_before - 1).tolist()
        for at, is_malformed, values in zip(
            places, labels.is_malformed[low:high].tolist(), all_values, strict=False
        ):
            line = lines[at]
            is_unparsed = len(line) > file.reading.max_size
            if is_malformed or block.is_part:
                continue
            if not is_unparsed or isinstance(parse_json(text.decode(line)), dict):
                lines[at] = _labelled(line.decode(encoding, errors), values, file).encode(encoding, errors)
        out.write(b"".join(lines))


def _labelled(source: str, values: Values, file: RecordFile) -> str:
    """From the text of one valid object."""
    if _MAY_BE_LABELLED in source:
        members = list(_members(source))
        if places := earlier_places([name for name, _, _ in members], file.name):
            for place, value in sorted(zip(places, values, strict=True), reverse=True):
                _, start, stop = members[place]
                source = source[:start] + value + source[stop:]
            return source
    own = source[: source.rindex("}")].rstrip(_SPACE)
    return own + ("" if own.endswith("{") else ", ") + _MEMBERS % values + source[len(own) :]


def _members(source: str) -> Iterator[tuple[str, int, int]]:
    """The name of each member of an object, and where its value starts and stops."""

    def next_token(position: int) -> int:
        gap = _BETWEEN_TOKENS.match(source, position)
        assert gap
        return gap.end()

    position = next_token(source.index("{") + 1)
    while source[position] != "}":
        name, position = DECODER.raw_decode(source, position)
        start = next_token(position)
        _, stop = DECODER.raw_decode(source, start)
        yield name, start, stop
        position = next_token(stop)
