"""Which document of a group stays."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import LshdedupError, UsageError
from lshdedup.index.corpus import text_of
from lshdedup.observer import Observer
from lshdedup.request.settings import KEEP, LINKAGES, USUAL_KEEP
from lshdedup.results.originals import Originals
from lshdedup.sources.files.globs import glob_matcher

_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


@dataclass(frozen=True)
class KeepPolicy:
    keep: str = USUAL_KEEP
    prefer: Sequence[str] = ()
    keep_by: str | None = None
    linkage: str = "keeper"
    text_only: bool = False  # a document goes even if its keeper lacks its extras

    def __post_init__(self) -> None:
        if self.keep not in KEEP:
            raise UsageError(f"--keep must be one of {', '.join(KEEP)}, not {self.keep!r}.")
        if self.linkage not in LINKAGES:
            raise UsageError(f"--linkage must be one of {', '.join(LINKAGES)}, not {self.linkage!r}.")

    def best_first(
        self, originals: Originals, is_reference: np.ndarray, observer: Observer, largest_first: bool
    ) -> np.ndarray | None:
        """By reference, `prefer`, `keep_by`, `keep`, then source order. None if only the last applies.

        With `largest_first`, the number of shingles comes before source order, unless that was asked for.
        """
        keys = [~is_reference] if is_reference.any() else []
        if self.prefer:
            globs = [self.prefer] if isinstance(self.prefer, str) else list(self.prefer)
            keys.append(_preference(originals, globs))
            for unused in np.setdiff1d(np.arange(len(globs)), keys[-1]):
                observer.warn(f"--prefer {globs[unused]} favours no document. Check it against the ids.")
        if self.keep_by:
            keys.append(_field_rank(originals, self.keep_by))
        corpus = originals.corpus
        if self.keep in ("longest", "shortest"):
            lengths = corpus.columns("bytes")[0]
            keys.append(~lengths if self.keep == "longest" else lengths)
        elif self.keep in ("newest", "oldest"):
            times = corpus.spread(corpus.catalog.facts["modified"])
            keys.append(-times if self.keep == "newest" else times)
        if largest_first and (self.keep is USUAL_KEEP or self.keep != "first"):
            keys.append(-corpus.sets.sizes)
        return np.lexsort(keys[::-1]) if keys else None


def _preference(originals: Originals, globs: Sequence[str]) -> np.ndarray:
    """The position of the first glob that matches a document's file, or a record's id."""
    corpus, matchers = originals.corpus, [glob_matcher((glob, glob.rstrip("/") + "/*")) for glob in globs]

    def position(*names: str) -> int:
        return next((at for at, matches in enumerate(matchers) if any(map(matches, names))), len(matchers))

    names, paths = (
        map(text_of, column.to_pylist()) for column in (corpus.catalog.names, corpus.catalog.paths)
    )
    # Only an absolute glob sees the absolute path, or a folder above the source could match everything.
    by_file = (
        map(position, names, paths) if any(glob.startswith("/") for glob in globs) else map(position, names)
    )
    ranks = corpus.spread(np.fromiter(by_file, np.int32, len(corpus.catalog)))
    for chunk in arrays.slices(corpus.count if corpus.has_records else 0, 1 << 16):
        by_id = np.fromiter(map(position, corpus.id_texts(np.arange(chunk.start, chunk.stop))), np.int32)
        ranks[chunk] = np.minimum(ranks[chunk], by_id)
    return ranks


def _comparable(values: pa.Array) -> pa.Array:
    """Numbers if most of the values are, and else text, in which ISO dates sort properly."""
    import pyarrow.compute as pc

    with suppress(pa.ArrowInvalid):
        return values.cast(pa.large_string()).cast(pa.int64())
    is_number = pc.match_substring_regex(values, _NUMBER)
    if 2 * is_number.true_count < len(values) - values.null_count:
        return values
    return (
        pc.if_else(is_number, values, pa.nulls(len(values), values.type))
        .cast(pa.large_string())
        .cast(pa.float64())
    )


def _field_rank(originals: Originals, keep_by: str) -> np.ndarray:
    """0 for the highest value, or with `:min` the lowest. A document with no value comes last."""
    import pyarrow.compute as pc

    field, _, end = keep_by.rpartition(":") if keep_by.endswith((":min", ":max")) else (keep_by, "", "max")
    corpus, found = originals.corpus, list(originals.field_values(field))
    numbers, values = [documents for documents, _ in found], [own for _, own in found]
    ranks = np.full(corpus.count, corpus.count + 1)
    if any(map(len, numbers)):
        comparable = _comparable(pa.concat_arrays(values))
        order = "ascending" if end == "min" else "descending"
        is_valid = ~arrays.null_mask(comparable)
        found_ranks = pc.rank(comparable.drop_null(), sort_keys=order, tiebreaker="dense")
        ranks[np.concatenate(numbers)[is_valid]] = arrays.to_numpy(found_ranks)
    elif corpus.count:
        raise LshdedupError(
            f"no record has a value in the field {field!r}. Check --keep-by, or use --keep for files."
        )
    return ranks
