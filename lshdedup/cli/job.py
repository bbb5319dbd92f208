"""What commands do alike: get a `Job` from what Click has parsed, and end with a summary and an exit code."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import cached_property, wraps
from itertools import chain
from typing import TYPE_CHECKING, Any, BinaryIO, TypeVar

import click
from click.core import ParameterSource

import lshdedup
from lshdedup.cli.help import Command
from lshdedup.cli.terminal import Terminal, json_text
from lshdedup.cli.text.summary import strict_line, summary_lines
from lshdedup.errors import LshdedupError, UsageError
from lshdedup.request import Request
from lshdedup.request.making import READY, request_from
from lshdedup.request.option import Given, Origin
from lshdedup.request.options import OPTIONS
from lshdedup.storage import open_input, open_result
from lshdedup.storage.seals import is_sealed
from lshdedup.system.paths import is_device, real_path

if TYPE_CHECKING:
    from lshdedup import Index, PassageSearch, Search
    from lshdedup.api.passages.decontaminating import Decontamination
    from lshdedup.api.passages.word_search import WordSearch
    from lshdedup.api.tidy import Tidying
    from lshdedup.cli.output import Output

    _Run = Search | Index | WordSearch | Tidying

AnySearch = TypeVar("AnySearch", bound="Search | PassageSearch | Decontamination")
EXIT_UNREADABLE, EXIT_FOUND = 3, 4
_ORIGINS = {
    ParameterSource.COMMANDLINE: Origin.ASKED,
    ParameterSource.ENVIRONMENT: Origin.VARIABLE,
    ParameterSource.DEFAULT_MAP: Origin.CONFIG,
}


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
    text = data.decode(sys.getfilesystemencoding(), "surrogateescape")
    names = filter(None, text.split("\0" if by_nul else "\n"))
    return ["./-" if name == "-" else name for name in names]


class Job:
    """A command's request, and the options that the command line keeps to itself."""

    def __init__(
        self,
        request: Request,
        *,
        sources: tuple[str, ...] = (),
        files_from: str | None = None,
        null: bool = False,
        output: str | None = None,
        format: str = "auto",
        removed: str | None = None,
        stats: str | None = None,
        quiet: bool = False,
        strict: bool = False,
        fail_if_found: bool = False,
    ) -> None:
        from lshdedup.cli.output import Output  # not before, or --help would wait for NumPy and Arrow
        from lshdedup.results.overwriting import is_report

        self.request, self.sources, self._files_from, self._null = request, sources, files_from, null
        self._removed, self._stats, self.strict, self._fail_if_found = removed, stats, strict, fail_if_found
        self.terminal = Terminal(quiet)
        click.get_current_context().call_on_close(self.terminal.clear)
        self.output = Output(output, format, self.terminal, is_silent_if_empty=quiet and request.new)
        self._written = [path for path in (self.output.path, stats, removed) if path and path != "-"]
        self.check_distinct()
        path = self.output.path if request.command in ("report", "tidy") else None
        if path and (is_report(path) or (request.command == "tidy" and is_sealed(path, "results"))):
            self.request = replace(request, earlier_page=(path,))

    def check_distinct(self, *more_inputs: str | None) -> None:
        request = self.request
        inputs = [
            self._files_from,
            request.groups,
            *more_inputs,
            *{*self.sources, *request.against, *request.ignore},
        ]
        if inputs.count("-") > 1:
            raise UsageError("Standard input can be read only once, but two inputs ask for it. Name a file.")
        written = {real_path(path): path for path in self._written if not is_device(path)}
        if len(written) < sum(not is_device(path) for path in self._written):
            raise UsageError("Two outputs name the same file. Give each its own.")
        for path in filter(None, inputs if written else ()):
            if name := written.get(real_path(path)):
                raise UsageError(f"{name} is one of the inputs, and is not written over. Write elsewhere.")

    @cached_property
    def files(self) -> list[str]:
        return _listed_files(self._files_from, self._null) if self._files_from else []

    def named_sources(self, may_use_index: bool = False) -> tuple[str, ...]:
        if not (self.sources or self._files_from is not None or (may_use_index and self.request.index)):
            raise click.UsageError("Name a folder or a file to read, or - for standard input.")
        return self.sources

    def log(self) -> "Output | None":
        """For `--removed`. Never a table, which limits its rows and cannot show an unknown similarity."""
        from lshdedup.cli.output import Output

        if (path := self._removed) == "-" and not self.output.path:
            raise click.UsageError("The data and --removed cannot both go to standard output. Name a file.")
        return Output(path, "jsonl" if path == "-" else "auto", self.terminal) if path else None

    def keywords(self, explain: bool = False) -> dict[str, Any]:
        """For any function of the library. `explain` is for an output that shows relations anyway."""
        request = self.request.having(explain=True) if explain and not self.request.explain else self.request
        return {READY: request, "observer": self.terminal}

    def new_search(
        self, kind: type[AnySearch], may_use_index: bool = False, explain: bool = False
    ) -> AnySearch:
        sources, against = self.named_sources(may_use_index), self.request.against
        return kind(sources, against=against, files=self.files, **self.keywords(explain))

    @contextmanager
    def search(self, kind: type[AnySearch], explain: bool = False) -> Iterator[AnySearch]:
        search = self.new_search(kind, may_use_index=True, explain=explain)
        with search:
            self.check_outputs(search)
            yield search
            self.finish(search)

    def index(self) -> "Index":
        return lshdedup.Index(self.request.index or "", **self.keywords())

    def check_outputs(self, run: "_Run", but: str | None = None) -> None:
        for path in self._written:
            if path != but:
                run.check_output(path)

    def finish(self, run: "_Run", shows_bands: bool = False, lines: list[str] | None = None) -> None:
        """`lines` take the place of the usual summary."""
        self.terminal.clear()
        summary = (
            run.summary()
            if self._stats or self.strict or self._fail_if_found or not self.terminal.quiet
            else None
        )
        if summary and self._stats:
            more = run.statistics() if hasattr(run, "statistics") else {}
            self._write_stats(self._stats, summary.as_json() | more, run)
        if hasattr(run, "mark_reported"):
            run.mark_reported()
        if summary and not self.terminal.quiet:
            has_index = bool(self.request.index)
            for line in summary_lines(summary, has_index, shows_bands) if lines is None else lines:
                self.terminal.say(line)
        if summary and self.strict and (cause := strict_line(summary)):
            self.terminal.say(cause)
            raise click.exceptions.Exit(EXIT_UNREADABLE)
        self.exit_if_found(bool(summary and (summary.pairs or summary.duplicates)))

    def exit_if_found(self, found: bool) -> None:
        if found and self._fail_if_found:
            raise click.exceptions.Exit(EXIT_FOUND)

    def _write_stats(self, path: str, fields: dict[str, Any], run: "_Run") -> None:
        """The skipped documents are written one at a time, because there may be millions."""
        opening = json_text(fields, indent=2).removesuffix("\n}") + ',\n  "skipped_documents": ['
        entries = (
            f"{',' if at else ''}\n    {json_text(asdict(each))}" for at, each in enumerate(run.skipped())
        )
        with open_result("/dev/stdout" if path == "-" else path, self.terminal.warn) as out:
            out.writelines(map(str.encode, chain([opening], entries, ["\n  ]\n}\n"])))


def command(*examples: str, name: str | None = None) -> Callable[[Callable[..., None]], click.Command]:
    """The function gets a `Job`, with the request and the common options, and the rest by name."""

    def decorate(function: Callable[..., None]) -> click.Command:
        @wraps(function)
        def run(**values: Any) -> None:
            context, common = click.get_current_context(), inspect.signature(Job).parameters
            given = {
                name: Given(value, _ORIGINS[source])
                for name, value in values.items()
                if name in OPTIONS and (source := context.get_parameter_source(name)) in _ORIGINS
            }
            request = request_from(context.command.name or "", given)
            job = Job(request, **{name: values[name] for name in values.keys() & common})
            function(job, **{name: values[name] for name in values.keys() - common - OPTIONS.keys()})

        return click.command(name, cls=Command, epilog="\n".join(examples))(run)

    return decorate
