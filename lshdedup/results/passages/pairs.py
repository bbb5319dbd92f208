"""Passages and leaks as users get them: objects, and batches of rows."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.index.corpus import Corpus, text_of
from lshdedup.joins.runs.growing import PASSAGE, pair_starts
from lshdedup.joins.runs.leaks import Leaks
from lshdedup.joins.runs.store import WORD_BITS, WORD_MASK, WordStore
from lshdedup.joins.runs.windows import shares

PAIR_COLUMNS = ("a", "b", "a_covered", "b_covered")
_QUOTED_WORDS = 1 << 18  # in one batch
_LOG_BATCH = 1 << 12


@dataclass(frozen=True, slots=True)
class SharedPassage:
    """Where it stands in each text, in characters from 0, the end excluded. `words` and `text` are `a`'s."""

    a_start: int
    a_end: int
    b_start: int
    b_end: int
    words: int
    text: str | None = None

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}


@dataclass(frozen=True, slots=True)
class PassagePair:
    """Two documents, the share of each one's words that is in a passage, and the passages in `a`'s order."""

    a: str
    b: str
    a_covered: float
    b_covered: float
    passages: tuple[SharedPassage, ...]

    def as_json(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in PAIR_COLUMNS}
        return fields | {"passages": [each.as_json() for each in self.passages]}


def _table(corpus: Corpus, passages: np.ndarray, quote: bool) -> pa.RecordBatch:
    words, numbers = WordStore(corpus.sets), {name: passages[name] for name in PAIR_COLUMNS[2:]}
    for side in "ab":
        numbers[f"{side}_start"], numbers[f"{side}_end"] = words.characters(
            passages[side], passages[f"{side}_first"], passages[f"{side}_stop"]
        )
    numbers["words"] = (passages["a_stop"] - passages["a_first"]).astype(np.int64)
    columns = {side: corpus.ids(passages[side].astype(np.int64)) for side in "ab"}
    columns |= {name: arrays.from_numpy(values) for name, values in numbers.items()}
    if quote:
        columns["text"] = words.quotes(passages["a"], passages["a_first"], passages["a_stop"])
    return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))


def passage_tables(corpus: Corpus, passages: np.ndarray, quote: bool) -> Iterator[pa.RecordBatch]:
    """Rows of `PASSAGE` with ids and characters, in one batch or more. No pair is split."""
    if not (quote and len(passages)):
        yield _table(corpus, passages, quote)
        return
    starts = np.append(pair_starts(passages), len(passages))
    lengths = np.add.reduceat(passages["a_stop"] - passages["a_first"], starts[:-1], dtype=np.int64)
    for pairs in shares(lengths, _QUOTED_WORDS):
        yield _table(corpus, passages[starts[pairs.start] : starts[pairs.stop]], quote)


def most_covered(batches: Iterable[np.ndarray], count: int, either: bool) -> np.ndarray:
    """The rows of so many pairs, by the share of `a` that is covered, or of `either` document."""
    best = np.empty(0, PASSAGE)
    for batch in batches:
        rows = np.concatenate([best, batch])
        starts = pair_starts(rows)
        covered = np.maximum(rows["a_covered"][starts], rows["b_covered"][starts] * either)
        chosen = np.argsort(-covered, kind="stable")[:count]
        best = rows[arrays.ranges(starts[chosen], np.diff(starts, append=len(rows))[chosen])]
    return best


def leak_log(leaks: Leaks, corpus: Corpus, references: Corpus) -> Iterator[pa.RecordBatch]:
    """Each `id`, its reference as `keep`, and the words that `matched` there. At least one batch."""
    for some in arrays.slices(max(len(leaks.documents), 1), _LOG_BATCH):
        keepers, firsts = leaks.places[some] >> WORD_BITS, leaks.places[some] & WORD_MASK
        quotes = WordStore(references.sets).quotes(keepers, firsts, firsts + leaks.lengths[some])
        columns = [corpus.ids(leaks.documents[some]), references.ids(keepers), quotes]
        yield pa.RecordBatch.from_arrays(columns, ["id", "keep", "matched"])


def as_pairs(table: pa.RecordBatch) -> Iterator[PassagePair]:
    rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
    for (a, b, a_covered, b_covered), own in groupby(rows, lambda row: row[:4]):
        passages = tuple(SharedPassage(*row[4:9], *map(bytes.decode, row[9:])) for row in own)
        yield PassagePair(text_of(a), text_of(b), a_covered, b_covered, passages)
