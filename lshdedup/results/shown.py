"""The fields that `--show` prints beside each pair."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import LshdedupError, UnreadableError
from lshdedup.index.corpus import text_of
from lshdedup.observer import Observer
from lshdedup.results.originals import Originals
from lshdedup.stages.pairs import Pairs


class Shown:
    """Each field of every record as text, in mapped scratch: pairs come in no order that suits the files."""

    def __init__(self, originals: Originals, fields: Sequence[str], observer: Observer) -> None:
        self._values = {field: _column(originals, field, observer) for field in fields}

    def columns(self, pairs: Pairs) -> dict[str, pa.Array]:
        return {
            f"{side}_{field}": arrays.null_where_empty(arrays.take(values, documents))
            for field, values in self._values.items()
            for side, documents in (("a", pairs.a), ("b", pairs.b))
        }


def shown_values(columns: Mapping[str, list[Any]], fields: Sequence[str]) -> Iterator[dict[str, str | None]]:
    """For each pair, from the columns of a batch as lists."""
    names = [f"{side}_{field}" for field in fields for side in "ab"]
    for values in zip(*(columns[name] for name in names), strict=True):
        yield {name: value and text_of(value) for name, value in zip(names, values, strict=True)}


def _column(originals: Originals, field: str, observer: Observer) -> pa.Array:
    corpus = originals.corpus
    ends = corpus.workspace.zeros(corpus.count + 1, np.int64).array
    files = np.flatnonzero(corpus.catalog.facts["format"])
    sizes = corpus.catalog.facts["size"]
    observer.begin(f"Reading {field}", int(sizes[files].sum()), "B")

    def texts() -> Iterator[np.ndarray]:
        for file in files.tolist():
            for documents, values in _values(originals, file, field):
                data, offsets = arrays.flat_bytes(values)
                ends[documents + 1] = np.diff(offsets)
                yield data
            observer.advance(int(sizes[file]))

    data = corpus.workspace.store(texts(), np.uint8).array
    if not len(data) and corpus.columns("size")[0].any():
        raise LshdedupError(f"no record has a value in the field {field!r}. Check --show.")
    return arrays.binaries(data, np.cumsum(ends, out=ends))


def _values(originals: Originals, file: int, field: str) -> Iterator[tuple[np.ndarray, pa.Array]]:
    """A field that has no plain value may be a list, which is shown as it would be compared."""
    has_any = False
    for documents, values in originals.field_values_in(file, field):
        has_any |= bool(len(documents))
        yield documents, values
    if not has_any:
        with suppress(UnreadableError):  # it was reported when the file was read
            batches = originals.record_file(file).texts([field])
            yield from originals.with_documents(file, ((batch.rows, batch.values) for batch in batches))
