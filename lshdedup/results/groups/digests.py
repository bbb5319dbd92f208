"""A digest of all that a document holds: a file's bytes, or every column of a record.

Users store these in groups and decisions, so the same content must give the same digest in every release.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.engines import in_shares
from lshdedup.errors import LshdedupError, UnreadableError
from lshdedup.families.kernels.hashing import hashes_of
from lshdedup.families.randomness import mixed
from lshdedup.index.catalog import FORMATS
from lshdedup.index.extras import ExtraLists
from lshdedup.results.originals import Originals
from lshdedup.results.relations.any_file import digest_files
from lshdedup.sources.records import WHOLE, RecordFile
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled

KNOWN = np.uint64(1)  # set in every digest, so that 0 can mean that there is none
_BATCH_BYTES = 4 << 20
# Too slow to parse again. The index has all that their readers make of a record.
_FROM_THE_INDEX = [FORMATS.index("mbox"), FORMATS.index("warc")]


def _of_values(column: pa.Array) -> np.ndarray:
    """0 for a null or an empty value. How wide a type is, or how it is encoded, makes no difference."""
    from lshdedup.sources.records.arrow_values import plain

    kind = column.type
    if isinstance(column, pa.ExtensionArray):
        return _of_values(column.storage)
    if pa.types.is_dictionary(kind):
        return _of_values(plain(column))
    if pa.types.is_struct(kind):
        return _of_columns([field.name for field in kind], column.flatten(), len(column))
    if pa.types.is_map(kind):
        return _of_values(column.cast(pa.list_(pa.struct([kind.key_field, kind.item_field]))))
    if pa.types.is_timestamp(kind) and kind.tz:  # systems differ in the zones that they know
        return _of_values(column.view(pa.timestamp(kind.unit)))
    if pa.types.is_floating(kind):
        bits = arrays.to_numpy(column.cast(pa.float64())).view(np.uint64)
        return mixed(~bits) * ~arrays.null_mask(column)
    if hasattr(column, "flatten"):  # some kind of list
        sizes = arrays.to_numpy(pc.list_value_length(column)) * ~arrays.null_mask(column)
        items = mixed(
            _of_values(column.flatten()) + arrays.ranges(np.ones_like(sizes), sizes).astype(np.uint64)
        )
        return np.diff(np.cumsum(np.concatenate([np.zeros(1, np.uint64), items]))[arrays.offsets_from(sizes)])
    try:
        is_bytes = "binary" in str(kind)
        texts = column.cast(pa.large_binary() if is_bytes else pa.large_string())
    except pa.ArrowException:
        texts = arrays.binaries_of([repr(value).encode() for value in column.to_pylist()])
    return hashes_of(texts) * ((np.diff(arrays.offsets_of(texts)) > 0) & ~arrays.null_mask(column))


def _of_columns(names: Sequence[str], columns: Iterable[pa.Array], count: int) -> np.ndarray:
    """Their order makes no difference, and neither does a further one that is empty."""
    total = np.zeros(count, np.uint64)
    keys = hashes_of(arrays.binaries_of([name.encode(errors="backslashreplace") for name in names]))
    for key, values in zip(keys, map(_of_values, columns), strict=True):
        total += mixed(values + key) * (values != 0)
    return total


def _whole_rows(
    file: RecordFile, rows: np.ndarray | None
) -> Iterator[tuple[np.ndarray, list[str], list[pa.Array]]]:
    """At least these rows: their numbers, and the names and values of their columns."""
    if file.format == "json":
        from lshdedup.sources.records.text.json_array import elements_of

        elements = enumerate(elements_of(file), 1)
        while some := {row: each.source.encode(errors="replace") for row, each in islice(elements, 1000)}:
            yield np.array(list(some)), [""], [arrays.binaries_of(list(some.values()))]
    elif hasattr(file.module, "all_columns"):
        with file.module.all_columns(file) as (schema, batches):
            seen = 0
            for batch in batches:
                yield np.arange(seen + 1, (seen := seen + len(batch)) + 1), schema.names, batch.columns
    else:
        if file.format == "jsonl":  # as it is written, which takes no parsing
            file = replace(
                file, format="lines", reading=replace(file.reading, vector_field=None, set_field=None)
            )
        if names := file.field_names():
            parts = file.texts(names, WHOLE, _BATCH_BYTES)
        else:
            parts = file.batches(WHOLE, _BATCH_BYTES) if rows is None else file.batches_at(rows, _BATCH_BYTES)
        for found in parts:
            numbers = found.rows.copy()
            numbers[list(found.problems)] = 0
            yield numbers, names or [""], list(found.columns)


def row_digests(file: RecordFile, rows: np.ndarray | None = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some of the sorted rows at a time, or of all, with their digests. It ends where the file is damaged."""
    with suppress(OSError, UnreadableError):
        for found, names, columns in _whole_rows(file, rows):
            if len(at := np.flatnonzero(found > 0 if rows is None else arrays.contains(rows, found))):
                try:
                    digests = _of_columns(names, [arrays.take(each, at) for each in columns], len(at))
                except pa.ArrowNotImplementedError:  # Arrow cannot pick rows of every type
                    digests = _of_columns(names, columns, len(found))[at]
                yield found[at], digests | KNOWN


def _read(originals: Originals, documents: np.ndarray) -> np.ndarray:
    digests = np.zeros(len(documents), np.uint64)
    for file, own in originals.corpus.by_file(documents):
        with suppress(LshdedupError):  # it has changed or gone since it was indexed
            rows, found = originals.corpus.rows_of(own), np.zeros(len(own), np.uint64)
            for some, values in row_digests(originals.record_file(file), rows):
                found[np.searchsorted(rows, some)] = values
            originals.require_unchanged(file)
            digests[np.searchsorted(documents, own)] = found
    return digests


class Digests:
    """Records are read again when they are first asked for. A file's is the start of the one in `files`."""

    def __init__(self, shingled: Shingled, context: Context) -> None:
        self.shingled, self.context, self.corpus = shingled, context, shingled.corpus
        corpus, facts = self.corpus, self.corpus.catalog.facts
        self._values = context.workspace.zeros(corpus.count, np.uint64).array
        is_known = (facts["format"] == 0) & ((facts["digest_low"] != 0) | (facts["size"] == 0))
        self._values[:] = corpus.spread((facts["digest_low"].byteswap() | KNOWN) * is_known)
        self._is_due = corpus.columns("row")[0] > 0
        if (is_indexed := self._is_due & corpus.spread(np.isin(facts["format"], _FROM_THE_INDEX))).any():
            texts, ids = corpus.columns("value_digest", "id_hash")
            digests = mixed(mixed(texts + ExtraLists.stored_in(corpus).digests()) + ids) | KNOWN
            self._values[is_indexed] = (digests * (texts != 0))[is_indexed]
            self._is_due &= ~is_indexed

    def learn_files(self, sizes: Iterable[int]) -> None:
        """Those of these sizes that were too large or too strange to be read for their text."""
        corpus, facts = self.corpus, self.corpus.catalog.facts
        is_unknown = (facts["format"] == 0) & (facts["digest_low"] == 0) & (np.diff(corpus.file_starts) == 1)
        if len(files := np.flatnonzero(is_unknown & np.isin(facts["size"], list(set(sizes) - {0})))):
            low = digest_files(files, self.shingled, self.context, whole=True)[0][:, 0]
            self._values[corpus.file_starts[files]] = (low.byteswap() | KNOWN) * (low != 0)

    def of(self, documents: np.ndarray) -> np.ndarray:
        if len(due := np.unique(documents[self._is_due[documents]])):
            engine, sizes = self.context.engine, self.corpus.catalog.facts["size"]
            files = np.unique(owners := self.corpus.files_of(due))
            shares = in_shares(files, sizes[files], self.context.part_bytes)
            tasks = np.split(due, np.searchsorted(owners, [some[0] for some in shares[1:]]))
            originals = engine.share(Originals.of(self.shingled))
            self._values[due], self._is_due[due] = (
                np.concatenate([*engine.map(_read, originals, tasks)]),
                False,
            )
        return self._values[documents]

    def texts(self, documents: np.ndarray) -> list[str]:
        """As users see them: empty where there is none."""
        digests = self.of(documents)
        digits = digests.astype(">u8").tobytes().hex()
        return [digits[16 * at : 16 * at + 16] * known for at, known in enumerate((digests != 0).tolist())]
