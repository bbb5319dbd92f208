"""A table of the word runs of a few documents, for any amount of text to stream past."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy import int64, uint64

from lshdedup import arrays
from lshdedup.families.items import Items, Store
from lshdedup.families.kernels.hashing import GOLDEN
from lshdedup.joins.runs.store import WORD_BITS, WordStore, first_weight, run_hash, with_word, words_of
from lshdedup.joins.runs.walking import IGNORED
from lshdedup.native.kernel import In, Out, Out2, kernel, routine, signed
from lshdedup.stages.context import Context
from lshdedup.workspace import SharedArray

LEAST_DISTINCTIVE = 8  # words; texts share fewer by chance


class RunTable(NamedTuple):
    """Runs of `longest` words, and whole texts of fewer, down to `shortest`. Both arrays are 2^n long."""

    sieve: Out[uint64]  # two bits for each run, and for its first `shortest` words; it fits a cache
    slots: Out2[uint64]  # a run's hash, and one more than its first place
    shortest: int
    longest: int


@routine
def _in_sieve(table: RunTable, run: uint64) -> tuple[uint64, uint64]:
    """Which of its numbers has a run's bits, and those bits."""
    mixed, one, six_bits = run * GOLDEN, uint64(1), uint64(63)
    bits = one << (mixed >> uint64(58)) | one << (mixed >> uint64(52) & six_bits)
    return mixed >> uint64(20) & uint64(len(table.sieve) - 1), bits


@routine
def _may_hold(table: RunTable, run: uint64) -> bool:
    position, bits = _in_sieve(table, run)
    return bool(table.sieve[position] & bits == bits)


@routine
def _slot_of(table: RunTable, run: uint64) -> uint64:
    """Where a run is, or would go."""
    mask = uint64(len(table.slots) - 1)
    slot = run * GOLDEN >> uint64(24) & mask
    while table.slots[slot, 1] and table.slots[slot, 0] != run:
        slot = (slot + uint64(1)) & mask
    return slot


@routine
def _longest_stretch(words: In[uint64]) -> int:
    longest = length = 0
    for word in words:
        length = 0 if word == IGNORED else length + 1
        longest = max(longest, length)
    return longest


@kernel
def _longest_stretches(store: Store, lengths: Out[int64]) -> None:
    for document in range(len(lengths)):
        lengths[document] = _longest_stretch(words_of(store, document))


def usable_lengths(words: WordStore) -> np.ndarray:
    """Each document's words, or the most that it has in a row if some are ignored."""
    _longest_stretches(words.store, lengths := np.empty(len(words), int64))
    return lengths


@kernel
def _add_runs(store: Store, documents: In[int64], table: RunTable) -> None:
    for document in documents:
        words = words_of(store, document)
        length = min(_longest_stretch(words), table.longest)
        run, weight, clean_from = run_hash(words, 0, length - 1), first_weight(length), 0
        for last in range(len(words)):
            first = last - length + 1
            clean_from = last + 1 if words[last] == IGNORED else clean_from
            if first < 0:
                continue
            run = with_word(run, words[last])
            slot = _slot_of(table, run)
            if first >= clean_from and not table.slots[slot, 1]:
                table.slots[slot, 0], table.slots[slot, 1] = run, (document << WORD_BITS | first) + 1
                for each in (run, run_hash(words, first, table.shortest)):
                    position, bits = _in_sieve(table, each)
                    table.sieve[position] |= bits
            run -= words[first] * weight


@routine
def next_known(table: RunTable, words: In[uint64], start: int) -> tuple[int, int]:
    """The first known run from `start` on: its first word, and its place in the table's documents. Or -1."""
    if start + table.shortest > len(words):
        return -1, -1
    opening, weight = run_hash(words, start, table.shortest - 1), first_weight(table.shortest)
    for first in range(start, len(words) - table.shortest + 1):
        run = opening = with_word(opening, words[uint64(first + table.shortest - 1)])
        if _may_hold(table, opening):
            for stop in range(first + table.shortest, min(first + table.longest, len(words)) + 1):
                if stop > first + table.shortest:
                    run = with_word(run, words[stop - 1])
                if _may_hold(table, run):
                    place = signed(table.slots[_slot_of(table, run), 1]) - 1
                    if place >= 0:
                        return first, place
        opening -= words[uint64(first)] * weight
    return -1, -1


@kernel
def _blank_out(table: RunTable, hashes: Out[uint64], offsets: In[int64]) -> None:
    for row in range(len(offsets) - 1):
        words = hashes[offsets[row] : offsets[row + 1]]
        first = next_known(table, words, 0)[0]
        while first >= 0:
            following = next_known(table, words, first + 1)[0]  # before the words that they share are gone
            stop = following if 0 <= following < first + table.longest else first + table.longest
            words[first:stop] = IGNORED
            first = following


@dataclass(frozen=True)
class KnownRuns:
    """A `RunTable` that can go to workers."""

    sieve: SharedArray
    slots: SharedArray
    shortest: int
    longest: int

    @classmethod
    def of(
        cls, words: WordStore, documents: np.ndarray, shortest: int, longest: int, context: Context
    ) -> Self:
        """From documents of at least `shortest` words. A run is credited to the first that has it."""
        bits = int((words.word_counts(documents) - shortest + 1).sum()).bit_length()
        sieve = context.workspace.zeros(1 << max(bits - 2, 10), uint64)
        known = cls(sieve, context.workspace.zeros(2 << bits, uint64, (2,)), shortest, longest)
        context.observer.begin("Listing runs of words", len(documents), " documents")
        for some in arrays.slices(len(documents), 1024):
            _add_runs(words.store, documents[some], known.table)
            context.observer.advance(some.stop - some.start)
        return known

    @property
    def table(self) -> RunTable:
        return RunTable(self.sieve.array, self.slots.array, self.shortest, self.longest)

    def blank_out(self, words: Items) -> None:
        """Make every word of a known run `IGNORED`. All runs must be of one length."""
        _blank_out(self.table, words.values, words.offsets)
