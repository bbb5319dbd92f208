"""What is read from one file, for a person to see."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Unpack

from lshdedup.api.keywords import Options
from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.index.corpus import text_of
from lshdedup.observer import Observer
from lshdedup.request import request_of
from lshdedup.request.settings import MEGABYTE, Path, Reading
from lshdedup.run import Run
from lshdedup.sources.content import Content, Extra
from lshdedup.sources.documents import read_file
from lshdedup.sources.files.named import Source, unreadable_source
from lshdedup.sources.inputs import Inputs
from lshdedup.sources.records import WHOLE, RecordFile
from lshdedup.storage import place_at


@dataclass(frozen=True, slots=True)
class Document:
    id: str
    text: str
    extras: tuple[tuple[str, str], ...] = ()  # each one's kind and digest
    is_record: bool = False

    def as_json(self) -> dict[str, Any]:
        extras = [{"kind": kind, "digest": digest} for kind, digest in self.extras]
        return {"id": self.id, "text": self.text, "extras": extras}


@contextmanager
def one_file(name: str, run: Run, verb: str, for_folders: str) -> Iterator[str]:
    """Where the file can be opened. Whatever goes wrong in reading it becomes an error that names it."""
    path = Inputs.of(name).spool(run.context.workspace).get(name, name)
    try:
        if not place_at(path).may_be_file():
            raise UnreadableError(Reason.SPECIAL, for_folders)
        yield path
    except OSError as error:
        raise unreadable_source(Source.named(name), error) from error
    except UnreadableError as error:
        raise LshdedupError(f"cannot {verb} {name}: {error}.") from error


def whole_file(path: str, name: str, reading: Reading, run: Run) -> tuple[Content, bytes]:
    """What the file holds, and its bytes."""
    data = place_at(path).read_start(reading.max_size, reading.max_size)
    content = read_file(data, name, path, reading, run.context.workspace.folder)
    if content.warning:
        run.observer.warn(f"{name} was read in part: {content.warning}")
    return content, data


def _document(id: str, text: bytes, extras: tuple[Extra, ...], is_record: bool) -> Document:
    shown = tuple((str(kind), f"{digest:016x}") for kind, digest in extras)
    return Document(id, text.decode(errors="replace"), shown, is_record)


def _records(file: RecordFile, observer: Observer) -> Iterator[Document]:
    for batch in file.batches(WHOLE, MEGABYTE):
        columns = batch.rows.tolist(), batch.ids.to_pylist(), batch.values.to_pylist()
        for at, (row, id, text) in enumerate(zip(*columns, strict=True)):
            name = text_of(id) if id else f"{file.name}:{row}"
            if at in batch.problems:
                observer.warn(f"skipped {name}: {batch.problems[at]}")
            else:
                yield _document(name, text, batch.extras.get(at, ()), is_record=True)


def read_documents(
    file: Path, *, observer: Observer | None = None, **options: Unpack[Options]
) -> Iterator[Document]:
    """The text and extras that are compared of a file, or of each record in it."""
    name = os.fsdecode(file)
    with (
        Run(request_of("text", options), observer) as run,
        one_file(name, run, "read", "name one file in it") as path,
    ):
        reading = run.request.reading
        if records := RecordFile.at(path, name, reading):
            yield from _records(records, run.observer)
        else:
            content, _ = whole_file(path, name, reading, run)
            yield _document(name, content.text, content.extras, is_record=False)
