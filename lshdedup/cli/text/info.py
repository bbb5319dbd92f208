"""What `info` shows a person."""

from collections.abc import Iterator
from typing import Any

import click

from lshdedup.cli.terminal import counted, printable, size_text
from lshdedup.cli.text.summary import plan_text, tallies

_MOST_LISTED = 50


def _contents(described: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Plan", plan_text(described["plan"]) if described["plan"] else "none yet; run minhash or update"
    for at, source in enumerate(described["sources"][:_MOST_LISTED]):
        yield "" if at else "Sources", source
    for at, source in enumerate(described["ignored"][:_MOST_LISTED]):
        yield "" if at else "Ignores", source
    if described["main_content"]:
        yield "Web pages", "only their articles (--main-content)"
    for at, rule in enumerate(described["extract_with"]):
        yield "" if at else "Commands", f"{rule} (runs only if --extract-with is given again)"
    yield "Documents", f"{described['documents']:,} from {counted(described['files'], 'file')}"
    if unread := described["unread_files"]:
        yield "", f"{counted(unread, 'file')} still to be read; run update"
    if (distinct := described["distinct_shingles"]) is not None:
        yield "Shingles", f"{described['shingles']:,}, of which about {distinct:,} distinct"
    yield "Skipped", tallies(described["skipped_by_reason"]) or "none"
    for skipped in described["skipped_documents"][:_MOST_LISTED]:
        yield "", ": ".join(filter(None, skipped.values()))
    if max(described["skipped"], len(described["sources"])) > _MOST_LISTED:
        yield "", "... --format jsonl lists all."


def info_lines(described: dict[str, Any]) -> Iterator[str]:
    size = f"{size_text(described['bytes'])} in {counted(described['parts'], 'part')}"
    rows = [
        ("Index", f"{described['index']} ({size})"),
        ("Health", described["health"]),
        *(("", damage) for damage in described["damage"]),
        ("Settings", ", ".join(f"{name} {value}" for name, value in described["settings"].items() if value)),
        *(() if described["damage"] else _contents(described)),
    ]
    return (f"{click.style(label.ljust(10), bold=True)} {printable(text)}" for label, text in rows)
