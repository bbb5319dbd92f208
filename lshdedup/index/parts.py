"""A part: some documents, and what each stage has made of them, row for row."""

import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import LshdedupError
from lshdedup.index.files import Folder, StoredFile

MOST_ROWS = 1 << 16

# Digests of a document's text: of all of it, and of each thing in which two texts can differ.
WORDING = ("text_digest", "numbers_digest", "words_digest", "case_digest", "symbols_digest")

# A stored table may lack some columns, as those of format 1 do. They are then 0 or null: none, or not known.
DOCUMENTS = pa.schema(
    [
        pa.field("id", pa.large_string()),
        pa.field("row", pa.int64(), nullable=False),
        pa.field("bytes", pa.uint32(), nullable=False),
        pa.field("words", pa.uint32(), nullable=False),
        pa.field("size", pa.uint32(), nullable=False),
        pa.field("id_hash", pa.uint64(), nullable=False),
        pa.field("fingerprint_low", pa.uint64(), nullable=False),
        pa.field("fingerprint_high", pa.uint64(), nullable=False),
        pa.field("reason", pa.large_string()),
        pa.field("detail", pa.large_string()),
        pa.field("extras", pa.large_list(pa.uint64())),
        *(pa.field(name, pa.uint64(), nullable=False) for name in ("value_digest", *WORDING)),
    ]
)


def document_table(columns: Mapping[str, pa.Array]) -> pa.Table:
    schema = pa.schema(map(DOCUMENTS.field, columns))
    return pa.Table.from_arrays(list(columns.values()), schema=schema)


def _padded(table: pa.Table, names: Sequence[str], rows: int) -> pa.Table:
    def blank(field: pa.Field) -> pa.Array:
        return (
            pa.nulls(rows, field.type)
            if field.nullable
            else arrays.from_numpy(np.zeros(rows, str(field.type)))
        )

    stored = table.column_names
    return document_table(
        {name: table[name] if name in stored else blank(DOCUMENTS.field(name)) for name in names}
    )


@dataclass(frozen=True)
class Part:
    number: int
    rows: int
    documents: StoredFile
    shingles: StoredFile
    signatures: StoredFile | None = None
    hash_scheme: str = ""
    hashes: int = 0
    buckets: StoredFile | None = None
    bucket_scheme: str = ""

    @classmethod
    def write(cls, folder: Folder, documents: pa.Table, values: np.ndarray, offsets: np.ndarray) -> "Part":
        number = secrets.randbits(63)
        shingles = folder.write_column("shingles", number, arrays.lists(arrays.from_numpy(values), offsets))
        if folder.is_kept:  # other programs expect one schema in all the files
            documents = _padded(documents, DOCUMENTS.names, len(documents))
        stored = folder.write_tables("documents", number, documents.schema, [documents])
        return cls(number, len(documents), stored, shingles)

    def files(self) -> Iterator[StoredFile]:
        return filter(None, (self.documents, self.shingles, self.signatures, self.buckets))

    def with_files(self, change: Callable[[StoredFile], StoredFile | None]) -> "Part | None":
        documents, shingles = change(self.documents), change(self.shingles)
        if not (documents and shingles):
            return None
        signatures, buckets = (file and change(file) for file in (self.signatures, self.buckets))
        return replace(self, documents=documents, shingles=shingles, signatures=signatures, buckets=buckets)

    def table(self, *columns: str) -> pa.Table:
        names = columns or DOCUMENTS.names
        return _padded(self.stored_table(*names), names, self.rows)

    def stored_table(self, *columns: str) -> pa.Table:
        """Without those of the columns that the part lacks."""
        return self.documents.parquet().read(columns, use_threads=False)

    def items(self) -> tuple[np.ndarray, np.ndarray]:
        """The values and offsets of the shingles."""
        values, offsets = (
            arrays.to_numpy(self.shingles.column.values),
            arrays.offsets_of(self.shingles.column),
        )
        # Kernels do not check bounds.
        if offsets[0] or offsets[-1] != len(values) or (offsets[1:] < offsets[:-1]).any():
            raise LshdedupError(f"{self.shingles.path} is damaged. Run `lshdedup info --check`.")
        return values, offsets

    def with_signatures(
        self, folder: Folder, blocks: Iterable[np.ndarray], width: int, hash_scheme: str, hashes: int
    ) -> "Part":
        kind = pa.list_(pa.field("element", pa.uint32(), nullable=False), width)
        schema = pa.schema([DOCUMENTS.field("id"), pa.field("signature", kind, nullable=False)])
        ids = arrays.whole(self.table("id")["id"])

        def tables() -> Iterator[pa.Table]:
            start = 0
            for block in blocks:
                signatures = pa.FixedSizeListArray.from_arrays(
                    arrays.from_numpy(block.reshape(-1)), type=kind
                )
                yield pa.Table.from_arrays([ids.slice(start, len(block)), signatures], schema=schema)
                start += len(block)

        stored = folder.write_tables("signatures", self.number, schema, tables())
        return replace(self, signatures=stored, hash_scheme=hash_scheme, hashes=hashes)

    def signature_blocks(self) -> Iterator[np.ndarray]:
        assert self.signatures is not None
        file = self.signatures.parquet()
        for group in range(file.num_row_groups):
            column = arrays.whole(file.read_row_group(group, ["signature"], use_threads=False)["signature"])
            yield arrays.to_numpy(column.flatten()).reshape(len(column), -1)

    def with_buckets(self, folder: Folder, entries: np.ndarray, bucket_scheme: str) -> "Part":
        stored = folder.write_column("buckets", self.number, arrays.from_numpy(entries.reshape(-1)))
        return replace(self, buckets=stored, bucket_scheme=bucket_scheme)

    def bucket_entries(self) -> np.ndarray:
        """For each band, sorted: a row's key in the upper 32 bits and the row in the lower."""
        assert self.buckets is not None
        return arrays.to_numpy(self.buckets.column).reshape(-1, self.rows)
