"""Python and a kernel taking turns on one stream."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from itertools import groupby
from typing import Any, BinaryIO

import numpy as np

from lshdedup.errors import UnreadableError
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.model import BLOCK_BYTES, Records
from lshdedup.sources.records.text.line_blocks import extended
from lshdedup.sources.records.text.scanning.stretch import Stretch
from lshdedup.sources.records.values import Entry, batched, concatenated, runs_of

_PYTHONS_TURN = 32 << 10  # bytes: enough that a file full of odd records loses little time in changing over
_SMALLEST_FILE = 256 << 10  # that is worth compiling a kernel for
_LEAST_READ = 256 << 10
_ROW_BYTES = 64  # keeps batches of empty records bounded


class Rewindable:
    """A stream that keeps what has been read until it is `done` with, so that a kernel can go on there."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._fault: UnreadableError | None = None
        self._has_ended = False
        self._held = np.empty(0, np.uint8)
        self._held_from = self._read_to = 0
        self.done = 0  # bytes from the start; whoever reads moves it on
        self.turn_ends = _PYTHONS_TURN

    def readinto(self, buffer: Any) -> int:
        data = self._next(len(buffer))
        buffer[: len(data)] = data.data
        return len(data)

    def read(self, size: int) -> bytes:
        return self._next(size).tobytes()

    def stretches(self, scan: Callable[[np.ndarray], Stretch], window: int) -> Iterator[Stretch]:
        """The kernel's turn. Reading goes on after its last record."""
        while True:
            data = self._ahead(window // 2, window)
            is_small = self._has_ended and self.done + len(data) < _SMALLEST_FILE
            if is_small or not len(found := scan(data)):
                break
            self.done += len(found.data)
            yield found
        self._read_to, self.turn_ends = self.done, self.done + _PYTHONS_TURN

    def _next(self, size: int) -> np.ndarray:
        start = self._read_to - self.done
        data = self._ahead(start + size, 2 * start + size)[start : start + size]
        if self._fault and not len(data):
            raise copy(self._fault)
        self._read_to += len(data)
        return data

    def _ahead(self, least: int, wished: int) -> np.ndarray:
        """All that is held past `done`. A fault is kept until the bytes before it have been read."""
        self._held, self._held_from = self._held[self.done - self._held_from :], self.done
        if (size := len(self._held)) <= least and not self._has_ended:
            try:
                self._held = extended(self._held, self._stream, max(wished - size, _LEAST_READ))
            except UnreadableError as error:
                self._fault = copy(error)
            self._has_ended = len(self._held) == size
        return self._held


def batched_in_turns(
    wanted: WantedFields, items: Iterable[Entry | Records], batch_bytes: int
) -> Iterator[Records]:
    """Batches numbered from 1, of Python's entries and the kernel's records."""

    def parts() -> Iterator[Records]:
        for kind, alike in groupby(items, type):
            group: Any = alike
            yield from batched(wanted, group, min(batch_bytes, BLOCK_BYTES)) if kind is Entry else group

    seen, sized = 0, ((part.nbytes + _ROW_BYTES * len(part.rows), part) for part in parts())
    for batch in map(concatenated, runs_of(sized, batch_bytes)):
        before, seen = seen, seen + len(batch.rows)
        yield replace(batch, rows=np.arange(before, seen) + 1, rows_seen=seen)
