"""Passages as JSON Lines, and quoted for a person."""

import shutil
import textwrap
from collections.abc import Iterator
from typing import BinaryIO

import click
import numpy as np
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.api.passages import PassageSearch
from lshdedup.cli.formats import Batches, json_members
from lshdedup.cli.lines import joined_lines
from lshdedup.cli.terminal import counted, printable
from lshdedup.cli.text.tables import display_width
from lshdedup.results.passages.pairs import PAIR_COLUMNS, PassagePair

_PAIRS_ON_A_TERMINAL, _PAIRS_IN_A_TABLE, _PASSAGES_OF_A_PAIR = 100, 10_000, 10
_LONGEST_QUOTE, _WIDEST = 400, 110


def write_jsonl(batches: Batches, out: BinaryIO) -> None:
    """A line for each pair, from a row for each passage."""
    for batch in filter(len, batches):
        a, b = batch["a"], batch["b"]
        is_last = np.append(
            arrays.to_mask(pc.or_(pc.not_equal(a[1:], a[:-1]), pc.not_equal(b[1:], b[:-1]))), True
        )
        is_first = np.roll(is_last, 1)
        pairs = batch.select(PAIR_COLUMNS).filter(arrays.from_numpy(is_first))
        heads = arrays.concatenated(*json_members(pairs.schema.names, pairs.columns), b', "passages": [')
        data, offsets = arrays.flat_bytes(heads)
        openings = arrays.binaries(data, offsets[arrays.offsets_from(is_first)])  # empty but for the first
        endings = arrays.take(arrays.binaries_of([b"}, ", b"}]}\n"]), is_last.astype(np.int64))
        passages = batch.select(batch.schema.names[len(PAIR_COLUMNS) :])
        out.write(
            joined_lines(
                [openings, *json_members(passages.schema.names, passages.columns), endings], len(batch)
            )
        )
        out.flush()


def _percent(share: float) -> str:
    """Rounded down, so that only the whole shows as 100%."""
    return f"{int(share * 100 + 1e-9)}%" if share >= 0.01 else "<1%"


def _shortened(text: str) -> str:
    """Its start and its end, cut between words where there are spaces."""
    if len(text) <= 1.25 * _LONGEST_QUOTE:
        return text
    half = _LONGEST_QUOTE // 2
    return f"{text[:half].rsplit(' ', 1)[0]} [...] {text[-half:].split(' ', 1)[-1]}"


def _pair_lines(pair: PassagePair, width: int, whole: bool) -> Iterator[str]:
    for id, covered in ((pair.a, pair.a_covered), (pair.b, pair.b_covered)):
        yield f"{_percent(covered):>4} of {click.style(printable(id), bold=True)}"
    shown = pair.passages if whole else pair.passages[:_PASSAGES_OF_A_PAIR]
    for each in shown:
        places = f"characters {each.a_start}-{each.a_end} and {each.b_start}-{each.b_end}"
        yield click.style(f"     {counted(each.words, 'word')}, at {places}", dim=True)
        text = " ".join((each.text or "").split())
        quote = printable(text if whole else _shortened(text))
        # A script with wide characters fills the line with fewer of them.
        yield from (
            f"     > {line}"
            for line in textwrap.wrap(quote, width * len(quote) // max(display_width(quote), 1))
        )
    if more := len(pair.passages) - len(shown):
        yield f"     ... and {counted(more, 'more passage')}. --quote shows all, in full."
    yield ""


def table_lines(search: PassageSearch, is_terminal: bool, whole: bool) -> Iterator[str]:
    limit = _PAIRS_ON_A_TERMINAL if is_terminal else _PAIRS_IN_A_TABLE
    width = min(shutil.get_terminal_size().columns, _WIDEST) if is_terminal else _WIDEST
    for pair in search.most_covered(limit):
        yield from _pair_lines(pair, max(width - 8, 20), whole)
    if (more := (search.summary().pairs or 0) - limit) > 0:
        yield f"... and {counted(more, 'more pair')}. Pipe the output, or use -o FILE, to get them all."
