"""Candidate pairs, as `band` prints them or as a script would."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.model import BLOCK_BYTES, Problems
from lshdedup.sources.records.text.json_blocks import BLANK, BlockParser, parse_json
from lshdedup.sources.records.text.line_blocks import LineEnds, line_blocks

# A pair is read as a record whose id is `a` and whose text is `b`.
_PAIR = WantedFields(fields=("b",), id_field="a", max_size=BLOCK_BYTES)
_NOT_A_PAIR = 'expected {"a": ID, "b": ID}, [ID, ID], or two ids with a tab between them'


def read_pair_ids(stream: BinaryIO) -> Iterator[tuple[pa.LargeBinaryArray, pa.LargeBinaryArray, Problems]]:
    """The two ids of each well-formed line, and the other lines' problems by line number."""
    for block in line_blocks(stream, LineEnds(), BLOCK_BYTES, _PAIR.max_size):
        if block.is_unfinished:
            continue
        records = BlockParser(block, _PAIR, _parse_pair).by_arrow()
        a, b = records.ids, records.values
        is_bad = arrays.null_mask(a) | (np.diff(arrays.offsets_of(b)) == 0)
        if is_bad.any():
            is_good = arrays.from_numpy(~is_bad)
            a, b = a.filter(is_good), b.filter(is_good)
        yield (
            a,
            b,
            dict.fromkeys(records.rows[is_bad].tolist(), UnreadableError(Reason.MALFORMED, _NOT_A_PAIR)),
        )


def _parse_pair(raw: bytes) -> Any:
    line = raw.decode("utf-8", "surrogateescape").removeprefix("\ufeff").rstrip("\r\n")
    if not line.strip():
        return BLANK
    ids = parse_json(line) if line.lstrip().startswith(("{", "[")) else None
    if isinstance(ids, dict):
        ids = [ids.get("a"), ids.get("b")]
    elif not isinstance(ids, list):
        ids = line.split("\t")
    if len(ids) == 2 and all(type(one) in (str, int) for one in ids):
        with suppress(UnicodeEncodeError):
            return {key: _as_stored(one) for key, one in zip("ab", ids, strict=True)}
    return {}


def _as_stored(one: str | int) -> bytes | int:
    return one.encode("utf-8", "surrogateescape") if isinstance(one, str) else one
