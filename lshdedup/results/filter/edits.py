"""What a copy can do about duplicates: leave them out, or mark them. `results.strip` has a third edit."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO, TypeVar

import mmh3
import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError
from lshdedup.observer import Observer
from lshdedup.results.filter.annotations import Annotations
from lshdedup.results.filter.omissions import first_few
from lshdedup.results.originals import Originals
from lshdedup.sources.records.labels import Labels
from lshdedup.sources.records.sheets.grid import Grid

if TYPE_CHECKING:
    from lshdedup.sources.records.sheets.revision import Revision

Tabular = TypeVar("Tabular", Grid, "Revision")


class Edit(ABC):
    adds_columns = False
    rewrites_documents = False  # or else a changed file that is one document is left out

    def __init__(self, originals: Originals, documents: np.ndarray) -> None:
        """The sorted `documents` are those that change."""
        self.originals, self._documents = originals, documents
        self._bounds = np.searchsorted(documents, originals.corpus.file_starts)
        self.changed = np.flatnonzero(np.diff(self._bounds))  # the files that are not copied as they are

    def rows(self, file: int) -> np.ndarray:
        return self.originals.corpus.rows_of(self._documents[self._bounds[file] : self._bounds[file + 1]])

    @abstractmethod
    def write(self, file: int, out: BinaryIO) -> list[str]:
        """A changed file of records, in its own format. Returns the warnings."""

    @abstractmethod
    def applied_to(self, file: int, grid: Tabular) -> Tabular:
        """The same change to the file's rows as a sheet has them."""

    @abstractmethod
    def description(self, file: int) -> Iterator[bytes]:
        """Bytes that differ whenever the change does."""

    def digest(self, file: int) -> bytes:
        digest = mmh3.mmh3_x64_128(os.fsencode(os.path.basename(self.originals.name(file))))
        for piece in self.description(file):
            digest.update(piece)
        return digest.digest()


class Dropping(Edit):
    def write(self, file: int, out: BinaryIO) -> list[str]:
        from lshdedup.sources.records.binary.pandas_index import dropping_with_index, range_index_in

        records, corpus = self.originals.record_file(file), self.originals.corpus
        if not (index := range_index_in(records, int(np.diff(corpus.file_starts[file : file + 2])[0]))):
            records.copy_without(self.rows(file), out)
            return []
        sources, formats = corpus.catalog.sources, corpus.catalog.facts["format"]
        if (formats[corpus.catalog.from_source(sources[file].as_py())] == formats[file]).sum() > 1:
            records.copy_without(self.rows(file), out)  # shards with different columns do not load together
            return [
                f"the copy of {records.name} lacks its pandas index. To keep it, save it with index=True."
            ]
        records.copy_changed(dropping_with_index(self.rows(file), index), out)
        return [f"the copy of {records.name} holds its pandas index in a further column."]

    def applied_to(self, file: int, grid: Tabular) -> Tabular:
        return grid.without(arrays.contains(self.rows(file), self.originals.records_of(file)[1]))

    def description(self, file: int) -> Iterator[bytes]:
        yield self.rows(file).astype("<i8").tobytes()


class Labelling(Edit):
    """Of `files`, those that have columns gain three. The others stay as they are."""

    adds_columns = True

    def __init__(
        self, originals: Originals, annotations: Annotations, files: np.ndarray, observer: Observer
    ) -> None:
        corpus, self._annotations = originals.corpus, annotations
        tables = files[corpus.catalog.has_columns[files]]
        is_damaged = originals.damaged_files()[tables]
        super().__init__(originals, annotations.duplicates)
        self.changed = tables[~is_damaged]
        damaged = first_few([originals.name(file) for file in tables[is_damaged]])
        if damaged and is_damaged.all():
            raise LshdedupError(f"cannot annotate what cannot be read to its end: {damaged}. Mend it first.")
        if not len(tables):
            raise no_columns()
        if damaged:
            observer.warn(f"copied without the new columns, since not all rows can be read: {damaged}.")
        unmarked = annotations.duplicates[~arrays.contains(tables, corpus.files_of(annotations.duplicates))]
        if len(unmarked):
            observer.warn(
                f"some duplicates have no columns to be marked in ({len(unmarked):,} of them, such as "
                f"{corpus.id_texts(unmarked[:1])[0]}). `lshdedup groups` lists them."
            )

    def _labels(self, file: int) -> Labels:
        return self._annotations.labels(*self.originals.records_of(file))

    def write(self, file: int, out: BinaryIO) -> list[str]:
        self.originals.record_file(file).copy_labelled(self._labels(file), out)
        return []

    def applied_to(self, file: int, grid: Tabular) -> Tabular:
        return grid.labelled(self._labels(file), self.originals.name(file))

    def description(self, file: int) -> Iterator[bytes]:
        for groups, _, similarities in (batch.columns for batch in self._labels(file).batches()):
            yield from (each.tobytes() for each in arrays.flat_bytes(groups.cast("large_string")))
            yield arrays.null_mask(similarities).tobytes()
            yield arrays.to_numpy(similarities.drop_null()).tobytes()


def no_columns() -> LshdedupError:
    return LshdedupError(
        "annotate adds columns to rows, and no source was read as a table. For a workbook, or CSV files in a "
        "folder, give --text-field COLUMN. For documents, use `lshdedup groups`."
    )
