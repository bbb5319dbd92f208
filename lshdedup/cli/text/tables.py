"""Pairs and matches for a person at a terminal."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from unicodedata import combining, east_asian_width

import click
import numpy as np
import pyarrow as pa

from lshdedup import Match, arrays
from lshdedup.cli.formats import Batches
from lshdedup.cli.terminal import measure_text, printable, relation_text
from lshdedup.index.corpus import text_of

_SHARES = ("a_in_b", "b_in_a")

_LEAST_EXCERPT = 20


def _closest(batches: Batches, limit: int) -> tuple[pa.Table, int]:
    """The most similar rows, and how many there were in all."""
    held: list[pa.Table] = []
    total = sorted_at = 0

    def best() -> pa.Table:
        table = pa.concat_tables(held)
        names = _SHARES if _SHARES[0] in table.column_names else table.column_names[2:3]
        closeness = np.max([arrays.to_numpy(table[name]) for name in names], axis=0)
        return table.take(arrays.from_numpy(np.argsort(-closeness, kind="stable")[:limit]))

    for batch in batches:
        held.append(pa.Table.from_batches([batch]))
        total += len(batch)
        if total - sorted_at > 2 * limit:
            held, sorted_at = [best()], total
    return best(), total


def display_width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if combining(char) else 1 + (east_asian_width(char) in "WF") for char in text)


def _padded(text: str, width: int) -> str:
    return text + " " * (width - display_width(text))


def _excerpt(value: bytes | None, room: int) -> str:
    """A shown field on one line."""
    text = printable(" ".join(text_of(value or b"").split())[: 4 * room])
    if display_width(text) <= room:
        return text
    text = text[: room - 3]
    while display_width(text) > room - 3:
        text = text[:-1]
    return text + "..."


def _record_columns(table: pa.Table, side: str, room: int) -> list[list[str]]:
    """The ids on one side of the pairs, and the fields that are shown of them, each under its heading."""
    fields = [
        each.name
        for each in table.schema
        if each.name.startswith(f"{side}_") and each.type == pa.large_binary()
    ]
    ids = [side, *(printable(text_of(id)) for id in table[side].to_pylist())]
    room = max((room - max(map(display_width, ids)) - 2) // max(len(fields), 1) - 2, _LEAST_EXCERPT)
    shown = (
        [printable(name), *(_excerpt(each, room) for each in table[name].to_pylist())] for name in fields
    )
    return [ids, *shown]


def table_lines(batches: Batches, limit: int, width: int) -> Iterator[str]:
    """Pairs, the most similar first. Columns that do not fit beside the others go on a line below."""
    table, total = _closest(batches, limit)
    if not total:
        return
    (first, second, title, *_), values = table.column_names, table.to_pydict()
    measures = [title, *map(measure_text, values[title], values.get("distance") or repeat(None))]
    if _SHARES[0] in values:
        shares = zip(*(map(measure_text, values[name]) for name in _SHARES), strict=True)
        measures = ["a in b  b in a", *map("   ".join, shares)]
    margin = max(map(len, measures))
    columns = [column for side in (first, second) for column in _record_columns(table, side, width - margin)]
    widths, half = [max(map(display_width, cells)) for cells in columns], len(columns) // 2
    # Records that do not fit side by side stand one above the other, field over field.
    is_stacked = half > 1 and margin + sum(widths) + 2 * len(widths) > width
    if is_stacked:
        widths = list(map(max, widths[:half], widths[half:])) * 2
    if "relation" in values:
        columns.append(["relation", *map(relation_text, values["relation"], values["differs"])])
        widths.append(max(map(display_width, columns[-1])))
    breaks, used = [], width
    for position, own in enumerate(widths):
        breaks.append(used + 2 + own > width or (is_stacked and position == half))
        used = (margin if breaks[-1] else used) + 2 + own
    for row, (measure, *cells) in enumerate(zip(measures, *columns, strict=True)):
        lines: list[str] = []
        for cell, own, starts_line in zip(cells, widths, breaks, strict=True):
            lines += [_padded("" if lines else measure, margin)] if starts_line else []
            lines[-1] += "  " + _padded(cell, own)
        if row:
            yield "\n".join(line.rstrip() for line in lines)
        else:
            heading = ", ".join([lines[0].rstrip(), *map(str.strip, lines[1:])])
            yield click.style("\n".join(map(str.rstrip, lines)) if is_stacked else heading, bold=True)
    if total > limit:
        yield f"... and {total - limit:,} more. Pipe the output, or use -o FILE, to get them all."


def match_lines(matches: Sequence[Match], label: str = "") -> Iterator[str]:
    """Those of one keeper or query."""
    for match in matches:
        relation = relation_text(match.relation, match.differs)
        closeness, role = match.similarity, ""
        if match.a_in_b is not None and match.b_in_a is not None:
            closeness, role = max((match.a_in_b, "holds it"), (match.b_in_a, "part of it"))
        remark = "; ".join(filter(None, [label, role if match.similarity < 1 else "", relation]))
        shown = click.style(f"  ({remark})", dim=match.relation != "similar") if remark else ""
        yield f"  {measure_text(closeness, match.distance)}  {printable(match.id)}{shown}"
