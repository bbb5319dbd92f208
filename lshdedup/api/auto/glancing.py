"""A look at the first records of each side, before any field has been chosen."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import LshdedupError, UnreadableError
from lshdedup.fields.columns import SAMPLE, main_texts, paired, why_useless
from lshdedup.fields.spelling import plain
from lshdedup.record_formats import has_columns
from lshdedup.request import Request
from lshdedup.request.settings import ROLES, Reading
from lshdedup.sources.files.named import Source
from lshdedup.sources.frames.spooling import spool_frame
from lshdedup.sources.inputs import InMemory, Inputs, Table
from lshdedup.sources.records import RecordFile
from lshdedup.sources.records.chats import ROLE_KEYS
from lshdedup.sources.records.detect import CITATION_ENDINGS, with_sheets
from lshdedup.sources.records.labels import SCHEMA
from lshdedup.stages.context import Context

_MOST_FILES = 8  # of a side, or of a folder


class Glance(NamedTuple):
    options: dict[str, tuple[str, ...]]  # that name the fields to read, where the user has not
    is_table: bool


def candidate_fields(file: RecordFile, most_records: int | None = None) -> list[str]:
    """All but the id, and what `annotate` has added."""
    ours = ("", file.reading.id_field or "id", *SCHEMA.names)
    return [name for name in file.field_names(most_records) if name not in ours]


def _in_folder(folder: str) -> Iterator[str]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (os.path.join(parent, name) for name in sorted(names) if not name.startswith("."))


def _files(source: Source, inputs: Inputs, reading: Reading, context: Context) -> Iterator[RecordFile | None]:
    """None for a file that is one document."""
    places = [(source.name, inputs.spooled.get(source.path, source.path), not source.is_listed)]
    if isinstance(source, Table):
        first_rows = copy(source.frame)
        first_rows.count = min(first_rows.count, SAMPLE)
        reading = Reading(text_fields=tuple(first_rows.names), id_field=reading.id_field)
        places = [(source.name, spool_frame(first_rows, reading, (), False, context.workspace), True)]
    elif os.path.isdir(source.path):
        files = filter(os.path.isfile, _in_folder(source.path))
        places = [(path, path, False) for path in islice(files, _MOST_FILES)]
    for name, path, is_named in places:
        with suppress(OSError, UnreadableError):  # reading the source will report it
            own = with_sheets(reading, name) if is_named else reading
            file = RecordFile.at(path, name, own, is_named)
            yield file if file and has_columns(file.format) else None


def _first_rows(file: RecordFile, names: Sequence[str]) -> dict[str, pa.Array]:
    batches, count = [(arrays.binaries_of([]),) * len(names)], 0
    for batch in file.texts(names):
        batches.append(batch.columns)
        if (count := count + len(batch.rows)) >= SAMPLE:
            break
    return {
        name: arrays.joined(own)[:SAMPLE] for name, own in zip(names, zip(*batches, strict=True), strict=True)
    }


def _side(
    sources: Sequence[Source], inputs: Inputs, reading: Reading, context: Context
) -> dict[str, pa.Array]:
    """The first rows of the columns that all of its files have."""
    shown = (each for each in sources[:_MOST_FILES] if not isinstance(each, InMemory))
    found: list[dict[str, pa.Array]] = []
    for file in filter(None, (file for each in shown for file in _files(each, inputs, reading, context))):
        with suppress(OSError, UnreadableError):
            if names := reading.text_fields or candidate_fields(file, SAMPLE):
                found += filter(None, [_first_rows(file, names)])
    common = (
        {name: texts for name, texts in found[0].items() if all(name in x for x in found)} if found else {}
    )
    if found and not common:
        raise LshdedupError(
            "--auto found no column that all the files have. Search them one at a time, or name one of "
            "two with --against, whose columns may have other names."
        )
    # An object makes no text, and would cost its record the comparison.
    return {name: texts for name, texts in common.items() if not arrays.matches(texts, r'^\[?\{"').any()}


def roles_to_compare(inputs: Inputs, request: Request, context: Context) -> tuple[str, ...]:
    """Of chats with system prompts, which many of them share: all others that speak."""
    names = [f"{field}.{key}" for field in request.text_fields or ["text"] for key in ROLE_KEYS]
    reading = replace(request.reading, text_fields=tuple(names))
    said = (
        texts.drop_null().to_pylist() for texts in _side(inputs.sources, inputs, reading, context).values()
    )
    roles = {ROLES.get(word) for word in b" ".join(chain(*said)).decode(errors="replace").lower().split()}
    others = tuple(role for role in dict.fromkeys(ROLES.values()) if role in roles and role != "system")
    return others if "system" in roles and None not in roles else ()


def glance(inputs: Inputs, request: Request, context: Context) -> Glance | None:
    """None unless the sources are records with columns."""
    sides = {"text_fields": (inputs.sources, request.reading)}
    if inputs.references:
        sides["against_text_fields"] = inputs.references, request.for_references.reading
    options, useful, are_texts = {}, [], []
    for option, (sources, reading) in sides.items():
        texts = _side(sources, inputs, reading, context)
        columns = {name: plain([own]) for name, own in texts.items()}
        kept = {name: own for name, own in columns.items() if not why_useless([texts[name]], own)} or columns
        # A reference is more than its abstract, which many lack.
        are_citations = all(each.name.lower().endswith(CITATION_ENDINGS) for each in sources)
        main = main_texts(kept) if kept and not (reading.text_fields or are_citations) else []
        useful.append({name: texts[name] for name in kept})
        are_texts.append(bool(main) or not kept or len(reading.text_fields) == 1)
        if kept and not reading.text_fields:
            options[option] = tuple(
                main or (name for name in texts if name in kept or texts[name].null_count)
            )
    if len(useful) == 2 and request.against_text_fields and not request.text_fields:  # those choose ours too
        ours = tuple(name for name, _ in paired(*useful))
        options |= {"text_fields": ours} if ours else {}
    return Glance(options, all(useful) and not all(are_texts)) if any(useful) else None
