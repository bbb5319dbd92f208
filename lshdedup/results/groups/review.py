"""Which duplicates of reviewed groups are still what a person saw, and have a keeper that still is too."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lshdedup.errors import LshdedupError, UnreadableError
from lshdedup.families import Family, family_for
from lshdedup.families.items import Store
from lshdedup.families.texts import Texts
from lshdedup.results.groups.digests import row_digests
from lshdedup.results.groups.following import Followed, Standing
from lshdedup.results.groups.model import Group, Match
from lshdedup.results.originals import Originals
from lshdedup.results.relations.relation import are_identical
from lshdedup.results.relations.traits import StoredTraits
from lshdedup.sources.records import RecordFile
from lshdedup.stages.pairs import Pairs
from lshdedup.storage import place_at

_ROUNDING = 5e-6  # saved figures have six decimals
# A groups file does not say which shingles it was made with.
_USUAL_SHINGLES = [f"{unit}:{size}" for size in range(2, 10) for unit in ("char", "word")] + ["word:1"]


@dataclass(frozen=True)
class Review:
    """Each listed duplicate as `b` and its keeper as `a`, either -1 if it is not among the documents."""

    listed: list[tuple[Group, Match]]
    pairs: Pairs
    has_changed: np.ndarray  # the duplicate or its keeper, as far as can be told

    @classmethod
    def of(cls, followed: Followed, family: Family) -> "Review":
        listed = [
            (group, each) for group in followed.roster.with_duplicates.values() for each in group.duplicates
        ]
        own = np.flatnonzero(followed.standings == Standing.DUPLICATE)
        keepers, shingled = followed.keepers[own], followed.digests.shingled
        a, b, originals = followed.documents[keepers], followed.documents[own], Originals.of(shingled)
        sets, figures = shingled.corpus.sets, np.array([match.similarity for _, match in listed], float)
        scores = measured(family, sets.store, sets.sizes, a, b)

        has_changed = (b < 0) & (followed.named[own] >= 0) | _are_outdated(a, originals)
        # Of a pair that was written by hand, with neither digests nor a figure, there is nothing to check.
        is_checked = (followed.wanted[keepers] != 0) | ~np.isnan(figures)
        has_changed |= (b >= 0) & (a < 0) & is_checked & (followed.named[keepers] >= 0)
        is_there = _Elsewhere(originals)
        for at in np.flatnonzero((b >= 0) & (a < 0) & is_checked & ~has_changed).tolist():
            has_changed[at] = not is_there(listed[at][0], int(b[at]))
        is_plain = (followed.wanted[keepers] == 0) | (followed.wanted[own] == 0)
        if len(due := np.flatnonzero(is_plain & (a >= 0) & (b >= 0) & ~np.isnan(figures))):
            matches = [listed[at][1] for at in due.tolist()]
            has_changed[due] |= ~_measure_the_same(Pairs(a, b, scores)[due], matches, family, followed)

        # Whoever swaps a keeper leaves the figures for the old one behind.
        figures[[at for at, each in enumerate(listed) if _is_for_another_keeper(*each)]] = math.nan
        is_exact = np.isnan(figures) | (abs(family.similarity(scores) - figures) < _ROUNDING)
        is_exact |= is_plain & (family.similarity(scores) > figures)
        scores = np.where(is_exact, scores, family.score(figures))
        scores[is_exact & ~is_plain & (family.similarity(scores) == 0)] = math.nan  # by other shingles, then
        return cls(listed, Pairs(a, b, scores), has_changed)


def _is_for_another_keeper(group: Group, match: Match) -> bool:
    """The keeper that `groups` chose is listed first."""
    first = next(iter(group.files if group.keep in group.files else group.digests), group.keep)
    return group.keep in (group.files or group.digests) and first not in (group.keep, match.id)


def measured(family: Family, store: Store, sizes: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    scores, known = np.full(len(a), math.nan), np.flatnonzero((a >= 0) & (b >= 0))
    if len(known := known[(sizes[a[known]] > 0) & (sizes[b[known]] > 0)]):
        scores[known] = family.measure(store, a[known], store, b[known], -math.inf)
    return scores


def _are_outdated(documents: np.ndarray, originals: Originals) -> np.ndarray:
    """An index may still hold a file that has changed or gone."""
    files, is_outdated = originals.corpus.files_of(documents[documents >= 0]), np.zeros(len(documents), bool)
    is_current = np.zeros(len(originals.corpus.catalog), bool)
    for file in np.unique(files).tolist():
        with suppress(LshdedupError):
            originals.require_unchanged(file)
            is_current[file] = True
    is_outdated[documents >= 0] = ~is_current[files]
    return is_outdated


def _measure_the_same(pairs: Pairs, matches: list[Match], family: Family, followed: Followed) -> np.ndarray:
    """For groups without digests: which pairs give their figures again, by the shingles that fit most."""
    shingled, context = followed.digests.shingled, followed.digests.context
    figures = np.array(
        [1 / (1 / m.a_in_b + 1 / m.b_in_a - 1) if m.a_in_b and m.b_in_a else m.similarity for m in matches]
    )
    fits = [abs(family.similarity(pairs.scores) - figures) < _ROUNDING]
    # Two that have ids of their own are still the same two if they are closer now. Two rows need not be.
    rows = shingled.corpus.rows_of(pairs.b).tolist()
    has_own_id = [not each.id.endswith(f":{row}") for each, row in zip(matches, rows, strict=True)]
    fits[0] |= (family.similarity(pairs.scores) > figures) & has_own_id
    if not fits[0].all() and family.scheme.is_shingled:
        documents, (a, b) = np.unique([pairs.a, pairs.b], return_inverse=True)
        found = dict(Originals.of(shingled).texts(documents, 1 << 30))
        texts = Texts.of([found.get(document, "").encode() for document in documents.tolist()])
        for shingle in _USUAL_SHINGLES:
            other = family_for(replace(family.scheme, shingle=shingle), family.target)
            items = other.encode(texts, context.workspace)
            is_equal = abs(measured(other, items.store(), items.sizes, a, b) - figures) < _ROUNDING
            fits.append(np.where(figures < 1, is_equal, fits[0]))  # long texts can share every short shingle
    identical = are_identical(*map(StoredTraits(shingled, context).identities, (pairs.a, pairs.b)))
    return max(fits, key=np.count_nonzero) & (identical | [each.relation != "identical" for each in matches])


class _Elsewhere:
    """Whether a keeper that is outside the sources, as a reference is, still lies where its group says."""

    def __init__(self, originals: Originals) -> None:
        self._originals, self._digests = originals, cache(self._digests_at)

    def __call__(self, group: Group, duplicate: int) -> bool:
        file, digest = group.files.get(group.keep), group.digest(group.keep)
        if not (digest and (path := file.path if file else group.keep_in)):
            return False
        corpus = self._originals.corpus
        options = corpus.catalog.facts["options"][corpus.files_of(np.array([duplicate]))[0]]
        return digest in self._digests(path, file is not None, int(options))

    def _digests_at(self, path: str, is_whole: bool, options: int) -> set[str]:
        place, reading = place_at(path).resolved(), self._originals.options[options][0]
        with suppress(OSError, ValueError, UnreadableError):
            if not place.may_be_file() or self._originals.corpus.catalog.holds(place.text):
                return set()
            if is_whole:
                return {place.digest()}
            if records := RecordFile.at(path, path, reading):
                found = row_digests(records)
                return {f"{digest:016x}" for _, digests in found for digest in digests.tolist()}
        return set()
