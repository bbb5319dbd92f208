"""From the matches of single windows to hits: runs that two documents share, word for word."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy import int64, uint64

from lshdedup import arrays
from lshdedup.families.kernels.hashing import GOLDEN
from lshdedup.joins.runs.store import WORD_BITS, WORD_MASK, WordStore
from lshdedup.joins.runs.windows import Bucket, Job, match_windows, rows_of
from lshdedup.native.instructions import array_at, prefetch
from lshdedup.native.kernel import In, In2, Out, Out2, kernel, routine
from lshdedup.stages.context import Context
from lshdedup.workspace import MappedOnce

# If one document repeats a window r times and another s times, that is r * s hits. Past this many, each
# repeat is paired only with those at the same point of the other's list, which still covers them all.
MOST_COMBINATIONS = 1024
_RECENT_BITS = 14
_BYTES_A_HIT = 512  # with all that is made of it


@dataclass(frozen=True)
class Matched:
    job: Job
    buckets: list[Bucket]
    common_passages: int

    @classmethod
    def of(cls, words: WordStore, roles: np.ndarray, length: int, common: int, context: Context) -> Self:
        stored, common = context.workspace.store([roles], np.uint8), min(common, len(words))
        job = Job(words, stored, length, common, context.scratch, context.workspace)
        return cls(job, *match_windows(job, context))

    @MappedOnce
    def addresses(self) -> np.ndarray:
        """For each bucket: where its asking rows are, their number, and where its listed rows are."""
        tables = [(rows_of(each.asking, 4), rows_of(each.listed, 2)) for each in self.buckets]
        return np.array(
            [(asking.ctypes.data, len(asking), listed.ctypes.data) for asking, listed in tables], int64
        )

    def __reduce__(self) -> tuple[object, ...]:
        return Matched, (self.job, self.buckets, self.common_passages)  # addresses mean nothing elsewhere


@kernel
def _gather(buckets: In2[int64], first: int, starts: In[int64], asks: Out2[int64]) -> None:
    """For each word of the documents from `first`: the start and end address of its listed rows, its turn."""
    asks[:] = 0
    for bucket in range(len(buckets)):
        count, listed = buckets[bucket, 1], buckets[bucket, 2]
        asking = array_at(buckets[bucket, 0], 4 * count, int64)
        row, above = 0, count
        while row < above:
            middle = (row + above) >> 1
            row, above = (middle + 1, above) if asking[4 * middle] >> WORD_BITS < first else (row, middle)
        while row < count and asking[4 * row] >> WORD_BITS < first + len(starts) - 1:
            ask = asks[starts[(asking[4 * row] >> WORD_BITS) - first] + (asking[4 * row] & WORD_MASK)]
            ask[0], ask[1] = listed + 16 * asking[4 * row + 1], listed + 16 * asking[4 * row + 2]
            ask[2] = asking[4 * row + 3]
            row += 1


@routine
def _add(a: int, b: int, recent: Out[int64], hits: Out2[int64], count: int) -> int:
    """Lengthen the hit that ends just before these places, or start one. Returns the new count."""
    slot = uint64(b - a) * GOLDEN >> uint64(64 - _RECENT_BITS)
    last = uint64(recent[slot])
    if last < uint64(count) and hits[last, 0] + hits[last, 2] == a and hits[last, 1] + hits[last, 2] == b:
        hits[last, 2] += 1
        return count
    hits[count, 0], hits[count, 1], hits[count, 2], recent[slot] = a, b, 1, count
    return count + 1


@routine
def _document_hits(document: int, asks: In2[int64], recent: Out[int64], hits: Out2[int64], count: int) -> int:
    """Add one document's hits. Returns the new count, or -1 if they do not fit."""
    for word in range(len(asks)):
        prefetch(asks[min(word + 8, len(asks) - 1), 0])
        listed = array_at(asks[word, 0], (asks[word, 1] - asks[word, 0]) >> 3, int64)
        turn, repeats, row = asks[word, 2] >> 32, asks[word, 2] & 0xFFFFFFFF, 0
        while 2 * row < len(listed):
            theirs = listed[uint64(2 * row + 1)]
            first, stop = 0, theirs
            if repeats * theirs > MOST_COMBINATIONS:
                first = turn * theirs // repeats
                stop = max((turn + 1) * theirs // repeats, first + 1)
            if count + stop - first > len(hits):
                return -1
            for other in range(row + first, row + stop):
                count = _add(document << WORD_BITS | word, listed[uint64(2 * other)], recent, hits, count)
            row += theirs
    return count


@kernel
def _find_hits(
    first: int, starts: In[int64], asks: In2[int64], recent: Out[int64], hits: Out2[int64]
) -> tuple[int, int]:
    """The hits of as many documents from `first` as fit. Counts those documents, and the hits."""
    count = 0
    for done in range(len(starts) - 1):
        more = _document_hits(first + done, asks[starts[done] : starts[done + 1]], recent, hits, count)
        if more < 0:
            return done, count
        count = more
    return len(starts) - 1, count


def hits_of(matched: Matched, documents: range) -> Iterator[np.ndarray]:
    """In batches of whole documents, by pair and then by place: the place in each, and how many windows."""
    workspace, first = matched.job.workspace, documents.start
    starts = arrays.offsets_from(matched.job.words.word_counts(slice(first, documents.stop)))
    asks = workspace.buffer("asks", 3 * int(starts[-1]), int64).reshape(-1, 3)
    _gather(matched.addresses, first, starts, asks)
    recent, room = np.zeros(1 << _RECENT_BITS, int64), workspace.thread_memory // _BYTES_A_HIT
    while first < documents.stop:
        hits = workspace.buffer("hits", 3 * room, int64).reshape(-1, 3)
        done, count = _find_hits(first, starts[first - documents.start :], asks, recent, hits)
        first, room = first + done, room if done else 2 * room
        if count:
            pairs = hits[:count, 0] & ~WORD_MASK | hits[:count, 1] >> WORD_BITS
            yield hits.take(np.argsort(pairs, kind="stable"), axis=0)
