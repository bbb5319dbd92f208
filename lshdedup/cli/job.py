"""What commands do alike: take their common options, and end with a summary and an exit code."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from itertools import chain
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from lshdedup import Index, Search
from lshdedup.cli.formats import json_text
from lshdedup.cli.output import Output
from lshdedup.cli.terminal import Terminal
from lshdedup.cli.text.summary import strict_line, summary_lines
from lshdedup.errors import LshdedupError, UsageError
from lshdedup.storage import open_input, open_result

if TYPE_CHECKING:
    from lshdedup.api.passages.word_search import WordSearch

EXIT_UNREADABLE, EXIT_FOUND = 3, 4


@contextmanager
def input_stream(path: str, what: str) -> Iterator[BinaryIO]:
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise UsageError(f"Pipe the {what} in, or name a file of them.")
        yield sys.stdin.buffer
        return
    try:
        stream = open_input(path)
    except OSError as error:
        raise LshdedupError(f"cannot read {path}: {error.strerror or error}. Check the path.") from error
    with stream:
        yield stream


def _listed_files(path: str, by_nul: bool) -> list[str]:
    with input_stream(path, "file names") as stream:
        data = stream.read()
    if not by_nul:
        if data.startswith((b"\xff\xfe", b"\xfe\xff")):  # as PowerShell writes it
            data = data.decode("utf-16", "replace").encode()
        if b"\0" in data:
            raise UsageError(f"the list in {path} holds NUL bytes. Give -0.")
        data = data.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    names = map(os.fsdecode, filter(None, data.split(b"\0" if by_nul else b"\n")))
    return ["./-" if name == "-" else name for name in names]


class Job:
    """Takes out of a command's options those that are the command line's own. The rest are the library's."""

    def __init__(self, options: dict[str, Any], *other_files: str | None) -> None:
        self.options = options
        self.terminal = click.get_current_context().with_resource(Terminal(options.pop("quiet", False)))
        is_for_cron = self.terminal.quiet and options.get("new", False)
        self.output = Output(
            options.pop("output", None), options.pop("format", "auto"), self.terminal, is_for_cron
        )
        self._stats = options.pop("stats", None)
        self._strict, self._fail_if_found = options.pop("strict", False), options.pop("fail_if_found", False)
        self._written = [
            path for path in (self.output.path, self._stats, options.get("removed")) if path and path != "-"
        ]
        files_from, by_nul = options.pop("files_from", None), options.pop("null", False)
        sources = {*options.get("sources", ()), *options.get("against", ()), *options.get("ignore", ())}
        self._check_distinct([files_from, *other_files, *sources])
        self.has_list = files_from is not None
        self.files = _listed_files(files_from, by_nul) if files_from else []

    def _check_distinct(self, inputs: list[str | None]) -> None:
        if inputs.count("-") > 1:
            raise UsageError("Standard input can be read only once, but two inputs ask for it. Name a file.")
        written = {os.path.realpath(path): path for path in self._written if not path.startswith("/dev/")}
        if len(written) < sum(not path.startswith("/dev/") for path in self._written):
            raise UsageError("Two outputs name the same file. Give each its own.")
        for path in filter(None, inputs if written else ()):
            if name := written.get(os.path.realpath(path)):
                raise UsageError(f"{name} is one of the inputs, and is not written over. Write elsewhere.")

    def take_sources(self, may_use_index: bool = False) -> tuple[str, ...]:
        sources = self.options.pop("sources")
        if not (sources or self.has_list or (may_use_index and self.options.get("index"))):
            raise click.UsageError("Name a folder or a file to read, or - for standard input.")
        return tuple(sources)

    def new_search(self, sources: tuple[str, ...]) -> Search:
        return Search(sources, files=self.files, observer=self.terminal, **self.options)

    @contextmanager
    def search(self, sources: tuple[str, ...]) -> Iterator[Search]:
        with self.new_search(sources) as search:
            self.check_outputs(search)
            yield search
            self.finish(search)

    def index(self) -> Index:
        return Index(self.options.pop("index"), observer=self.terminal, **self.options)

    def check_outputs(self, run: "Search | Index | WordSearch", but: str | None = None) -> None:
        for path in self._written:
            if path != but:
                run.check_output(path)

    def finish(self, run: "Search | Index | WordSearch", shows_bands: bool = False) -> None:
        self.terminal.clear()
        summary = (
            run.summary()
            if self._stats or self._strict or self._fail_if_found or not self.terminal.quiet
            else None
        )
        if summary and self._stats:
            self._write_stats(summary.as_json(), run)
        if isinstance(run, Search):
            run.mark_reported()
        if summary and not self.terminal.quiet:
            has_index = isinstance(run, Index) or bool(self.options.get("index"))
            for line in summary_lines(summary, has_index, shows_bands):
                self.terminal.say(line)
        if summary and self._strict and (cause := strict_line(summary)):
            self.terminal.say(cause)
            raise click.exceptions.Exit(EXIT_UNREADABLE)
        self.exit_if_found(bool(summary and (summary.pairs or summary.duplicates)))

    def exit_if_found(self, found: bool) -> None:
        if found and self._fail_if_found:
            raise click.exceptions.Exit(EXIT_FOUND)

    def _write_stats(self, fields: dict[str, Any], run: "Search | Index | WordSearch") -> None:
        """The skipped documents are written one at a time, because there may be millions."""
        opening = json_text(fields, indent=2).removesuffix("\n}") + ',\n  "skipped_documents": ['
        entries = (
            f"{',' if at else ''}\n    {json_text(asdict(each))}" for at, each in enumerate(run.skipped())
        )
        with open_result("/dev/stdout" if self._stats == "-" else self._stats, self.terminal.warn) as out:
            out.writelines(map(str.encode, chain([opening], entries, ["\n  ]\n}\n"])))
