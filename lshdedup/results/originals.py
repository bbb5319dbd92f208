"""Going back from documents to the files that they came from."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import LshdedupError, UnreadableError
from lshdedup.index.catalog import FORMATS
from lshdedup.index.corpus import Corpus, text_of
from lshdedup.index.manifest import SourceOptions
from lshdedup.request.settings import Reading
from lshdedup.sources.documents import read_file
from lshdedup.sources.files.named import is_stream
from lshdedup.sources.inputs import Inputs
from lshdedup.sources.records import RecordFile
from lshdedup.stages.shingle import Shingled
from lshdedup.storage import place_at


@dataclass(frozen=True)
class Originals:
    corpus: Corpus
    options: Sequence[SourceOptions]
    spooled: dict[str, str]

    @classmethod
    def of(cls, shingled: Shingled) -> "Originals":
        return cls(shingled.corpus, shingled.manifest.options, shingled.spooled)

    def name(self, file: int) -> str:
        return text_of(self.corpus.catalog.names[file].as_py())

    def path(self, file: int) -> str:
        """Where the file can be opened."""
        path = os.fsdecode(self.corpus.catalog.paths[file].as_py())
        if is_stream(path) and path not in self.spooled:
            raise LshdedupError(
                f"the records that came from {path} cannot be read again. Give them again, as {path}."
            )
        return self.spooled.get(path, path)

    def reading(self, file: int) -> Reading:
        return self.options[self.corpus.catalog.facts["options"][file]][0]

    def require_unchanged(self, file: int) -> None:
        """Row numbers mean nothing in a file that has changed."""
        path, facts = self.path(file), self.corpus.catalog.facts[file]
        try:
            stamps = place_at(path).stamps()
        except OSError as error:
            raise LshdedupError(
                f"cannot read {self.name(file)}: {error.strerror or error}. Run again with the sources."
            ) from error
        if stamps != [(facts["size"], facts["changed"])]:
            raise LshdedupError(
                f"{self.name(file)} has changed since it was compared. Run again with the sources."
            )

    def record_file(self, file: int) -> RecordFile:
        self.require_unchanged(file)
        format = FORMATS[self.corpus.catalog.facts["format"][file]]
        return RecordFile(self.path(file), self.name(file), format or "", self.reading(file))

    def damaged_files(self) -> np.ndarray:
        """Which files of records could not be read to their end."""
        corpus = self.corpus
        is_damaged = np.zeros(len(corpus.catalog), bool)
        is_damaged[corpus.files_of(np.flatnonzero(corpus.columns("row")[0] == 0))] = True
        return is_damaged & (corpus.catalog.facts["format"] > 0)

    def records_of(self, file: int) -> tuple[np.ndarray, np.ndarray]:
        """The numbers and rows of a file's records."""
        documents = np.arange(*self.corpus.file_starts[file : file + 2])
        rows = self.corpus.rows_of(documents)
        return documents[rows > 0], rows[rows > 0]

    def field_values(self, field: str) -> Iterator[tuple[np.ndarray, pa.Array]]:
        """Some of the records that have a value in a field at a time, with those values as text."""
        for file in np.flatnonzero(self.corpus.catalog.facts["format"]).tolist():
            yield from self.field_values_in(file, field)

    def field_values_in(self, file: int, field: str) -> Iterator[tuple[np.ndarray, pa.Array]]:
        with suppress(UnreadableError):  # it was reported when the file was read
            yield from self.with_documents(file, self.record_file(file).field_values(field))

    def with_documents(
        self, file: int, by_row: Iterable[tuple[np.ndarray, pa.Array]]
    ) -> Iterator[tuple[np.ndarray, pa.Array]]:
        """From rows of a file and their values: those that are not empty, by document."""
        documents, rows = self.records_of(file)
        for found_rows, found in by_row:
            has_value = (np.diff(arrays.offsets_of(found)) > 0) & ~arrays.null_mask(found)
            usable = arrays.contains(rows, found_rows) & has_value
            yield (
                documents[np.searchsorted(rows, found_rows[usable])],
                found.filter(arrays.from_numpy(usable)),
            )

    def bytes_of(self, documents: np.ndarray) -> np.ndarray:
        """A whole file's size on disk, or the size of a record's text."""
        facts, files = self.corpus.catalog.facts, self.corpus.files_of(documents)
        return np.where(
            facts["format"][files] == 0, facts["size"][files], self.corpus.columns("bytes")[0][documents]
        )

    def texts(
        self, documents: np.ndarray, most_characters: int, marked: bool = False
    ) -> Iterator[tuple[int, str]]:
        """The text that each document has now. Those that can no longer be read are left out."""
        for file, own in self.corpus.by_file(documents):
            with suppress(OSError, LshdedupError, UnreadableError):
                for document, value in self._values(file, own, marked):
                    yield document, _as_text(value, most_characters)

    def _values(self, file: int, documents: np.ndarray, marked: bool) -> Iterator[tuple[int, Any]]:
        facts, reading = self.corpus.catalog.facts[file], self.reading(file)
        if not facts["format"]:
            if facts["size"] <= reading.max_size:
                path, scratch = self.path(file), self.corpus.workspace.folder
                data = place_at(path).read_start(int(facts["size"]), reading.max_size)
                yield int(documents[0]), read_file(data, self.name(file), path, reading, scratch).text
            return
        rows = self.corpus.rows_of(documents)
        for batch in self.record_file(file).batches_at(rows, 8 << 20):
            found = np.flatnonzero(arrays.contains(rows, batch.rows))
            numbers = documents[np.searchsorted(rows, batch.rows[found])].tolist()
            yield from zip(
                numbers,
                arrays.take(batch.marked_values if marked else batch.values, found).to_pylist(),
                strict=True,
            )
            if batch.rows_seen >= rows[-1]:
                return


def _as_text(value: bytes | list[Any], most_characters: int) -> str:
    if isinstance(value, list):
        value = b", ".join(item if isinstance(item, bytes) else b"%g" % item for item in value)
    return value[: 4 * most_characters].decode(errors="replace")[:most_characters]


def reference_documents(corpus: Corpus, inputs: Inputs) -> np.ndarray:
    """Where a source and a reference lie one inside the other, the inner one decides."""
    by_file = np.zeros(len(corpus.catalog), bool)
    if inputs.references:
        outer = tuple(source.place.prefix for source in inputs.references)
        inner = [source for source in inputs.sources if source.path.startswith(outer)]
        for source in sorted([*inputs.references, *inner], key=lambda source: len(source.path)):
            by_file[corpus.catalog.from_source(os.fsencode(source.path))] = source in inputs.references
    return corpus.spread(by_file)
