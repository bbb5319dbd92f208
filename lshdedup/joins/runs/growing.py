"""From hits to passages: each grows over small edits, and those that overlap in both documents are one."""

from collections.abc import Iterator

import numpy as np
from numpy import int64, uint64

from lshdedup import arrays
from lshdedup.families.items import Store
from lshdedup.joins.runs.hits import Matched, hits_of
from lshdedup.joins.runs.store import WORD_BITS, WORD_MASK, WordStore, words_of
from lshdedup.joins.runs.walking import IGNORED, LONGEST_EDIT, Sightings, reach, sightings_for
from lshdedup.joins.runs.windows import shares
from lshdedup.native.kernel import In2, Out, Out2, kernel, routine
from lshdedup.stages.context import Context
from lshdedup.system.files import remove
from lshdedup.workspace import SharedArray

# Documents; words, from first to stop; and the share of each document's words in the pair's passages.
PASSAGE = np.dtype(
    [(name, np.int32) for name in ("a", "b", "a_first", "a_stop", "b_first", "b_stop")]
    + [("a_covered", float), ("b_covered", float)]
)
_TASK_WORDS, _BATCH = 1 << 17, 1 << 15
# A box is a passage in the making: its first and stop place in each document, and the box that took it in.
_A_FIRST, _A_STOP, _B_FIRST, _B_STOP, _PART_OF = range(5)


@routine
def _whole(boxes: Out2[int64], box: int) -> int:
    while boxes[box, _PART_OF] != box:
        boxes[box, _PART_OF] = boxes[boxes[box, _PART_OF], _PART_OF]
        box = boxes[box, _PART_OF]
    return box


@routine
def _holds(box: Out[int64], a: int, b: int, length: int) -> bool:
    return bool(box[_A_FIRST] <= a <= box[_A_STOP] - length and box[_B_FIRST] <= b <= box[_B_STOP] - length)


@routine
def _claim(boxes: Out2[int64], new: int, pair_first: int, owners: Out[int64]) -> None:
    """Make a box the owner of its words in `b`, and take in those owners before it that it overlaps."""
    box, last_seen = boxes[new], -1
    for word in range(box[_B_FIRST] & WORD_MASK, box[_B_STOP] & WORD_MASK):
        owner, owners[word] = owners[word], new
        if owner == last_seen or not pair_first <= owner < new:
            continue
        last_seen, other = owner, boxes[_whole(boxes, owner)]
        if other[_A_FIRST] < box[_A_STOP] and box[_A_FIRST] < other[_A_STOP]:
            for first, stop in ((_A_FIRST, _A_STOP), (_B_FIRST, _B_STOP)):
                box[first], box[stop] = min(box[first], other[first]), max(box[stop], other[stop])
            other[_PART_OF] = new


@kernel
def _grow(
    store: Store, hits: In2[int64], window: int, owners: Out[int64], seen: Sightings, boxes: Out2[int64]
) -> int:
    """Make boxes of the hits, and count them. `owners`, all -1 at first, has each word's latest box."""
    count = pair_first = 0
    for hit in range(len(hits)):
        a, b, length = hits[hit, 0], hits[hit, 1], hits[hit, 2] + window - 1
        if hit and (a ^ hits[hit - 1, 0] | b ^ hits[hit - 1, 1]) >> WORD_BITS:
            pair_first = count
        i, j, starts_inside = a & WORD_MASK, b & WORD_MASK, False
        if owners[j] >= pair_first:
            owner = boxes[_whole(boxes, owners[j])]
            if _holds(owner, a, b, length):
                continue
            starts_inside = _holds(owner, a, b, 1)
        left, right = words_of(store, a >> WORD_BITS), words_of(store, b >> WORD_BITS)
        # Walking back through its box again would cost repetitive text the square of its length.
        before_a, before_b = (0, 0) if starts_inside else reach(left, right, i - 1, j - 1, -1, seen)
        after_a, after_b = reach(left, right, i + length, j + length, 1, seen)
        box = boxes[count]
        box[_A_FIRST], box[_A_STOP] = a - before_a, a + length + after_a
        box[_B_FIRST], box[_B_STOP], box[_PART_OF] = b - before_b, b + length + after_b, count
        _claim(boxes, count, pair_first, owners)
        count += 1
    return count


def pair_starts(passages: np.ndarray) -> np.ndarray:
    """The rows at which each pair's passages start."""
    return np.flatnonzero(np.diff(passages["a"], prepend=-1) | np.diff(passages["b"], prepend=-1))


@kernel
def _count_covered(store: Store, runs: In2[int64], covered: Out[int64]) -> None:
    """A run is its pair, its document, and its first and stop word. They come by pair, then by first word."""
    reached = 0
    for row in range(len(runs)):
        pair, words = runs[row, 0], words_of(store, runs[row, 1])
        reached = reached if row and pair == runs[row - 1, 0] else 0
        for word in range(max(reached, runs[row, 2]), runs[row, 3]):
            covered[pair] += words[uint64(word)] != IGNORED
        reached = max(reached, runs[row, 3])


def _as_passages(boxes: np.ndarray, words: WordStore) -> np.ndarray:
    passages = np.empty(len(boxes), PASSAGE)
    passages["a"], passages["b"] = boxes[:, _A_FIRST] >> WORD_BITS, boxes[:, _B_FIRST] >> WORD_BITS
    for column, name in enumerate(("a_first", "a_stop", "b_first", "b_stop")):
        passages[name] = boxes[:, column] & WORD_MASK
    starts = pair_starts(passages)
    pairs = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(passages)))
    for side in "ab":
        runs = np.column_stack([pairs, passages[side], passages[f"{side}_first"], passages[f"{side}_stop"]])
        covered = np.zeros(len(starts), int64)
        _count_covered(words.store, runs[np.argsort(pairs << WORD_BITS | runs[:, 2])], covered)
        passages[f"{side}_covered"] = (covered / words.word_counts(passages[side][starts]))[pairs]
    return passages.take(np.lexsort((passages["b_first"], pairs << WORD_BITS | passages["a_first"])))


def _find_passages(matched: Matched, documents: range) -> SharedArray:
    job = matched.job

    def batches() -> Iterator[np.ndarray]:
        for hits in hits_of(matched, documents):
            longest = int(job.words.word_counts(hits[:, 1] >> WORD_BITS).max())
            owners = job.workspace.buffer("owners", longest, int64)
            owners[:] = -1
            boxes = job.workspace.buffer("boxes", 5 * len(hits), int64).reshape(-1, 5)
            count = _grow(job.words.store, hits, job.length, owners, sightings_for(8 * LONGEST_EDIT), boxes)
            yield _as_passages(boxes[np.flatnonzero(boxes[:count, _PART_OF] == np.arange(count))], job.words)

    return job.workspace.store(batches(), PASSAGE)


def grow_passages(matched: Matched, context: Context) -> Iterator[np.ndarray]:
    """Batches of whole pairs, in the order of `a`, of `b`, and of the passages' places."""
    tasks = shares(matched.job.words.word_counts(), _TASK_WORDS)
    for stored in context.map("Aligning passages", " documents", _find_passages, matched, tasks, len):
        passages, first = stored.array, 0
        remove(stored.path)  # its space is free once the mapping is dropped
        for some in arrays.slices(len(passages), _BATCH):
            starts = pair_starts(passages[max(some.start - 1, 0) : some.stop])[1:] + max(some.start - 1, 0)
            stop = len(passages) if some.stop == len(passages) else starts.max(initial=first)
            if stop > first:
                yield passages[first:stop].copy()
            first = stop
