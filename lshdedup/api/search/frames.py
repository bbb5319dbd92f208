"""One call for a table in memory, which gives one of the same kind back."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.api.search import Search
from lshdedup.api.search.losses import warn_of_losses
from lshdedup.errors import LshdedupError, UsageError
from lshdedup.index.corpus import Corpus
from lshdedup.results.filter.annotations import Annotations
from lshdedup.results.filter.removals import Removals
from lshdedup.sources.files.named import STANDARD_INPUT, TABLE
from lshdedup.sources.frames.kinds import Frame, column_frame, table_frame
from lshdedup.sources.records.labels import SCHEMA, earlier_places

Table = TypeVar("Table")

_FOR_FILES = ("files", "new")


def deduplicate(table: Table, *, against: Any = None, passages: int | None = None, **options: Any) -> Table:
    """The rows that `filter` would keep, as a table of the same kind, with the same types and index.

    `table` is from pandas, Polars, Arrow or `datasets`, or is one column, or a list of texts or of dicts.
    `against` is another, or paths. With `passages`, a row goes if it shares a run of so many words with
    `against`. The other keywords are those of `Search`.
    """
    frame, against = _frames(table, against, options)
    if passages is not None:
        return frame.only(_without_leaks(frame, against, passages, options))
    with Search(frame, against=against, **options) as search:
        matching, removed = search._matching, search._grouped.duplicates
        kept = frame.only(_all_but(removed.b, matching.corpus, frame))
        warn_of_losses(matching, removed)
        matching.settle(removed)
    return kept


def annotate(table: Any, *, against: Any = None, **options: Any) -> Any:
    """Every row, with `duplicate_group`, `duplicate_of` and `duplicate_similarity`. See `deduplicate`.

    One column gives a table of its own library, and a list gives a list of dicts.
    """
    frame, against = _frames(table, against, options)
    earlier_places(frame.names, "the table")  # which refuses to write over the caller's own
    with Search(frame, against=against, **options) as search:
        corpus = search._matching.corpus
        annotations = Annotations(corpus, search._pipeline.family, Removals(search._grouped.duplicates))
        documents = documents_of(corpus, frame)
        labels = [annotations.columns(documents[some]) for some in arrays.slices(len(documents))]
        labelled = frame.with_labels(pa.Table.from_batches(labels, SCHEMA))
        search._matching.settle(search._grouped.duplicates)
    return labelled


def _without_leaks(frame: Frame, against: Any, passages: int, options: Mapping[str, Any]) -> np.ndarray:
    from lshdedup.api.passages.decontaminating import Decontamination

    with Decontamination(frame, against=against, passages=passages, **options) as job:
        corpus = job._compared[0].corpus
        return _all_but(job.leaks.documents, corpus, frame)


def frame_of(table: Any, options: Mapping[str, Any]) -> Frame:
    unfit = _FOR_FILES if options.get("append") else ("index", "rebuild", *_FOR_FILES)
    if unusable := [name for name in unfit if options.get(name)]:
        raise UsageError(f"`{unusable[0]}` does not go with a table that is given back. Use `Search`.")
    if (frame := table_frame(table) or column_frame(table)) is None:
        raise UsageError(
            "Give a table from pandas, Polars, Arrow or datasets, or a list of texts or of dicts. "
            "For files, `Search` writes the copy, as do `split` and `strip` with an `output`."
        )
    return frame


def _frames(table: Any, against: Any, options: Mapping[str, Any]) -> tuple[Frame, Any]:
    """A list in `against` holds paths, unless the table is a list or a column of texts too."""
    frame = frame_of(table, options)
    if against is None:
        return frame, ()
    holds_paths = isinstance(against, list | tuple) and not frame.is_column
    return frame, against if holds_paths else column_frame(against) or against


def documents_of(corpus: Corpus, frame: Frame) -> np.ndarray:
    """That of each row."""
    is_own = corpus.spread(corpus.catalog.from_source(STANDARD_INPUT.encode()))
    documents = np.flatnonzero(is_own)
    if len(documents) != frame.count or not corpus.rows_of(documents).all():
        fault = next(each for each in corpus.skipped(but=~is_own) if each.id == TABLE)
        raise LshdedupError(f"cannot read the table: {fault.detail}.")
    return documents


def _all_but(dropped: np.ndarray, corpus: Corpus, frame: Frame) -> np.ndarray:
    is_kept = np.ones(corpus.count, bool)
    is_kept[dropped] = False
    return is_kept[documents_of(corpus, frame)]
