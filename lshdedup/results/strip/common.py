"""Which lines are common, and which documents hold them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.families.texts import Texts
from lshdedup.index.corpus import Corpus
from lshdedup.index.parts import Part
from lshdedup.results.originals import Originals
from lshdedup.results.strip.lines import SHORT, Lines
from lshdedup.stages.context import Context
from lshdedup.stages.shingle.digests import value_digests
from lshdedup.workspace import SharedArray


def _held(common: SharedArray, part: Part) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which common lines the part holds, the row of each, and how many long lines each row has."""
    (hashes, offsets), known = part.items(), common.array
    places = np.searchsorted(known, hashes)
    found = np.flatnonzero(known.take(places, mode="clip") == hashes)
    long_lines = np.diff(arrays.offsets_from(hashes != SHORT)[offsets])
    return places[found], np.searchsorted(offsets, found, "right") - 1, long_lines


@dataclass(frozen=True)
class CommonLines:
    hashes: SharedArray  # sorted
    counts: np.ndarray  # of each one's holders
    examples: np.ndarray  # the first holder of each
    holders: np.ndarray  # of any of them, in order
    emptied: np.ndarray  # those that have no other long line

    @classmethod
    def of(cls, corpus: Corpus, most_holders: int, context: Context) -> Self:
        context.observer.begin("Counting lines", 0, "")
        every = context.workspace.store((part.items()[0] for part in corpus.parts), np.uint64).array
        every.sort()
        every = every[np.searchsorted(every, SHORT, "right") :]
        early, late = every[:-most_holders], every[most_holders:]
        found = (np.unique(late[some][early[some] == late[some]]) for some in arrays.slices(len(late)))
        hashes = context.workspace.store([np.unique(np.concatenate([every[:0], *found]))], np.uint64)
        counts = np.searchsorted(every, hashes.array, "right") - np.searchsorted(every, hashes.array)
        examples, (holds, is_emptied) = np.full(len(counts), corpus.count), np.zeros((2, corpus.count), bool)
        held = context.engine.map(_held, context.engine.share(hashes), corpus.parts if len(counts) else ())
        for position, (lines, rows, long_lines) in enumerate(held):
            numbers = corpus.sets.numbers_in(position).astype(np.int64)
            np.minimum.at(examples, lines, numbers[rows])
            holds[numbers[rows]] = True
            is_emptied[numbers] = np.bincount(rows, minlength=len(numbers)) == long_lines
        return cls(hashes, counts, examples, np.flatnonzero(holds), np.flatnonzero(holds & is_emptied))

    def log(self, originals: Originals) -> Iterator[pa.RecordBatch]:
        """Each `line` with its `count`, in the order in which they first occur. At least one batch."""
        known, is_due = self.hashes.array, np.ones(len(self.counts), bool)
        texts = (text.encode() for _, text in originals.texts(self.examples, 1 << 31, marked=True))
        while True:
            lines = Lines.of(Texts.of(some := list(islice(texts, 1000)))).trimmed
            found = np.flatnonzero(arrays.contains(known, hashes := value_digests(lines)))
            found = found[np.sort(np.unique(hashes[found], return_index=True)[1])]
            places = np.searchsorted(known, hashes[found])
            found, places = found[is_due[places]], places[is_due[places]]
            is_due[places] = False
            columns = arrays.binaries_of(lines.take(found).to_list()), arrays.from_numpy(self.counts[places])
            yield pa.RecordBatch.from_arrays([*columns], ["line", "count"])
            if not some:
                return
