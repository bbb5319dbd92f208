"""One file of records, whatever its format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import chain, islice
from types import ModuleType
from typing import TYPE_CHECKING, BinaryIO

from lshdedup.errors import Reason, UnreadableError
from lshdedup.record_formats import RECORD_FORMATS, has_columns
from lshdedup.request.settings import ROLES, Reading
from lshdedup.sources.decoding.compression import (
    compressing,
    compression_named_by,
    compression_of,
)
from lshdedup.sources.records.chats import ROLE_KEYS
from lshdedup.sources.records.detect import SAMPLE_BYTES, has_lost_its_signature, record_format
from lshdedup.sources.records.fields import Kind, WantedFields
from lshdedup.sources.records.model import BLOCK_BYTES, WHOLE, Piece, Records
from lshdedup.storage import open_input

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

    from lshdedup.sources.records.columns import Change
    from lshdedup.sources.records.labels import Labels


@dataclass(frozen=True)
class RecordFile:
    path: str
    name: str  # as the user typed it
    format: str
    reading: Reading

    @classmethod
    def at(cls, path: str, name: str, reading: Reading, named: bool = True) -> RecordFile | None:
        """None for a file that is one document."""
        format = record_format(name, _head(path), reading, named, path)
        return cls(path, name, format, reading) if format else None

    def pieces(self, size: int, piece_bytes: int) -> list[Piece]:
        """Consecutive pieces of about `piece_bytes` each, of a file of `size` bytes."""
        if size <= piece_bytes:
            return [WHOLE]
        with suppress(OSError, UnreadableError):  # whoever reads the piece meets the fault, and reports it
            if hasattr(self.module, "pieces_compressed"):
                return self.module.pieces_compressed(self, size, piece_bytes, self.compression())
            if hasattr(self.module, "pieces") and not self.compression():
                return self.module.pieces(self, size, piece_bytes)
        return [WHOLE]

    def batches(self, piece: Piece, batch_bytes: int) -> Iterator[Records]:
        """The records of a piece. A damaged file gives its good records, then raises UnreadableError."""
        if compression_named_by(self.name) and has_lost_its_signature(_head(self.path)):
            detail = f"it is named as {compression_named_by(self.name)} data, but does not start as such"
            raise UnreadableError(Reason.DAMAGED, detail)
        yield from map(self._compared, self.module.batches(self, self._wanted, piece, batch_bytes))

    def batches_at(self, rows: np.ndarray, batch_bytes: int) -> Iterator[Records]:
        """The records in some sorted rows. A format that cannot skip the others gives them too."""
        if not self._skips_rows:
            return self.batches(WHOLE, batch_bytes)
        return map(self._compared, self.module.batches_at(self, self._wanted, rows, batch_bytes))

    def _compared(self, records: Records) -> Records:
        if not (self.reading.main_content and has_columns(self.format) and self._wanted.kind is Kind.TEXT):
            return records
        from lshdedup.sources.records.pages import with_articles

        return with_articles(records, self.reading)

    def first_texts(self, endings: Sequence[str] = ("",)) -> list[pa.Array]:
        """Of the first records, the compared fields as they are stored, or those inside them."""
        with suppress(OSError, UnreadableError):  # reading the file reports it
            for batch in self.texts([name + end for name in self._wanted.fields for end in endings]):
                return list(batch.columns)
        return []

    def speakers(self) -> set[str]:
        """The roles in the first chats. One that is not among `ROLES` goes by its own name."""
        turns = {
            text
            for column in self.first_texts([f".{key}" for key in ROLE_KEYS])
            for text in column.to_pylist()
        }
        names = {name for text in filter(None, turns) for name in text.decode().lower().split()}
        return {ROLES.get(name, name) for name in names}

    def field_names(self, most_records: int | None = None, rows: np.ndarray | None = None) -> list[str]:
        """All columns, with dots for nested ones. JSON has no header, so its records, or `rows`, are read."""
        if not has_columns(self.format):
            return []
        found = self.module.field_names(self, rows) if self._skips_rows else self.module.field_names(self)
        return list(dict.fromkeys(chain.from_iterable(islice(found, most_records))))

    def texts(
        self,
        fields: Sequence[str],
        piece: Piece = WHOLE,
        batch_bytes: int = BLOCK_BYTES,
        rows: np.ndarray | None = None,
    ) -> Iterator[Records]:
        """Any columns, each as it would be compared, or else as JSON, or null. `rows` as for `batches_at`."""
        if not has_columns(self.format):
            return iter(())
        wanted = replace(
            self._wanted, fields=tuple(fields), kind=Kind.TEXT, is_lenient=True, roles=frozenset()
        )
        if rows is not None and self._skips_rows:
            return self.module.batches_at(self, wanted, rows, batch_bytes)
        return self.module.batches(self, wanted, piece, batch_bytes)

    def field_values(self, field: str) -> Iterator[tuple[np.ndarray, pa.Array]]:
        """Row numbers, and a header or a plain field of those rows, read as an id is: null if it has none."""
        wanted = WantedFields(fields=(), id_field=field, max_size=self.reading.max_size)
        for batch in self.module.batches(self, wanted, WHOLE, BLOCK_BYTES):
            yield batch.rows, batch.ids

    def require_copyable(self) -> None:
        """Raise UnreadableError if `copy_without` would refuse, because it cannot keep all the rest."""
        if hasattr(self.module, "require_copyable"):
            self.module.require_copyable(self)

    def copy_without(self, dropped_rows: np.ndarray, out: BinaryIO) -> None:
        """Write the file as it is, but for the given rows, which are sorted."""
        if hasattr(self.module, "copy_compressed"):
            self.module.copy_compressed(self, dropped_rows, out, self.compression())
        elif hasattr(self.module, "rewrite"):
            from lshdedup.sources.records.columns import dropping

            self.copy_changed(dropping(dropped_rows), out)
        else:
            with compressing(out, self.compression()) as stream:
                self.module.copy_without(self, dropped_rows, stream)

    def copy_changed(self, change: Change, out: BinaryIO) -> None:
        """Of Parquet or Arrow."""
        with compressing(out, self.compression()) as stream:
            self.module.rewrite(self, change, stream)

    def copy_labelled(self, labels: Labels, out: BinaryIO) -> None:
        """Write the file as it is, with the columns of `annotate` on each record."""
        labelling = import_module(f"{__package__}.labelling.{RECORD_FORMATS[self.format].labelling}")
        with compressing(out, self.compression()) as stream:
            labelling.copy_labelled(self, labels, stream)

    @property
    def module(self) -> ModuleType:
        return import_module(f"{__package__}.{RECORD_FORMATS[self.format].module}")

    @property
    def _wanted(self) -> WantedFields:
        wanted = WantedFields.of(self.reading)
        return wanted if has_columns(self.format) else replace(wanted, fields=wanted.fields[:1])

    @property
    def _skips_rows(self) -> bool:
        return RECORD_FORMATS[self.format].skips_rows

    def compression(self) -> str | None:
        return compression_of(_head(self.path))


def _head(path: str) -> bytes:
    with open_input(path) as stream:
        return stream.read(SAMPLE_BYTES)
