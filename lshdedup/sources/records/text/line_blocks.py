"""Cutting a stream into lines, many at a time.

Reading and copying both find line ends here, in the bytes as stored, so they cannot number lines differently.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from lshdedup import arrays

_SCAN_UNITS = 256 << 10  # a comparison's result this long stays in the processor's cache
_STRADDLING_BYTES = 64 << 10  # read past a span, for the line that starts in it and ends after it


@dataclass(frozen=True)
class LineEnds:
    encoding: str = "utf-8"
    lone_cr: bool = False  # whether CR ends a line when no LF follows it

    @property
    def unit(self) -> int:
        """Bytes in a line feed."""
        return len("\n".encode(self.encoding))

    def find(self, data: np.ndarray) -> np.ndarray:
        """The offset after each line end. A final CR is none yet, since LF may follow."""
        lf, cr = np.frombuffer("\n\r".encode(self.encoding), f"u{self.unit}")
        units = data[: len(data) - len(data) % self.unit].view(lf.dtype)
        found = [np.empty(0, np.int64)]
        for start in range(0, len(units), _SCAN_UNITS):
            window = units[start : start + _SCAN_UNITS]
            is_end = window == lf
            if self.lone_cr:
                following = units[start + 1 : start + 1 + _SCAN_UNITS]
                is_end[: len(following)] |= (window[: len(following)] == cr) & (following != lf)
            found.append(np.flatnonzero(is_end) + (start + 1))
        return np.concatenate(found) * self.unit


class Block(NamedTuple):
    """Whole lines with their line ends, or one part of a line that is too long to hold."""

    data: np.ndarray
    offsets: np.ndarray  # of each line's start, and of the last one's end
    lines_before: int
    is_part: bool = False
    is_unfinished: bool = False  # whether more parts follow

    @property
    def lines_after(self) -> int:
        return self.lines_before + len(self.offsets) - 1 - self.is_unfinished

    @property
    def line_numbers(self) -> np.ndarray:
        return np.arange(1, len(self.offsets)) + self.lines_before

    def positions_of(self, rows: np.ndarray) -> np.ndarray:
        """Where the sorted line numbers stand in this block, as far as they do."""
        low, high = np.searchsorted(rows, [self.lines_before + 1, self.lines_before + len(self.offsets)])
        return rows[low:high] - (self.lines_before + 1)

    def lines(self) -> list[bytes]:
        data = self.data.tobytes()
        return [data[start:stop] for start, stop in pairwise(self.offsets.tolist())]

    def parts(self, size: int) -> Iterator["Block"]:
        """Whole lines of about `size` bytes at a time."""
        firsts = np.searchsorted(self.offsets, np.arange(0, len(self.data), size))
        for first, stop in pairwise(sorted({*firsts.tolist(), len(self.offsets) - 1})):
            offsets = self.offsets[first : stop + 1]
            data, before = self.data[offsets[0] : offsets[-1]], self.lines_before + first
            yield self._replace(data=data, offsets=offsets - offsets[0], lines_before=before)

    def taking(self, positions: np.ndarray) -> "Block":
        """Some of the lines, numbered from 1."""
        data, offsets = arrays.flat_bytes(arrays.take(arrays.binaries(self.data, self.offsets), positions))
        return self._replace(data=data, offsets=offsets, lines_before=0)


def line_blocks(
    stream: Any, ends: LineEnds, block_bytes: int, longest: int, span: int | None = None
) -> Iterator[Block]:
    """The lines that start in the next `span` bytes, or all. Those past `longest` bytes may come in parts."""
    rest = np.empty(0, np.uint8)
    lines, inside_line = 0, False
    while span is None or span > 0 or inside_line:
        size = block_bytes if span is None or span > block_bytes else max(span, 0) + _STRADDLING_BYTES
        data = extended(rest, stream, max(size, min(len(rest), longest - len(rest))))
        stops = ends.find(data)
        at_end = len(data) == len(rest)
        if at_end and (len(data) or inside_line) and not (len(stops) and stops[-1] == len(data)):
            stops = np.append(stops, len(data))
        used = 0
        if inside_line and len(stops):
            used, stops, inside_line = int(stops[0]), stops[1:], False
            yield Block(data[:used], np.array([0, used]), lines, is_part=True)
            lines += 1
        offsets = np.concatenate([[used], stops])
        if span is not None:
            offsets = offsets[: np.searchsorted(offsets, span) + 1]
        if len(offsets) > 1:
            yield Block(data[used : offsets[-1]], offsets - used, lines)
            used, lines = int(offsets[-1]), lines + len(offsets) - 1
        elif not used and (inside_line or len(data) > longest + 2 * ends.unit) and not at_end:
            used, inside_line = max(0, len(data) // ends.unit - 1) * ends.unit, True  # a CR may be last
            yield Block(data[:used], np.array([0, used]), lines, is_part=True, is_unfinished=True)
        if at_end:
            return
        rest = data[used:]
        span = None if span is None else span - used


def skip_line(stream: BinaryIO, limit: int) -> int:
    """Read past the next LF, or about `limit` bytes if there is none before. Returns how many were read."""
    skipped = 0
    while skipped <= limit and (part := stream.readline(1 << 16)):
        skipped += len(part)
        if part.endswith(b"\n"):
            break
    return skipped


def write_without(data: np.ndarray, starts: np.ndarray, stops: np.ndarray, out: BinaryIO) -> None:
    """Write all but some ranges, which are in order."""
    view, between = data.data, zip([0, *stops.tolist()], [*starts.tolist(), len(data)], strict=True)
    kept = [view[start:stop] for start, stop in between if start < stop]
    out.write(kept[0] if len(kept) == 1 else b"".join(kept))


def spare_bytes(size: int) -> np.ndarray:
    # Arrow's pool hands back memory that has been touched, which is much quicker to fill than fresh pages.
    return np.frombuffer(pa.allocate_buffer(size), np.uint8)


def extended(rest: np.ndarray, stream: Any, size: int) -> np.ndarray:
    """`rest`, and up to `size` more bytes of the stream."""
    data = spare_bytes(len(rest) + size)
    data[: len(rest)] = rest
    return data[: len(rest) + stream.readinto(data[len(rest) :].data)]
