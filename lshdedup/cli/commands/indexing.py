"""The commands for a kept index: update, query, info and forget."""

import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import click

import lshdedup
from lshdedup.cli import options as shared
from lshdedup.cli.job import EXIT_UNREADABLE, Job, command
from lshdedup.cli.options import flags
from lshdedup.cli.terminal import json_text
from lshdedup.cli.text.info import info_lines
from lshdedup.errors import LshdedupError, Reason
from lshdedup.request.options import (
    Banding,
    Closeness,
    Decoding,
    ListFields,
    Machine,
    Measure,
    Signing,
    TextFields,
)


@command("lshdedup update archive --index work.idx", "lshdedup update --index work.idx -t 0.5")
@shared.together(shared.sources, shared.index, flags("wait", "rebuild", Closeness, Measure))
@shared.together(
    shared.source_options, flags(Banding, Signing), shared.summary, shared.strict, shared.resources
)
def update(
    job: Job,
) -> None:
    """Bring an index up to date, without looking for pairs.

    That is all that query needs. The threshold and plan given here become the index's own.
    """
    sources = job.named_sources(may_use_index=True)
    with job.index() as index:
        index.update(sources, files=job.files, rebuild=job.request.rebuild)
        job.check_outputs(index)
        job.finish(index)


@command("lshdedup forget archive/2019 --index work.idx")
@click.argument("gone", nargs=-1, required=True, type=shared.PATH, metavar="SOURCE...")
@shared.together(shared.index, flags("wait"), shared.summary, flags(Machine), shared.config)
def forget(
    job: Job,
    gone: tuple[str, ...],
) -> None:
    """Take sources, or parts of them, out of an index."""
    with job.index() as index:
        job.check_outputs(index)
        index.forget(gone)
        job.finish(index)


def _typed_lines() -> Iterator[str]:
    from lshdedup.sources.decoding.charsets import STRAY_BYTES

    if sys.stdin is None:
        raise LshdedupError("standard input is closed. Pipe the queries in, or give --text.")
    for line in sys.stdin.buffer:
        yield line.decode("utf-8-sig", STRAY_BYTES).rstrip("\r\n")


@command(
    "lshdedup query --index work.idx new-report.pdf",
    "lshdedup query --index work.idx photo.jpg --same bytes",
    "lshdedup query --index names.idx --text 'Niki shoes' --top 3",
    "tail -f searches.log | lshdedup query --index names.idx --stdin",
)
@click.argument("files", nargs=-1, type=shared.PATH, metavar="[FILE]...")
@shared.option(
    "Queries",
    "--text",
    "texts",
    multiple=True,
    envvar=None,
    metavar="STRING",
    help="Ask about this text. Repeatable.",
)
@shared.option(
    "Queries",
    "--stdin",
    is_flag=True,
    envvar=None,
    help="Ask about each line of standard input, and answer it at once.",
)
@shared.option(
    "Queries", "--top", type=click.IntRange(1), metavar="K", help="Only the best K matches of each."
)
@shared.together(
    shared.index,
    flags(Closeness, "contained", Measure, TextFields, ListFields, Decoding),
    shared.flag_of("same", help="Only what has the same bytes, or the same text. Files of any kind will do."),
    shared.output,
    flags("explain"),
)
@shared.together(shared.quiet, shared.strict, shared.fail_if_found, flags(Machine), shared.config)
def query(
    job: Job,
    files: tuple[str, ...],
    texts: tuple[str, ...],
    stdin: bool,
    top: int | None,
) -> None:
    """Find the neighbours of new files or texts in an index."""
    from lshdedup.cli.output import further_measures

    if not (files or texts or stdin):
        raise click.UsageError("Give a FILE, --text STRING or --stdin.")
    job.check_distinct(*set(files), "-" if stdin else None)
    explain = job.request.explain or job.output.format == "table"
    how: dict[str, Any] = {"top": top, "explain": explain, "same": job.request.same}
    seen = {"match": False, "failure": False}

    def noted(answers: Iterable[lshdedup.Answer]) -> Iterator[lshdedup.Answer]:
        for answer in answers:
            seen["match"] |= bool(answer.matches)
            seen["failure"] |= bool(answer.skipped and Reason(answer.skipped.partition(":")[0]).is_failure)
            yield answer

    with job.index() as index:
        typed = index.query_texts(chain(texts, _typed_lines() if stdin else ()), **how)
        job.check_outputs(index)
        answers = chain(index.query_files(files, **how) if files else (), typed)
        measures = further_measures(index.summary()) if job.output.format in ("csv", "parquet") else ()
        if stdin:
            job.terminal.hide_progress()
        job.output.matches(noted(answers), "query", "matches", measures, explain, flush=stdin)
    if job.strict and seen["failure"]:
        raise click.exceptions.Exit(EXIT_UNREADABLE)
    job.exit_if_found(seen["match"])


@command("lshdedup info --index work.idx --check", "lshdedup info --index work.idx | jq .skipped_documents")
@shared.index
@shared.option(
    "The index", "--check", is_flag=True, help="Verify every file of the index. Exit 1 if one is damaged."
)
@shared.together(shared.formats("auto", "table", "jsonl"), shared.quiet, flags(Machine), shared.config)
def info(
    job: Job,
    check: bool,
) -> None:
    """Show an index's settings, counts, skipped documents and health."""
    with job.index() as index:
        described = index.info(check=check)
    job.output.lines(info_lines(described) if job.output.format == "table" else [json_text(described)])
    if damage := described["damage"]:
        raise LshdedupError(
            f"the index is damaged: {'; '.join(damage[:5])}. "
            f"`lshdedup update SOURCE --index {described['index']}` repairs it."
        )
