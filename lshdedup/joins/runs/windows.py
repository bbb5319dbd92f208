"""Bringing equal windows together: each one is hashed into a bucket, and each bucket is matched alone.

A window that too many documents hold is dropped here, whole, so it costs no more than its occurrences.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import int64, uint8, uint64

from lshdedup import arrays
from lshdedup.families.items import Store
from lshdedup.families.kernels.hashing import scrambled
from lshdedup.index.files import Folder, StoredFile
from lshdedup.joins.runs.store import WORD_BITS, WordStore, first_weight, with_word, words_of
from lshdedup.joins.runs.walking import IGNORED
from lshdedup.native.instructions import address_of, prefetch
from lshdedup.native.kernel import In, In2, Out, Out2, kernel, routine, signed
from lshdedup.stages.band.participants import ASKS, LISTED
from lshdedup.stages.context import Context
from lshdedup.system.files import remove
from lshdedup.workspace import SharedArray, Workspace

_MOST_PIECES = 1024  # tasks, and buckets: each bucket has a piece of each task
_BYTES_A_WINDOW = 128  # while its bucket is matched
_USUAL_WINDOWS = 1 << 19  # in a task or a bucket; more would not fit the processor's cache


class Matches(NamedTuple):
    """The shared windows of one bucket."""

    # By place: the place of a window that asks; the first and the stop of its rows in `listed`; and its turn
    # among its like in that document, with their number below 32 bits.
    asking: Out2[int64]
    listed: Out2[int64]  # by window, then by place: the place, and how often its document has the window


@dataclass(frozen=True)
class Bucket:
    """`Matches`, stored."""

    asking: StoredFile
    listed: StoredFile


@dataclass(frozen=True)
class Job:
    """What every task needs."""

    words: WordStore
    roles: SharedArray
    length: int  # of a window
    common: int
    folder: Folder
    workspace: Workspace


def rows_of(file: StoredFile, width: int) -> np.ndarray:
    return arrays.to_numpy(file.column).reshape(-1, width)


def _stored(rows: np.ndarray, folder: Folder) -> StoredFile:
    return folder.write_column("buckets", None, arrays.from_numpy(rows.ravel()))


def shares(counts: np.ndarray, words: int) -> list[range]:
    """Consecutive documents, with about so many words."""
    starts = arrays.offsets_from(counts)
    cuts = np.unique(np.searchsorted(starts[:-1], np.arange(0, starts[-1], words))).tolist()
    return [range(*ends) for ends in pairwise([*cuts, len(counts)]) if ends[0] < ends[1]]


@kernel
def _scatter(
    store: Store, first: int, stop: int, length: int, ends: Out[int64], windows: Out2[int64]
) -> None:
    """Put each window's hash and place at its bucket's end, and move that. With no `windows`, only count."""
    weight = first_weight(length)
    for document in range(first, stop):
        words = words_of(store, document)
        run, clean_from = uint64(0), 0
        for last in range(len(words)):
            run, start = with_word(run, words[uint64(last)]), last - length + 1
            clean_from = last + 1 if words[uint64(last)] == IGNORED else clean_from
            if start >= clean_from:
                window = scrambled(run)
                bucket = (window >> uint64(32)) * uint64(len(ends)) >> uint64(32)
                if len(windows):
                    row = uint64(ends[bucket])
                    windows[row, 0], windows[row, 1] = signed(window), document << WORD_BITS | start
                ends[bucket] += 1
            if start >= 0:
                run -= words[uint64(start)] * weight


def _hash_windows(shared: tuple[Job, int], documents: range) -> tuple[StoredFile, np.ndarray]:
    """Some documents' windows by bucket, and where each bucket's start."""
    job, buckets = shared
    common = job.words.store, documents.start, documents.stop, job.length
    _scatter(*common, counts := np.zeros(buckets, int64), np.empty((0, 2), int64))
    starts = arrays.offsets_from(counts)
    windows = job.workspace.buffer("windows", 2 * int(starts[-1]), int64).reshape(-1, 2)
    _scatter(*common, starts[:-1].copy(), windows)
    return _stored(windows, job.folder), starts


@kernel
def _link(windows: In2[int64], table: Out[int64], earlier: Out[int64]) -> None:
    """Give each window the row of the last equal one before it, or -1. The table gets the very last ones."""
    mask = len(table) - 1
    table[:] = -1
    for row in range(len(windows)):
        prefetch(address_of(table) + 8 * (windows[min(row + 16, len(windows) - 1), 0] & mask))
        slot = windows[row, 0] & mask
        while table[slot] >= 0 and windows[table[slot], 0] != windows[row, 0]:
            slot = (slot + 1) & mask
        earlier[row], table[slot] = table[slot], row


@routine
def _document_stop(windows: In2[int64], rows: In[int64], first: int) -> int:
    """Where the rows of one document end."""
    stop = first + 1
    while stop < len(rows) and windows[rows[stop], 1] >> WORD_BITS == windows[rows[first], 1] >> WORD_BITS:
        stop += 1
    return stop


@routine
def _holders(windows: In2[int64], rows: In[int64], roles: In[uint8]) -> int:
    """How many documents hold a window; 0 if no pair could come of them."""
    holders = first = held_by = 0
    while first < len(rows):
        held_by |= roles[windows[rows[first], 1] >> WORD_BITS]
        holders, first = holders + 1, _document_stop(windows, rows, first)
    return holders if holders > 1 and held_by == ASKS | LISTED else 0


@routine
def _enter(windows: In2[int64], rows: In[int64], roles: In[uint8], matches: Matches, listed: int) -> int:
    """List one window's occurrences from row `listed` on, and let them ask. Returns the next free row.

    A document that has both roles asks only for those after it, so that a pair comes once.
    """
    own_first, own_stop = listed, listed
    for row in rows:
        own_stop += roles[windows[row, 1] >> WORD_BITS] & LISTED != 0
    first = 0
    while first < len(rows):
        stop, role = _document_stop(windows, rows, first), roles[windows[rows[first], 1] >> WORD_BITS]
        wanted = listed + stop - first if role & LISTED else own_first
        for turn in range(stop - first):
            row = rows[first + turn]
            if role & LISTED:
                matches.listed[listed, 0], matches.listed[listed, 1] = windows[row, 1], stop - first
                listed += 1
            if role & ASKS and wanted < own_stop:
                ask = matches.asking[row]
                ask[0], ask[1], ask[2], ask[3] = windows[row, 1], wanted, own_stop, turn << 32 | stop - first
        first = stop
    return listed


@kernel
def _match(
    windows: In2[int64],
    lasts: Out[int64],
    earlier: In[int64],
    roles: In[uint8],
    common: int,
    spare: Out[int64],
    matches: Matches,
) -> tuple[int, int, int]:
    """Count the rows that ask, those listed, and the common windows, whose first places end up in `lasts`."""
    matches.asking[:, 0] = -1
    asking = listed = too_common = 0
    for row in lasts:
        if row < 0 or earlier[row] < 0:
            continue
        first = len(spare)
        while row >= 0:
            first -= 1
            spare[first], row = row, earlier[row]
        holders = _holders(windows, spare[first:], roles)
        if holders > common:
            lasts[too_common] = windows[spare[first], 1]
            too_common += 1
        elif holders:
            listed = _enter(windows, spare[first:], roles, matches, listed)
    for row in range(len(windows)):
        if matches.asking[row, 0] >= 0:
            for column in range(4):
                matches.asking[asking, column] = matches.asking[row, column]
            asking += 1
    return asking, listed, too_common


def _match_bucket(shared: tuple[Job, Sequence[StoredFile]], pieces: np.ndarray) -> tuple[Bucket, np.ndarray]:
    """From the first and the stop row of a bucket in each file. Also gives the common windows' places."""
    job, files = shared
    count = int(np.diff(pieces).sum())
    slots = 1 << (3 * count // 2).bit_length()
    # One array, so that it goes to disk as a whole if a window in a million copies makes it too large.
    room = job.workspace.buffer("windows", 10 * count + slots, int64)
    windows, asking, listed, earlier, spare, table = np.split(room, count * np.array([2, 6, 8, 9, 10]))
    windows, matches = windows.reshape(-1, 2), Matches(asking.reshape(-1, 4), listed.reshape(-1, 2))
    np.concatenate(
        [rows_of(file, 2)[slice(*own)] for file, own in zip(files, pieces, strict=True)], out=windows
    )
    _link(windows, table, earlier)
    asks, lists, common = _match(windows, table, earlier, job.roles.array, job.common, spare, matches)
    bucket = Bucket(_stored(matches.asking[:asks], job.folder), _stored(matches.listed[:lists], job.folder))
    return bucket, table[:common].copy()


def match_windows(job: Job, context: Context) -> tuple[list[Bucket], int]:
    """The buckets, and the number of common passages: stretches of common windows, where they first occur."""
    counts = job.words.word_counts()
    total = int(counts.sum())
    if not total:
        return [], 0
    step = max(min(_USUAL_WINDOWS, context.workspace.thread_memory // _BYTES_A_WINDOW), total // _MOST_PIECES)
    tasks, bucket_count = shares(counts, step), -(-total // step)
    hashed = context.map(
        "Hashing runs of words", " documents", _hash_windows, (job, bucket_count), tasks, len
    )
    files, starts = zip(*hashed, strict=True)
    buckets, bounds = [], np.array(starts)

    def common_places() -> Iterator[np.ndarray]:
        pieces = [bounds[:, bucket : bucket + 2] for bucket in range(bucket_count)]
        for bucket, places in context.map(
            "Matching runs of words", " buckets", _match_bucket, (job, files), pieces
        ):
            buckets.append(bucket)
            yield places

    common = context.workspace.store(common_places(), int64).array
    for file in files:
        remove(file.path)
    common.sort()
    follows = sum(
        int((common[1:][some] == common[:-1][some] + 1).sum()) for some in arrays.slices(len(common))
    )
    return buckets, len(common) - follows
