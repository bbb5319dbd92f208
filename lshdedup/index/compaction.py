"""Rewriting parts that are mostly dead, or small and many, so that an index neither bloats nor slows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import LshdedupError
from lshdedup.index.access import Writer
from lshdedup.index.parts import MOST_ROWS, Part

_LEAST_ALIVE = 0.7
_MOST_SMALL_PARTS = 8
_ROW_BYTES = 700  # a row's signature, buckets and table entry


def _live_bytes(part: Part, spans: np.ndarray) -> int:
    offsets = part.items()[1]
    values = offsets[spans["first"] + spans["count"]] - offsets[spans["first"]]
    return int(8 * values.sum() + _ROW_BYTES * spans["count"].sum())


def _groups_to_merge(writer: Writer, part_bytes: int) -> Iterator[list[Part]]:
    by_part = writer.catalog.spans[np.argsort(writer.catalog.spans["part"], kind="stable")]
    wasteful, small = [], []
    for part in writer.manifest.parts:
        start, stop = np.searchsorted(by_part["part"], [part.number, part.number + 1])
        rows, whole = int(by_part["count"][start:stop].sum()), part.shingles.size + _ROW_BYTES * part.rows
        live = whole if rows == part.rows else _live_bytes(part, by_part[start:stop])
        if rows and live < _LEAST_ALIVE * whole:
            wasteful.append((part, rows, live))
        elif rows and live < part_bytes // 8:
            small.append((part, rows, live))
    group: list[Part] = []
    group_rows = group_bytes = 0
    for part, rows, live in wasteful + (small if len(small) > _MOST_SMALL_PARTS else []):
        if group and (group_rows + rows > MOST_ROWS or group_bytes + live > part_bytes):
            yield group
            group, group_rows, group_bytes = [], 0, 0
        group.append(part)
        group_rows, group_bytes = group_rows + rows, group_bytes + live
    if group:
        yield group


def _merged(writer: Writer, group: list[Part], spans: np.ndarray) -> Part:
    """One part with the live rows of the group. The spans are changed to point into it."""
    tables, values, sizes, moved = [], [], [], []
    for part in group:
        if damage := part.shingles.damage(thorough=True):  # or it would get a new, good checksum
            raise LshdedupError(f"the index is damaged: {damage}. The next run with the sources repairs it.")
        moved.append(own := np.flatnonzero(spans["part"] == part.number))
        rows = arrays.ranges(spans["first"][own], spans["count"][own])
        tables.append(part.table().take(arrays.from_numpy(rows)))
        lists = arrays.take(part.shingles.column, rows)
        values.append(arrays.to_numpy(lists.flatten()))
        sizes.append(np.diff(arrays.offsets_of(lists)))
    offsets = arrays.offsets_from(np.concatenate(sizes))
    merged = Part.write(writer.folder, pa.concat_tables(tables), np.concatenate(values), offsets)
    order = np.concatenate(moved)
    spans["part"][order], spans["first"][order] = (
        merged.number,
        arrays.offsets_from(spans["count"][order])[:-1],
    )
    return merged


def compact(writer: Writer, part_bytes: int) -> None:
    """The new parts have no signatures yet. The old ones go when the writer ends."""
    spans = writer.catalog.spans.copy()
    merged = [_merged(writer, group, spans) for group in _groups_to_merge(writer, part_bytes)]
    if merged:
        writer.manifest = replace(writer.manifest, parts=(*writer.manifest.parts, *merged))
        writer.catalog = replace(writer.catalog, spans=spans)
        writer.commit()
