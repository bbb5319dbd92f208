"""Which document of a group stays."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.errors import LshdedupError
from lshdedup.index.corpus import Corpus, text_of
from lshdedup.index.extras import ExtraLists
from lshdedup.observer import Observer
from lshdedup.request import Request
from lshdedup.results.originals import Originals
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.files.globs import names_or_holds
from lshdedup.sources.versions import READERS
from lshdedup.system.paths import is_absolute

_TRASHED = re.compile(rb"[:;!]2,[A-S]*T[A-Za-z]*$")


def best_first(
    request: Request, originals: Originals, is_reference: np.ndarray, observer: Observer
) -> np.ndarray | None:
    """By reference, being live, `prefer`, `keep_by`, `keep`, then source order. None for only the last.

    With `contained`, the number of shingles comes before source order, unless that was asked for.
    """
    corpus, keys = originals.corpus, [~is_reference] if is_reference.any() else []
    if (is_deleted := deleted_mail(corpus)).any():
        keys.append(is_deleted)
    if globs := request.prefer:
        keys.append(_preference(originals, globs))
        for unused in np.setdiff1d(np.arange(len(globs)), keys[-1]):
            observer.warn(f"--prefer {globs[unused]} favours no document. Check it against the ids.")
    if request.keep_by:
        keys.append(_field_rank(originals, request.keep_by, observer))
    if request.keep in ("longest", "shortest"):
        lengths = corpus.columns("bytes")[0]
        keys.append(~lengths if request.keep == "longest" else lengths)
    elif request.keep in ("newest", "oldest"):
        times = corpus.spread(corpus.catalog.facts["modified"])
        keys.append(-times if request.keep == "newest" else times)
    if request.contained and request.keep != "first":
        keys.append(-corpus.sets.sizes)
    return np.lexsort(keys[::-1]) if keys else None


def deleted_mail(corpus: Corpus) -> np.ndarray:
    """Which documents are flagged so: within a mailbox, or by their name in a Maildir."""
    catalog = corpus.catalog
    mails = np.flatnonzero(catalog.facts["reader"] == READERS.index("mail"))
    is_trashed = np.zeros(len(catalog), bool)
    is_trashed[mails] = [
        bool(_TRASHED.search(name)) for name in arrays.take(catalog.names, mails).to_pylist()
    ]
    is_deleted = corpus.spread(is_trashed)
    if (catalog.facts["reader"] == READERS.index("mbox")).any():
        is_deleted[ExtraLists.stored_in(corpus).only(ExtraKind.DELETED).owners()] = True
    return is_deleted


def _preference(originals: Originals, globs: Sequence[str]) -> np.ndarray:
    """The position of the first glob that matches a document's file, or a record's id."""
    corpus, matchers = originals.corpus, list(map(names_or_holds, globs))

    def position(*names: str) -> int:
        return next((at for at, matches in enumerate(matchers) if any(map(matches, names))), len(matchers))

    names, paths = (
        map(text_of, column.to_pylist()) for column in (corpus.catalog.names, corpus.catalog.paths)
    )
    # Only an absolute glob sees the absolute path, or a folder above the source could match everything.
    by_file = (
        map(position, names, paths) if any(is_absolute(glob) for glob in globs) else map(position, names)
    )
    ranks = corpus.spread(np.fromiter(by_file, np.int32, len(corpus.catalog)))
    for chunk in arrays.slices(corpus.count if corpus.has_records else 0, 1 << 16):
        by_id = np.fromiter(map(position, corpus.id_texts(np.arange(chunk.start, chunk.stop))), np.int32)
        ranks[chunk] = np.minimum(ranks[chunk], by_id)
    return ranks


def _field_rank(originals: Originals, keep_by: str, observer: Observer) -> np.ndarray:
    """0 for the highest value, or with `:min` the lowest. A document with no value comes last."""
    field, _, end = keep_by.rpartition(":") if keep_by.endswith((":min", ":max")) else (keep_by, "", "max")
    corpus, found = originals.corpus, list(originals.field_values(field))
    numbers, texts = [documents for documents, _ in found], [own for _, own in found]
    ranks = np.full(corpus.count, corpus.count + 1)
    if any(map(len, numbers)):
        values = _comparable(pa.concat_arrays(texts), originals, field, observer)
        is_valid = ~np.isnan(values)
        distinct, rising = np.unique(values[is_valid], return_inverse=True)
        ranks[np.concatenate(numbers)[is_valid]] = rising if end == "min" else len(distinct) - 1 - rising
    elif corpus.count:
        raise LshdedupError(
            f"no record has a value in the field {field!r}. Check --keep-by, or use --keep for files."
        )
    return ranks


def _comparable(texts: pa.Array, originals: Originals, field: str, observer: Observer) -> np.ndarray:
    """Numbers in the order of the values, or NaN."""
    from lshdedup.sources.notation import quantities
    from lshdedup.sources.records.binary.categories import ordered_categories

    def warn(problem: str) -> None:
        observer.warn(f"--keep-by {field}: {problem}.")

    files = np.flatnonzero(originals.corpus.catalog.facts["format"]).tolist()
    if order := ordered_categories(map(originals.record_file, files), field):
        places = arrays.positions_in(texts, arrays.binaries_of(order))
        if places.min() >= 0:
            return places
    if not (found := quantities(texts)):
        warn("most values are neither numbers, dates nor ordered categories, so they rank alphabetically")
        return arrays.to_numpy(pc.rank(texts, tiebreaker="dense"))
    if found.unread is not None:
        text = texts[found.unread].as_py().decode()
        warn(f"most values are {found.kind}, so records with others, such as {text!r:.60}, come last")
    if found.ambiguous is not None:
        text, value = texts[found.ambiguous].as_py().decode(), found.values[found.ambiguous]
        taken = f"{value:.15g}" if found.kind == "numbers" else np.datetime64(int(value), "s").astype("M8[D]")
        warn(f"{text!r} is ambiguous, and was read as {taken}. If that is wrong, rewrite the column")
    return found.values
