"""Pairs and matches for a person at a terminal."""

from collections.abc import Iterator, Sequence
from itertools import repeat

import click
import numpy as np
import pyarrow as pa

from lshdedup import Match, arrays
from lshdedup.cli.formats import Batches
from lshdedup.cli.terminal import printable, relation_text
from lshdedup.index.corpus import text_of

_SHARES = ("a_in_b", "b_in_a")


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


def measure_text(similarity: float, distance: float | None = None) -> str:
    """Only what is identical shows as 1."""
    text = f"{min(similarity, 0.999) if similarity < 1 else similarity:.3f}"
    return text if distance is None else f"{text}  at {distance:g}"


def display_width(text: str) -> int:
    from unicodedata import combining, east_asian_width

    return (
        len(text)
        if text.isascii()
        else sum(0 if combining(char) else 1 + (east_asian_width(char) in "WF") for char in text)
    )


def _padded(text: str, width: int) -> str:
    return text + " " * (width - display_width(text))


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
    columns = [[name, *(printable(text_of(id)) for id in values[name])] for name in (first, second)]
    if "relation" in values:
        columns.append(["relation", *map(relation_text, values["relation"], values["differs"])])
    margin, widths = max(map(len, measures)), [max(map(display_width, cells)) for cells in columns]
    breaks, used = [], width
    for own in widths:
        breaks.append(used + 2 + own > width)
        used = (margin if breaks[-1] else used) + 2 + own
    for row, (measure, *cells) in enumerate(zip(measures, *columns, strict=True)):
        lines: list[str] = []
        for cell, own, starts_line in zip(cells, widths, breaks, strict=True):
            lines += [_padded("" if lines else measure, margin)] if starts_line else []
            lines[-1] += "  " + _padded(cell, own)
        if row:
            yield "\n".join(line.rstrip() for line in lines)
        else:
            yield click.style(", ".join([lines[0].rstrip(), *map(str.strip, lines[1:])]), bold=True)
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
