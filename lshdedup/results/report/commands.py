"""The shell commands that apply a page's download to the sources of this very run."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from lshdedup.request import Request, options
from lshdedup.request.settings import flag
from lshdedup.sources.decoding.compression import without_compression_suffix
from lshdedup.system import shell

# The others say what is read and how it is named, so `filter` needs them to come to the same ids.
_OF_THE_SEARCH = options.options_in(
    *(options.Pairing, options.Runs, options.Keeping, options.Showing, options.Banding),
    *(options.Machine, options.Cluster),
).keys() - {"weights", "auto"} | {"decisions", "accept", "new", "rebuild"}


class Command(NamedTuple):
    """The download's path goes between the two parts."""

    purpose: str
    before: str
    after: str


def _quoted(word: str) -> str:
    """What a page cannot show, or a terminal would act on when it is pasted, is written as bytes."""
    if word.isprintable():
        return shell.quoted(word)
    return "$'" + "".join(f"\\x{byte:02x}" for byte in os.fsencode(word)) + "'"


def _command(purpose: str, before: Iterable[str], after: Iterable[str]) -> Command:
    start = shell.in_folder(_quoted(os.getcwd()), "lshdedup")
    return Command(purpose, " ".join([start, *map(_quoted, before)]), " ".join(map(_quoted, after)))


def _flags(request: Request) -> Iterator[str]:
    for name, (value, _) in request.given.items():
        if request.asks_for(name) and name not in _OF_THE_SEARCH:
            for each in value if isinstance(value, tuple) else [value]:
                yield from [flag(name)] if each is True else [flag(name), str(each)]


def quarantine_command() -> Command:
    return _command("To move the ticked files aside", ["quarantine"], ["--to", "quarantine"])


def filter_command(request: Request, sources: Sequence[str], format: str | None) -> Command:
    """`format` is that of the one source, if it is a file."""
    output = "clean"
    if format:
        name = os.path.basename(sources[0])
        stem = os.path.splitext(without_compression_suffix(name))[0]
        output = f"{stem}-clean{'.xlsx' if format == 'workbook' else name[len(stem) :]}"
    before, after = [*sources, *_flags(request)], ["-o", output]
    if any(name.startswith("-") for name in sources):
        before, after = before[len(sources) :], [*after, "--", *sources]
    return _command("To write a copy without what is ticked", ["filter", *before, "--groups"], after)
