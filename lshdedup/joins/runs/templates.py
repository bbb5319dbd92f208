"""Text that many documents hold: more likely a question, a form or an instruction than anything copied."""

from collections.abc import Iterator

import numpy as np
from numpy import int64

from lshdedup.joins.runs.hits import Matched
from lshdedup.joins.runs.store import WORD_BITS, WORD_MASK, WordStore
from lshdedup.joins.runs.windows import rows_of

_QUOTED = 200  # characters
_MOST_TOLD = 3
_ADVICE = "put it in a file and give that to --ignore"


def _many_of(documents: int) -> int:
    """How many holders make a template: a quarter of a few documents, but two may well be a copy."""
    return min(max(-(-documents // 4), 3), 10)


def _holders(matched: Matched, least: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The places of windows with so many holders or more: their own document, and each partner."""
    for bucket in matched.buckets:
        asking, repeats = rows_of(bucket.asking, 4), rows_of(bucket.listed, 2)[:, 1]
        asking = asking[asking[:, 2] - asking[:, 1] + 1 >= least]
        documents = np.concatenate(([0], np.cumsum(1 / repeats)))
        holders = np.rint(documents[asking[:, 2]] - documents[asking[:, 1]]).astype(int64) + 1
        yield asking[holders >= least, 0], holders[holders >= least]


def _stretches(places: np.ndarray) -> list[np.ndarray]:
    places = np.sort(places)
    return np.split(places, np.flatnonzero(np.diff(places) != 1) + 1)


def _quote(words: WordStore, stretch: np.ndarray, length: int) -> str:
    first = stretch[:1] & WORD_MASK
    written = words.quotes(stretch[:1] >> WORD_BITS, first, first + len(stretch) + length - 1)[0].as_py()
    text = " ".join(written.decode().split())
    return f'"{text}"' if len(text) <= _QUOTED else f'"{text[:_QUOTED]}..."'


def template_hint(matched: Matched, listed: int) -> str | None:
    """For the longest of the texts with the most holders. `listed` documents could be found to hold one."""
    most, places = _many_of(listed), [np.empty(0, int64)]
    for own, holders in _holders(matched, most):
        if holders.max(initial=0) > most:
            most, places = int(holders.max()), []
        places.append(own[holders == most])
    if not len(longest := max(_stretches(np.concatenate(places)), key=len)):
        return None
    quote = _quote(matched.job.words, longest, matched.job.length)
    return f"At least {most:,} documents hold {quote}. If that is a question or a template, {_ADVICE}."


def boilerplate_warnings(references: Matched, count: int, leaks: np.ndarray) -> Iterator[str]:
    """From `count` references matched with one another, and the place in them of each leak's run."""
    found = list(_holders(references, min(_many_of(count), max(count, 2))))
    places, holders = (np.concatenate([np.empty(0, int64), *(each[n] for each in found)]) for n in (0, 1))
    leaks = leaks[np.isin(leaks, places)]
    for _ in range(_MOST_TOLD):
        if not len(leaks):
            return
        distinct, times = np.unique(leaks, return_counts=True)
        place = distinct[times.argmax()]
        held = holders[places == place][0]
        near = places[(holders >= held) & (places >> WORD_BITS == place >> WORD_BITS)]
        stretch = next(each for each in _stretches(near) if place in each)
        is_for_it = np.isin(leaks, stretch)
        yield (
            f"{held:,} reference texts share {_quote(references.job.words, stretch, references.job.length)}, "
            f"which is enough to drop {is_for_it.sum():,} of the documents. If that is an instruction or a "
            f"template, {_ADVICE}, so that only real leaks go."
        )
        leaks = leaks[~is_for_it]
