"""The commands that look at single documents: compare and text."""

import os
import re
from collections.abc import Iterator
from itertools import chain, groupby
from typing import Any

import click

import lshdedup
from lshdedup.cli import options as shared
from lshdedup.cli.job import Job, command
from lshdedup.cli.options import flag_of, flags
from lshdedup.cli.terminal import json_text, printable, printable_line, relation_text
from lshdedup.request.options import (
    Decoding,
    Measure,
    Signing,
    TextFields,
)

_MOST_SHOWN, _LONGEST_SHOWN = 30, 300


def _one_line(text: str) -> str:
    text = re.sub(r"\s+", " ", text)
    half = _LONGEST_SHOWN // 2
    return printable(text if len(text) <= _LONGEST_SHOWN else f"{text[:half]} ... {text[-half:]}")


def _changed(text: str) -> str:
    """White space that leads a change is the change: an indentation, or a value's column."""
    value = text.lstrip(" \t")
    return text[: len(text) - len(value)][:80].replace(" ", "·").replace("\t", "→") + _one_line(value)


def _with_punctuation(each: Any) -> tuple[str, str, str, str]:
    """The context and the two sides, which take in the punctuation beside them where that differs."""
    (left_a, right_a), (left_b, right_b) = each.punctuation_a, each.punctuation_b
    has_gap = not (each.only_a and each.only_b)  # which may be on either side of the same punctuation
    is_same = has_gap and left_a + right_a == left_b + right_b
    left_a, left_b = ("", "") if is_same or left_a == left_b else (left_a, left_b)
    right_a, right_b = ("", "") if is_same or right_a == right_b else (right_a, right_b)
    sides = left_a + each.only_a + right_a, left_b + each.only_b + right_b
    return each.before.removesuffix(left_a), *sides, each.after.removeprefix(right_a)


def _lines(comparison: Any) -> Iterator[str]:
    rows = {
        "Similarity": f"{comparison.similarity:.6f} (estimated from signatures: {comparison.estimate:.3f})",
        "Relation": relation_text(comparison.relation, comparison.differs),
        "Distance": None if comparison.distance is None else f"{comparison.distance:g}",
        "A in B": None if comparison.a_in_b is None else f"{comparison.a_in_b:.6f}",
        "B in A": None if comparison.b_in_a is None else f"{comparison.b_in_a:.6f}",
    }
    yield from (f"{click.style(label.ljust(11), bold=True)} {text}" for label, text in rows.items() if text)
    if comparison.differences:
        yield f"\n{click.style('Differences', bold=True)} [-only in A-] {{+only in B+}}"
    for before, a, b, after in map(_with_punctuation, comparison.differences[:_MOST_SHOWN]):
        only_a = a and click.style(f"[-{_changed(a)}-]", fg="red")
        only_b = b and click.style(f"{{+{_changed(b)}+}}", fg="green")
        before, after = _one_line(before).lstrip(), _one_line(after).rstrip()
        if not a and re.search(r"\w", b):  # the context is A's, which has no spaces round the words of B
            before, after = f"{before.rstrip()} ".lstrip(), f" {after.lstrip()}".rstrip()
        yield f"  {before}{only_a}{only_b}{after}"
    if len(comparison.differences) > _MOST_SHOWN:
        yield f"  ... and {len(comparison.differences) - _MOST_SHOWN:,} more. --format jsonl lists all."


@command("lshdedup compare draft.docx final.pdf", "lshdedup compare --text amazon amazom --shingle char:3")
@click.argument("a", type=shared.PATH)
@click.argument("b", type=shared.PATH)
@shared.reading("--text", "as_text", is_flag=True, envvar=None, help="A and B are texts, not files.")
@shared.together(
    flags(Decoding, Measure, "weights"),
    flag_of("index", help="The index to take --weights from."),
    flags(Signing),
    shared.formats("auto", "table", "jsonl"),
    shared.quiet,
    shared.config,
)
def compare(
    job: Job,
    a: str,
    b: str,
    as_text: bool,
) -> None:
    """Measure two documents, and show where they differ."""
    # A str is a text, and `pathlib` would change `s3://` and `./`.
    documents: Any = (a, b) if as_text else (os.fsencode(a), os.fsencode(b))
    job.output.objects([lshdedup.compare(*documents, **job.keywords())], _lines)


@command("lshdedup text contract.pdf", "lshdedup text posts.csv --text-field body | head")
@click.argument("file", type=shared.PATH)
@shared.together(flags(TextFields, Decoding), shared.quiet, shared.config)
def text(
    job: Job,
    file: str,
) -> None:
    """Print what is read from a document.

    Its extras, such as pictures and attachments, are listed on standard error. A file of records gives a line
    of JSON for each record.
    """
    documents = lshdedup.read_documents(file, **job.keywords())
    first = next(documents, None)
    if first is None:
        return
    if first.is_record:
        job.output.lines(json_text(each.as_json()) for each in chain([first], documents))
        return
    if job.output.is_terminal:
        job.output.lines(map(printable_line, first.text.removesuffix("\n").split("\n")))
    else:
        with job.output.opened() as out:  # to the character, because offsets count in it
            out.write(first.text.encode())
    if not job.terminal.quiet:
        for kind, extras in groupby(first.extras, lambda extra: extra[0]):
            job.terminal.say(f"Also holds {kind}: {' '.join(digest for _, digest in extras)}")
