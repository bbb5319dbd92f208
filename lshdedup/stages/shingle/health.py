"""Warning of what could not be read, but not too often, and of what is amiss with an index as a whole."""

from collections import Counter
from dataclasses import replace

import numpy as np

from lshdedup import arrays
from lshdedup.index.access import Writer
from lshdedup.index.catalog import FORMATS, Catalog
from lshdedup.index.corpus import Corpus, text_of
from lshdedup.observer import MOST_WARNINGS, Observer
from lshdedup.sources.decoding.compression import SUFFIXES
from lshdedup.sources.files.stamps import are_gone
from lshdedup.sources.formats import BY_EXTENSION


def warn_of_unread_files(catalog: Catalog, observer: Observer) -> None:
    if unread := catalog.unread:
        observer.warn(
            f"the index is not up to date: {unread:,} of its files are still to be read. "
            "Run `lshdedup update` with their sources, or `lshdedup forget` them."
        )


def warn_of_unknown_extras(catalog: Catalog, observer: Observer) -> None:
    """Format 1 stored no extras, nor which reader took a file."""
    files = np.flatnonzero(catalog.is_outdated & (catalog.facts["reader_version"] == 0))
    if not len(files):
        return
    is_rich = arrays.ends_with(arrays.take(catalog.paths, files), ["."], BY_EXTENSION, ["", *SUFFIXES])
    if count := np.count_nonzero(is_rich | (catalog.facts["format"][files] == FORMATS.index("mbox"))):
        observer.warn(
            f"an earlier lshdedup read {count:,} of the index's files without their pictures, attachments "
            "and comments, so documents that differ in those may pass for duplicates. "
            "Run `lshdedup update` with their sources."
        )


def warn_of_vanished_sources(catalog: Catalog, observer: Observer) -> None:
    sources = catalog.sources.unique()
    if len(gone := np.flatnonzero(are_gone(sources))):
        others = f" (nor do {len(gone) - 1:,} other sources)" if len(gone) > 1 else ""
        observer.warn(
            f"{text_of(sources[gone[0]].as_py())} no longer exists{others}, but the index still holds "
            "its documents. If it was moved or deleted, take it out with `lshdedup forget`.",
            repeated=True,  # to keep what is gone in an index may be just what a nightly job is for
        )


def warn_of_repeated_ids(corpus: Corpus, writer: Writer, observer: Observer) -> None:
    if len(hashes := corpus.repeated_id_hashes):
        example = corpus.own_ids(np.flatnonzero(corpus.columns("id_hash")[0] == hashes[0])[:1])[0]
        observer.warn(
            f"ids are repeated ({len(hashes):,} of them, such as {text_of(example.as_py())}), "
            "so the records that share one go by FILE:ROW.",
            repeated=len(hashes) <= writer.manifest.repeated_ids,
        )
    if len(hashes) != writer.manifest.repeated_ids:
        writer.manifest = replace(writer.manifest, repeated_ids=len(hashes))
        writer.commit()


class Failures:
    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self._all = self._new = 0
        self._remarks = Counter[str]()

    def warn(self, name: str, problem: object, repeated: bool) -> None:
        self._all += 1
        self._new += not repeated
        if (self._all if repeated else self._new) <= MOST_WARNINGS:
            self._observer.warn(f"skipped {name}: {problem}", repeated)

    def remark(self, kind: str, message: str) -> None:
        self._remarks[kind] += 1
        if self._remarks[kind] <= MOST_WARNINGS:
            self._observer.warn(message)

    def count(self, unnamed: int) -> None:
        self._all += unnamed
        self._new += unnamed

    def sum_up(self) -> None:
        if self._all > MOST_WARNINGS:
            message = f"{self._all:,} could not be read in all; --stats FILE lists each."
            self._observer.warn(message, repeated=self._new <= MOST_WARNINGS)
