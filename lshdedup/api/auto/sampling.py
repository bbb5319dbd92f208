"""A sample of texts in which pairs survive: a few ask, and their neighbours are looked for among all."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint8, uint64

from lshdedup import arrays
from lshdedup.families.items import PART_SHIFT, Items, Values
from lshdedup.families.jaccard import Jaccard
from lshdedup.families.kernels.shingling import hashed_items
from lshdedup.families.randomness import uniform
from lshdedup.families.texts import Texts
from lshdedup.index.corpus import Corpus
from lshdedup.native.instructions import array_at
from lshdedup.native.kernel import In, Out, Out2, kernel
from lshdedup.request.settings import MEGABYTE, Scheme
from lshdedup.workspace import Workspace

_LONGEST = 32 << 10  # bytes that are kept of a text
_ASKERS, _SAMPLE_BYTES = 2000, 8 * MEGABYTE  # the latter with their neighbours
_SCANNED_BYTES, _SHORTEST = 48 * MEGABYTE, 64  # a larger corpus is searched by the start of each text
_WORDS, _SLOT_SHIFT = Scheme(shingle="word:1"), 42
_HOLDERS, _RAREST = 64, 64  # listed for each word; words that an asker goes by
_PROMISING = 0.15  # of those, in one neighbour
# The nearest few, and ever fewer of the others, so that a large group shows its loosest pairs too.
_RANKS = np.unique(np.geomspace(1, 512, 24).astype(int64)) - 1


@kernel
def _copy(addresses: In[int64], sizes: In[int64], starts: In[int64], out: Out[uint8]) -> None:
    for row in range(len(sizes)):
        text, copy = array_at(addresses[row], sizes[row], uint8), out[starts[row] :]
        for byte in range(uint64(len(text))):
            copy[byte] = text[byte]


class TextKeeper(Jaccard):
    """Makes stage 1 store the start of each text, filled up with spaces, where it would store shingles."""

    def encode(self, values: Values, workspace: Workspace) -> Items:
        texts = Texts.of(values)
        sizes = np.minimum(texts.sizes, _LONGEST).astype(int64)
        offsets = arrays.offsets_from((sizes + 7) // 8)
        (kept := workspace.buffer("kept texts", 8 * int(offsets[-1]), uint8)).fill(ord(" "))
        _copy(texts.addresses, sizes, 8 * offsets, kept)
        return Items(kept.view(uint64), offsets)


def _kept_texts(corpus: Corpus) -> Texts:
    bases, places = corpus.sets.store
    addresses = bases[places[:, 0] >> PART_SHIFT] + 8 * (places[:, 0] & (1 << PART_SHIFT) - 1)
    return Texts(addresses, 8 * places[:, 1], np.zeros(len(places), bool), (corpus,))


@kernel
def _list_holders(
    words: In[uint64], offsets: In[int64], documents: In[int64], rows: In[int32], holders: Out2[int32]
) -> None:
    """For each word that has a row: how many documents hold it, and then the first of those."""
    for at, document in enumerate(documents):
        for word in words[offsets[at] : offsets[at + 1]]:
            row = rows[word >> uint64(_SLOT_SHIFT)]
            if row:
                count = holders[row, 0] = holders[row, 0] + 1
                if count <= _HOLDERS:
                    holders[row, count] = document


def _neighbours(
    texts: Texts, askers: np.ndarray, listed: np.ndarray, space: Workspace
) -> Iterator[tuple[np.ndarray, float]]:
    """Each asker's, by the rare words that they share, and the largest share of those that one holds."""
    words = hashed_items(texts.take(askers), _WORDS, space, distinct=True)
    slots, own_rows = np.unique(words.values >> uint64(_SLOT_SHIFT), return_inverse=True)
    rows = space.zeros(1 << 64 - _SLOT_SHIFT, int32).array
    rows[slots] = np.arange(len(slots)) + 1
    holders = space.zeros(len(slots) + 1, int32, (1 + _HOLDERS,)).array
    starts = replace(texts, sizes=np.minimum(texts.sizes, max(_SCANNED_BYTES // len(listed), _SHORTEST)))
    for some in np.split(listed, np.flatnonzero(np.diff(np.cumsum(starts.sizes[listed]) // MEGABYTE)) + 1):
        theirs = hashed_items(starts.take(some), _WORDS, space, distinct=True)
        _list_holders(theirs.values, theirs.offsets, some, rows, holders)

    counts = holders[:, 0].copy()
    for asker, own in zip(askers, np.split(own_rows + 1, words.offsets[1:-1]), strict=True):
        own = own[counts[own] > (holders[own, 1] == asker)]  # held by another
        own = own[np.argsort(counts[own], kind="stable")[:_RAREST]]
        weights, lengths = np.log1p(len(listed) / counts[own]), np.minimum(counts[own], _HOLDERS)
        entries = holders[own, 1:][np.arange(_HOLDERS) < lengths[:, None]]
        others, places = np.unique(entries, return_inverse=True)
        shared = np.bincount(places, weights.repeat(lengths)) * (others != asker)
        ranked = others[np.argsort(-shared / (texts.sizes[others] + texts.sizes[asker]), kind="stable")]
        ranks = _RANKS[np.count_nonzero(shared) > _RANKS]
        yield ranked[ranks], shared.max(initial=0) / max(weights.sum(), 1)


class Sample(NamedTuple):
    texts: Texts  # the askers first
    askers: int
    a: np.ndarray  # an asker, and
    b: np.ndarray  # one of its neighbours
    stands_for: np.ndarray  # so many pairs


def draw(corpus: Corpus, is_reference: np.ndarray, space: Workspace) -> Sample | None:
    """From a corpus that `TextKeeper` has made. None if it has no two texts to compare."""
    texts = _kept_texts(corpus)
    askers, listed = (np.flatnonzero(side & (texts.sizes > 0)) for side in (~is_reference, is_reference))
    listed = listed if is_reference.any() else askers
    if not (len(askers) and len(listed)) or corpus.count < 2:
        return None
    askers = askers[np.argsort(uniform(1, 12, len(askers)))[:_ASKERS]]
    askers = askers[np.cumsum(texts.sizes[askers]) < _SAMPLE_BYTES]
    is_taken, size, found = np.zeros(corpus.count, bool), 0, dict[int, np.ndarray]()
    for asker, (own, share) in zip(askers.tolist(), _neighbours(texts, askers, listed, space), strict=True):
        if (
            size > _SAMPLE_BYTES / 2 and share < _PROMISING
        ):  # where matches are few, the rest is kept for them
            continue
        found[asker], new = own, np.append(own, asker)
        size += texts.sizes[new[~is_taken[new]]].sum()
        is_taken[new] = True
        if size > _SAMPLE_BYTES:
            break
    is_taken[list(found)] = False
    taken, positions = np.append(list(found), np.flatnonzero(is_taken)), np.empty(corpus.count, int64)
    positions[taken] = np.arange(len(taken))
    a, b = np.arange(len(found)).repeat(list(map(len, found.values()))), np.concatenate(list(found.values()))
    stands_for = np.diff(_RANKS, prepend=-1)[np.arange(len(a)) - np.searchsorted(a, a)]
    return Sample(texts.take(taken), len(found), a, positions[b], stands_for)
