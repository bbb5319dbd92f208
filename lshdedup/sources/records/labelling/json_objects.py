"""JSON Lines and JSON arrays. The labels go before each object's closing brace, and all else stays."""

import codecs
import json
import re
from collections.abc import Iterator
from json.encoder import encode_basestring, encode_basestring_ascii
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.labels import NAMES, Labels, earlier_places
from lshdedup.sources.records.model import BLOCK_BYTES
from lshdedup.sources.records.text.json_array import Scanner
from lshdedup.sources.records.text.json_blocks import DECODER, parse_json
from lshdedup.sources.records.text.line_blocks import Block, line_blocks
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
    scanner = Scanner(text, WantedFields.of(file.reading))
    encode = codecs.getincrementalencoder(text.encoding)(scanner.errors).encode
    out.write(encode(scanner.opening))
    for (before, source, record), values in zip(
        scanner.elements(), _as_json(labels, text.encoding), strict=True
    ):
        out.write(encode(before + (_labelled(source, values, file) if isinstance(record, dict) else source)))
    out.write(encode(scanner.closing, True))


def _copy_lines(file: RecordFile, text: TextFile, labels: Labels, out: BinaryIO) -> None:
    for block in line_blocks(
        text.stream, text.line_ends, BLOCK_BYTES, WantedFields.of(file.reading).most_held
    ):
        own = labels.between(block.lines_before + 1, block.lines_after)
        if block.is_part or not len(own.rows):
            out.write(block.data.data)
        else:
            is_usual = text.encoding == "utf-8" and len(block.data) <= file.reading.max_size
            out.writelines((is_usual and _at_once(block, own)) or _line_by_line(block, own, file, text))


def _line_by_line(block: Block, labels: Labels, file: RecordFile, text: TextFile) -> list[bytes]:
    """A line that is no JSON object has nowhere to put labels, and stays as it is."""
    lines, encoding, errors = block.lines(), text.encoding, text.lossless
    places = (labels.rows - block.lines_before - 1).tolist()
    for at, is_malformed, values in zip(places, labels.is_malformed, _as_json(labels, encoding), strict=True):
        is_unparsed = len(line := lines[at]) > file.reading.max_size
        if not is_malformed and (not is_unparsed or isinstance(parse_json(text.decode(line)), dict)):
            lines[at] = _labelled(line.decode(encoding, errors), values, file).encode(encoding, errors)
    return [b"".join(lines)]


def _at_once(block: Block, labels: Labels) -> list[bytes] | None:
    """The same bytes, if the lines end as programs write them and no id needs an escape."""
    data, braces = block.data, block.offsets[labels.rows - block.lines_before] - 1
    if labels.is_malformed.any() or _MAY_BE_LABELLED.encode() in data.tobytes():
        return None
    for line_end in b"\n\r":
        braces = braces - (data[braces] == line_end)
    if (data[braces] != ord("}")).any() or np.isin(data[braces - 1], list(b"{" + _SPACE.encode())).any():
        return None
    groups, keepers, similarities = labels.batch(slice(0, len(braces))).columns
    groups = groups.cast(pa.large_binary())
    if ((spelled := arrays.flat_bytes(groups)[0]) < 0x20).any() or np.isin(spelled, list(b'"\\')).any():
        return None
    null = arrays.binaries_of([b"null"])[0]
    distinct = similarities.dictionary_encode()
    numbers = arrays.binaries_of([b"%r" % round(each, 6) for each in distinct.dictionary.to_pylist()])
    values = (
        arrays.concatenated(b'"', groups, b'"'),
        pc.coalesce(arrays.concatenated(b'"', keepers.cast(pa.large_binary()), b'"'), null),
        pc.coalesce(numbers.take(distinct.indices), null),
    )
    members = (
        piece for name, own in zip(NAMES, values, strict=True) for piece in (f', "{name}": '.encode(), own)
    )
    joined = arrays.concatenated(arrays.binaries(data, np.append(0, braces)), *members)
    return [arrays.flat_bytes(joined)[0].tobytes(), data[braces[-1] :].tobytes()]


def _labelled(source: str, values: Values, file: RecordFile) -> str:
    """From the text of one valid object."""
    if _MAY_BE_LABELLED in source:
        members = list(members_of(source))
        if places := earlier_places([name for name, *_ in members], file.name):
            for place, value in sorted(zip(places, values, strict=True), reverse=True):
                _, start, stop, _ = members[place]
                source = source[:start] + value + source[stop:]
            return source
    own = source[: source.rindex("}")].rstrip(_SPACE)
    return own + ("" if own.endswith("{") else ", ") + _MEMBERS % values + source[len(own) :]


def members_of(source: str) -> Iterator[tuple[str, int, int, Any]]:
    """The name of each member of an object, where its value starts and stops, and that value."""

    def next_token(position: int) -> int:
        gap = _BETWEEN_TOKENS.match(source, position)
        assert gap
        return gap.end()

    position = next_token(source.index("{") + 1)
    while source[position] != "}":
        name, position = DECODER.raw_decode(source, position)
        start = next_token(position)
        value, stop = DECODER.raw_decode(source, start)
        yield name, start, stop, value
        position = next_token(stop)
