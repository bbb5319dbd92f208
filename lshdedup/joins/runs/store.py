"""Documents as words in order, stored where an index has their shingles.

A document's items are a header (its words, and above 32 bits its bytes), each word's hash, each word's span,
and its text. So a passage can be placed and quoted without reading the file again.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy import int64, uint8, uint32, uint64

from lshdedup import arrays
from lshdedup.families.items import Items, Store
from lshdedup.families.kernels.hashing import content
from lshdedup.families.texts import Texts
from lshdedup.index.sets import ShingleSets
from lshdedup.joins.runs.spans import write_spans
from lshdedup.native.instructions import address_of, array_at
from lshdedup.native.kernel import In, Out, array_routine, kernel, routine, signed
from lshdedup.workspace import Workspace

WORD_BITS = 32  # a place is a document's number, and in so many bits below it a word's
WORD_MASK = (1 << WORD_BITS) - 1
_BASE = uint64(0xD1342543DE82EF95)  # of a run's hash, which can be moved along a text a word at a time


@routine
def word_count(store: Store, document: int) -> int:
    items = content(store, document)
    return signed(items[0]) & WORD_MASK if len(items) > 1 else 0  # a scan has its digest alone


@array_routine
def words_of(store: Store, document: int) -> np.ndarray:
    return array_at(address_of(content(store, document)) + 8, word_count(store, document), uint64)


@kernel
def _count_words(store: Store, counts: Out[int64]) -> None:
    for document in range(len(counts)):
        counts[document] = word_count(store, document)


@kernel
def _to_characters(store: Store, documents: In[int64], starts: Out[int64], ends: Out[int64]) -> None:
    for row in range(len(documents)):
        words = words_of(store, documents[row])
        spans = array_at(address_of(words) + 8 * len(words), 2 * len(words), uint32)
        starts[row], ends[row] = spans[2 * starts[row]], spans[2 * ends[row] - 1]


@kernel
def _pack(
    hashes: In[uint64],
    offsets: In[int64],
    addresses: In[int64],
    sizes: In[int64],
    starts: In[int64],
    items: Out[uint64],
) -> None:
    """All but the spans."""
    for row in range(len(sizes)):
        count = offsets[row + 1] - offsets[row]
        if count:
            own, words = items[starts[row] : starts[row + 1]], hashes[offsets[row] : offsets[row + 1]]
            own[0], own[len(own) - 1] = count | sizes[row] << WORD_BITS, 0
            for word in range(uint64(count)):
                own[word + uint64(1)] = words[word]
            text = array_at(addresses[row], sizes[row], uint8)
            copy = array_at(address_of(own) + 8 + 16 * count, sizes[row], uint8)
            for byte in range(uint64(len(text))):
                copy[byte] = text[byte]


def packed(texts: Texts, words: Items, workspace: Workspace) -> Items:
    """Texts and the hashes of their words, as they are stored. They last until this thread's next call."""
    counts = words.sizes
    starts = arrays.offsets_from(np.where(counts, 1 + 2 * counts + (texts.sizes + 7) // 8, 0))
    items = workspace.buffer("packed words", int(starts[-1]), uint64)
    _pack(words.values, words.offsets, texts.addresses, texts.sizes, starts, items)
    write_spans(texts, counts, items, starts[:-1] + 1 + counts)
    return Items(items, starts, counts)


@dataclass(frozen=True)
class WordStore:
    """The stored documents by their numbers, in a form that can go to workers."""

    sets: ShingleSets

    @property
    def store(self) -> Store:
        return self.sets.store

    def __len__(self) -> int:
        return len(self.sets)

    def word_counts(self, documents: np.ndarray | slice = slice(None)) -> np.ndarray:
        places = self.store.places[documents]
        _count_words(Store(self.store.bases, places), counts := np.empty(len(places), int64))
        return counts

    def characters(
        self, documents: np.ndarray, firsts: np.ndarray, stops: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Where some runs of words start and end in their texts."""
        starts, ends = firsts.astype(int64), stops.astype(int64)
        _to_characters(self.store, documents.astype(int64), starts, ends)
        return starts, ends

    def hashes(self, document: int) -> np.ndarray:
        items = self.sets.items_of(document).values
        return items[1 : 1 + (int(items[0]) & WORD_MASK)]

    def text(self, document: int) -> str:
        items = self.sets.items_of(document).values
        size, count = divmod(int(items[0]), 1 << WORD_BITS)
        return str(items[1 + 2 * count :].view(uint8)[:size].data, "utf-8", "replace")

    def quotes(self, documents: np.ndarray, firsts: np.ndarray, stops: np.ndarray) -> pa.Array:
        """Some runs of words as they are written, in UTF-8."""
        quotes, held, text = [b""] * len(documents), -1, ""
        rows = np.column_stack([documents, *self.characters(documents, firsts, stops), range(len(quotes))])
        for document, start, end, row in sorted(rows.tolist()):  # so that each text is decoded once
            if document != held:
                held, text = document, self.text(document)
            quotes[row] = text[start:end].encode()
        return arrays.binaries_of(quotes)


@routine
def with_word(run: uint64, word: uint64) -> uint64:
    return run * _BASE + word


@routine
def run_hash(words: In[uint64], first: int, length: int) -> uint64:
    run = uint64(0)
    for position in range(first, first + length):
        run = with_word(run, words[uint64(position)])
    return run


@routine
def first_weight(length: int) -> uint64:
    """What a run's first word is multiplied by. Take that product away, and the run is a word shorter."""
    weight = uint64(1)
    for _ in range(length - 1):
        weight *= _BASE
    return weight
