"""What `--same` asks two documents to agree in, as a key for each document."""

from contextlib import suppress

import numpy as np

from lshdedup.arrays import classes_of
from lshdedup.errors import LshdedupError
from lshdedup.families.kernels.hashing import hashes_of
from lshdedup.families.randomness import mixed
from lshdedup.index.corpus import Corpus
from lshdedup.observer import Observer
from lshdedup.request import Request
from lshdedup.results.originals import Originals
from lshdedup.results.relations.traits import StoredTraits
from lshdedup.sources.content import ExtraKind


def same_details(request: Request, traits: StoredTraits, originals: Originals) -> np.ndarray | None:
    """Like a key, but the same from run to run, whatever other documents there are. 0 if not known."""
    if not request.same:
        return None
    corpus, details = originals.corpus, np.zeros(originals.corpus.count, np.uint64)
    if request.equality or request.needs_wording:
        for column in traits.identities(np.arange(corpus.count)).T:
            details = mixed(details + column)
    if request.needs_wording:
        traits.learn_wording(np.flatnonzero(corpus.columns("size")[0]))
        [wording] = corpus.columns("text_digest" if request.equality else "numbers_digest")
        details = np.where(wording != 0, wording + traits.extras.digests() * bool(request.equality), details)
    with suppress(LshdedupError):  # `same_keys` will report it, if anything is new
        for field in sorted(request.same_fields):
            details = mixed(details + _field_digests(originals, field))
        return details
    return np.zeros_like(details)


def same_keys(
    request: Request, traits: StoredTraits, originals: Originals, comparable: np.ndarray, observer: Observer
) -> tuple[np.ndarray | None, np.ndarray]:
    """The key of each document, if any is asked for, and which of the comparable ones have one."""
    corpus, parts = originals.corpus, []

    def warn(documents: np.ndarray, what: str) -> None:
        if documents.any():
            example = corpus.id_texts(np.flatnonzero(documents)[:1])[0]
            observer.warn(f"some documents ({np.count_nonzero(documents):,}, such as {example}) {what}")

    if request.needs_wording:
        traits.learn_wording(np.flatnonzero(comparable))
        is_unknown = comparable & (corpus.columns("text_digest")[0] == 0) & (corpus.columns("bytes")[0] > 0)
        fix = "They have changed or gone, or an earlier lshdedup read them. Run again with their sources."
        warn(is_unknown, f"cannot be read again for --same, and match only their copies. {fix}")
    if request.equality:
        parts.append(equality_classes(traits, corpus, request.equality == "text").astype(np.uint64))
    elif "numbers" in request.same:
        numbers = corpus.columns("numbers_digest")[0]
        parts.append(
            np.where(numbers != 0, numbers, equality_classes(traits, corpus, False).astype(np.uint64))
        )
    for field in request.same_fields:
        parts.append(values := _field_digests(originals, field))
        warn(comparable & (values == 0), f"have no value in {field!r}, so they match nothing.")
        comparable = comparable & (values != 0)
    if not parts:
        return None, comparable
    return mixed(classes_of(*parts).astype(np.uint64)) if len(parts) > 1 else mixed(parts[0]), comparable


def equality_classes(traits: StoredTraits, corpus: Corpus, by_text: bool) -> np.ndarray:
    """For each document, the first that is identical to it, or that has the same text."""
    everyone = np.arange(corpus.count)
    identities = traits.identities(everyone)
    identical = np.where(identities[:, 2] != 0, classes_of(*identities.T), everyone)
    if not by_text:
        return identical
    texts, shingles, sizes = corpus.columns("text_digest", "fingerprint_low", "size")
    others, links = traits.extras.without(ExtraKind.LINKS), traits.extras.only(ExtraKind.LINKS)
    alike = classes_of(texts, shingles, others.digests())
    if len(links.values):
        alike = _parted_by_links(alike, links.digests())
    return np.where((texts != 0) & (sizes > 0), alike, everyone)[identical]


def _parted_by_links(classes: np.ndarray, links: np.ndarray) -> np.ndarray:
    """A document without links could go with any of its class, and goes with the first that has some."""
    linking, first_links = np.flatnonzero(links), np.zeros_like(links)
    with_links, firsts = np.unique(classes[linking], return_index=True)
    first_links[with_links] = links[linking[firsts]]
    return classes_of(classes, np.where(links != 0, links, first_links[classes]))


def _field_digests(originals: Originals, field: str) -> np.ndarray:
    """0 for a document that has no value."""
    digests = np.zeros(originals.corpus.count, np.uint64)
    for documents, values in originals.field_values(field):
        digests[documents] = hashes_of(values) | np.uint64(1)
    if len(digests) and not digests.any():
        raise LshdedupError(f"no record has a value in the field {field!r}. Check --same field:{field}.")
    return digests
