"""Where a command's data goes, and in which format."""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, BinaryIO

import click
import numpy as np
import pyarrow as pa

from lshdedup import Match, Summary, arrays
from lshdedup.cli.formats import WRITERS, Batches
from lshdedup.cli.terminal import Terminal, json_text, printable, printable_line
from lshdedup.cli.text.tables import match_lines, table_lines
from lshdedup.errors import LshdedupError, UsageError
from lshdedup.index.corpus import bytes_of
from lshdedup.results.relations.relation import relation_columns
from lshdedup.sources.decoding.compression import (
    compressing,
    compression_named_by,
    without_compression_suffix,
)
from lshdedup.sources.records.detect import WORKBOOK_ENDINGS
from lshdedup.storage import open_result, output_at
from lshdedup.system.files import is_broken_pipe

_BY_EXTENSION = {".csv": "csv", ".parquet": "parquet", ".pq": "parquet", ".xlsx": "xlsx"}
_BINARY = {"parquet": "Parquet", "xlsx": "A workbook"}
_ROWS_ON_A_TERMINAL, _ROWS_IN_A_TABLE = 1000, 200_000


@contextmanager
def standard_output() -> Iterator[BinaryIO]:
    if sys.stdout is None:
        raise LshdedupError("standard output is closed. Redirect it, or use -o FILE.")
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except OSError as error:
        if is_broken_pipe(error):
            raise BrokenPipeError from error
        raise LshdedupError(
            f"cannot write the output: {error.strerror or error}. Send it somewhere with room."
        ) from error


@contextmanager
def copy_output() -> Iterator[BinaryIO]:
    """Standard output, for users' own bytes. A terminal gets them at the end, with control codes escaped."""
    with standard_output() as out:
        if not out.isatty():
            yield out
            return
        with tempfile.TemporaryFile() as copy:
            yield copy
            copy.seek(0)
            lines = (printable_line(line.decode(errors="surrogateescape")) for line in copy)
            out.writelines(f"{line}\n".encode() for line in lines)


def rounded(fields: dict[str, Any]) -> dict[str, Any]:
    """The same JSON object, with each similarity in it and in its lists now at six decimals."""
    for key, value in fields.items():
        if isinstance(value, float):
            fields[key] = value if key == "distance" else round(value, 6)
        elif type(value) is list and value and type(value[0]) is dict:
            for each in value:
                rounded(each)
    return fields


def further_measures(summary: Summary) -> tuple[str, ...]:
    """The fields that the run's matches have beside their similarity."""
    return ("a_in_b", "b_in_a") if summary.contained else ("distance",) * (summary.max_distance is not None)


class Output:
    def __init__(
        self, path: str | None, format: str, terminal: Terminal, is_silent_if_empty: bool = False
    ) -> None:
        self.is_silent_if_empty = is_silent_if_empty  # without even a header
        self.path, self.terminal = None if path == "-" else path, terminal
        self.is_terminal = self.path is None and sys.stdout is not None and sys.stdout.isatty()
        if format == "auto":
            extension = os.path.splitext(without_compression_suffix(self.path or ""))[1].lower()
            format = "table" if self.is_terminal else _BY_EXTENSION.get(extension, "jsonl")
            if extension in WORKBOOK_ENDINGS and format != "xlsx":
                raise UsageError(f"the only workbooks that lshdedup writes are .xlsx. Name {self.path} so.")
        if format in _BINARY and self.is_terminal:
            raise UsageError(f"{_BINARY[format]} is not for a terminal. Use -o FILE.{format}.")
        folder = os.path.dirname((self.path or "").rstrip("/"))  # a copy may go to a folder yet to be made
        if folder and output_at(folder + "/").absence():
            raise LshdedupError(f"cannot write {self.path}: its folder does not exist. Make it first.")
        self.format = format

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        if self.path is None:
            with standard_output() as out:
                yield out
        elif self.path.endswith("/"):
            raise LshdedupError(f"cannot write {self.path}: that names a folder. Name a file.")
        else:
            with (
                open_result(self.path, self.terminal.warn) as file,
                compressing(file, compression_named_by(self.path)) as out,
            ):
                yield out

    def lines(self, lines: Iterable[str], flush: bool = False) -> None:
        with self.opened() as out:
            for line in lines:
                if self.is_terminal:
                    self.terminal.hide_progress()
                is_styled = self.format == "table" and not (
                    self.is_terminal and not os.environ.get("NO_COLOR")
                )
                out.write((click.unstyle(line) if is_styled else line).encode() + b"\n")
                if flush or self.is_terminal:
                    out.flush()

    def objects(
        self, objects: Iterable[Any], as_lines: Callable[[Any], Iterable[str]], flush: bool = False
    ) -> None:
        """Things with `as_json`, as JSON Lines or for a person."""
        if self.format == "table":
            self.lines(chain.from_iterable(map(as_lines, objects)), flush)
        else:
            self.lines((json_text(rounded(each.as_json())) for each in objects), flush)

    def batches(self, batches: Batches, write: Callable[[Batches, BinaryIO], None] | None = None) -> None:
        if self.is_silent_if_empty and self.path is None:
            batches = filter(len, batches)
            if (first := next(batches, None)) is None:
                return
            batches = chain([first], batches)
        if self.format == "table":
            width = shutil.get_terminal_size().columns if self.is_terminal else sys.maxsize
            self.lines(
                table_lines(batches, _ROWS_ON_A_TERMINAL if self.is_terminal else _ROWS_IN_A_TABLE, width)
            )
            return
        if self.is_terminal:
            self.terminal.hide_progress()
        with self.opened() as out:
            (write or WRITERS[self.format])(batches, out)

    def matches(
        self,
        lists: Iterable[Any],
        head: str,
        tail: str,
        measures: Sequence[str],
        explain: bool,
        flush: bool = False,
    ) -> None:
        """Groups or answers: things whose `head` names a document and whose `tail` lists its matches."""

        def as_lines(each: Any) -> Iterator[str]:
            yield f"{click.style(head, bold=True)} {printable(getattr(each, head))}"
            yield from match_lines(getattr(each, tail))
            yield from match_lines(spared := getattr(each, "spared", ()), "spared")
            if not (getattr(each, tail) or spared):
                yield (
                    f"  skipped: {printable(each.skipped)}"
                    if each.skipped
                    else f"  {each.hint or 'no match'}"
                )

        if self.format in ("table", "jsonl"):
            self.objects(lists, as_lines, flush)
            return
        rows = ([(getattr(each, head), match) for match in getattr(each, tail)] for each in lists)
        chunks = iter(lambda: list(islice(rows, 1 if flush else 10_000)), [])
        self.batches(
            _flat(list(chain.from_iterable(chunk)), head, measures, explain) for chunk in chain([[]], chunks)
        )


def _flat(
    rows: Sequence[tuple[str, Match]], head: str, measures: Sequence[str], explain: bool
) -> pa.RecordBatch:
    columns = {
        head: arrays.binaries_of([bytes_of(name) for name, _ in rows]),
        "id": arrays.binaries_of([bytes_of(match.id) for _, match in rows]),
    }
    for name in ("similarity", *measures):
        columns[name] = arrays.from_numpy(np.array([getattr(match, name) for _, match in rows], float))
    if explain:
        columns |= relation_columns(
            [match.relation or "" for _, match in rows], [match.differs for _, match in rows]
        )
    return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))
