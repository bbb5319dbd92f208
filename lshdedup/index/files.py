"""The immutable files of an index: writing one, mapping it, and telling whether it is still whole."""

import mmap
import os
import pathlib
import re
import secrets
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from lshdedup.errors import LshdedupError
from lshdedup.storage.local import LocalPlace, sync_file
from lshdedup.system.files import ARROW_PINS_FILES, change_time
from lshdedup.workspace import MappedOnce, scratch_error

SUFFIXES = {
    "files": ".parquet",
    "documents": ".parquet",
    "shingles": ".arrow",
    "signatures": ".parquet",
    "buckets": ".arrow",
    "reported": ".arrow",
    "ignored": ".arrow",
    "told": ".arrow",
    "dropped": ".arrow",
    "digests": ".arrow",
}
_OWN_NAME = re.compile(rf"({'|'.join(SUFFIXES)})/([0-9a-f]{{16}}-)?[0-9a-f]{{16}}\.(parquet|arrow)")


def is_own_name(name: str) -> bool:
    return _OWN_NAME.fullmatch(name) is not None


@dataclass(frozen=True)
class StoredFile:
    folder: str
    name: str
    size: int
    checksum: str
    changed: int  # its change time when it was last found whole

    @property
    def path(self) -> str:
        return os.path.join(self.folder, self.name)

    @MappedOnce
    def buffer(self) -> pa.Buffer:
        """Once mapped, the file can be read even after a writer has removed it."""
        if ARROW_PINS_FILES and self.size:
            with LocalPlace(self.path).open() as stream:
                return pa.py_buffer(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
        with pa.memory_map(os.fsencode(self.path)) as file:
            return file.read_buffer()

    @MappedOnce
    def column(self) -> pa.Array:
        """The one column of an Arrow file."""
        return pa.ipc.open_file(self.buffer).get_batch(0).column(0)

    def parquet(self) -> pq.ParquetFile:
        return pq.ParquetFile(pa.BufferReader(self.buffer), page_checksum_verification=True)

    def damage(self, thorough: bool) -> str | None:
        """What is wrong with the file. Unless thorough, one that nothing has touched is trusted."""
        try:
            status = os.stat(self.path)
            if status.st_size != self.size:
                return f"{self.path} has {status.st_size} bytes instead of {self.size}"
            if (thorough or change_time(self.path, status) != self.changed) and LocalPlace(
                self.path
            ).digest() != self.checksum:
                with suppress(OSError):
                    os.utime(self.path)  # so that no later run trusts it for being untouched
                return f"{self.path} does not match its checksum"
        except FileNotFoundError:
            return f"{self.path} is missing"
        except PermissionError as error:
            raise LshdedupError(
                f"cannot read {self.path}: {error.strerror}. Check its permissions."
            ) from error
        except OSError as error:
            return f"{self.path} cannot be read: {error.strerror}"
        return None

    def restamped(self) -> "StoredFile":
        return replace(self, changed=change_time(self.path, os.stat(self.path)))

    def __reduce__(self) -> tuple[Any, ...]:
        return StoredFile, (self.folder, self.name, self.size, self.checksum, self.changed)


@dataclass(frozen=True)
class Folder:
    """Where new files go. Each has a name of its own, so a task that runs twice does no harm."""

    path: str
    is_kept: bool  # a temporary one needs neither checksums nor a wait for the disk

    def write(self, kind: str, part: int | None, fill: Callable[[BinaryIO], object]) -> StoredFile:
        prefix = "" if part is None else f"{part:016x}-"
        name = f"{kind}/{prefix}{secrets.token_hex(8)}{SUFFIXES[kind]}"
        path = os.path.join(self.path, name)
        try:
            if not os.path.isdir(os.path.dirname(path)):
                # Never its parents: a scratch folder that has been removed must stay so.
                pathlib.Path(path).parent.mkdir(exist_ok=True)
            with open(path, "xb") as file:
                fill(file)
                file.flush()
                if self.is_kept:
                    sync_file(file)
                status = os.fstat(file.fileno())
            checksum = LocalPlace(path).digest() if self.is_kept else ""
            return StoredFile(self.path, name, status.st_size, checksum, change_time(path, status))
        except OSError as error:
            raise self.write_error(error) from error

    def write_column(self, kind: str, part: int | None, column: pa.Array) -> StoredFile:
        batch = pa.RecordBatch.from_arrays([column], [kind])

        def fill(file: BinaryIO) -> None:
            with pa.ipc.new_file(file, batch.schema) as writer:
                writer.write_batch(batch)

        return self.write(kind, part, fill)

    def write_tables(
        self,
        kind: str,
        part: int | None,
        schema: pa.Schema,
        tables: Iterable[pa.Table],
        compression: str = "none",
    ) -> StoredFile:
        def fill(file: BinaryIO) -> None:
            options = {
                "use_dictionary": False,
                "write_statistics": False,
                "write_page_checksum": self.is_kept,
            }
            with pq.ParquetWriter(
                file, schema, compression=compression, write_batch_size=1 << 16, **options
            ) as writer:
                for table in tables:
                    writer.write_table(table)

        return self.write(kind, part, fill)

    def write_error(self, error: OSError) -> LshdedupError:
        if not self.is_kept:
            return scratch_error(os.path.dirname(self.path), error)
        return LshdedupError(
            f"cannot write the index {self.path}: {error.strerror or error}. It is still whole. Check its "
            "permissions and free space, or move it and name the new place with --index, and run again."
        )
