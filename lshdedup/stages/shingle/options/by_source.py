"""Each source is read with the options that the index remembers for it, and those that are given now."""

import os
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.index.access import Writer
from lshdedup.index.catalog import READ_STATES, Catalog, State
from lshdedup.index.manifest import SourceOptions
from lshdedup.request import Request
from lshdedup.request.making import contradiction
from lshdedup.request.settings import REFERENCE_FIELDS, Reading, Selection
from lshdedup.sources.files.named import Source, is_stream
from lshdedup.sources.inputs import InMemory, Inputs, Reference, Table
from lshdedup.stages.context import Context

_LIMITS = ("max_size", "extract_timeout")  # they decide whether a document is read, never how
_COMMANDS = ("extract_with", "may_run_commands")  # they bear only on the files that their globs match
_UNSAID = {"text_fields": ("text",), "id_field": "id"}


def differences(stored: Reading, wanted: Reading) -> dict[str, tuple[Any, Any]]:
    """The options that would make other documents of the same file, with both values."""
    values = {
        field.name: tuple(getattr(each, field.name) or _UNSAID.get(field.name) for each in (stored, wanted))
        for field in fields(Reading)
        if field.name not in (*_LIMITS, *_COMMANDS)
    }
    return {name: (one, other) for name, (one, other) in values.items() if one != other}


def _wanted(
    source: Source, stored: SourceOptions, request: Request, has_documents: bool, has_records: bool
) -> SourceOptions:
    own = {usual: name for name, usual in REFERENCE_FIELDS.items() if isinstance(source, Reference)}
    request = request.for_references if own else request
    reading, selection = request.over(stored[0]), request.over(stored[1])
    if isinstance(source, InMemory):
        return replace(reading, read_as="auto", text_fields=(), id_field=None, encoding=None), selection
    if isinstance(source, Table):
        reading = replace(reading, read_as="auto", encoding=None)
    # Options that gave nothing were a mistake, which this run may put right. A stream is replaced anyway.
    for name, values in differences(stored[0], reading).items():
        if (has_records if "field" in name else has_documents) and not is_stream(source.path):
            raise contradiction(own.get(name, name), *values, f"the index of {source.name}")
    return reading, selection


def choose_options(
    sources: Sequence[Source],
    roots: pa.Array,
    old: Catalog,
    stored: Sequence[SourceOptions],
    request: Request,
) -> tuple[list[SourceOptions], list[int]]:
    """All sets of options, and the position of each source's."""

    def options_of(files: np.ndarray) -> np.ndarray:
        """For each source, those of the first of its files among these, or -1."""
        first = arrays.positions_in(roots, arrays.take(old.sources, np.flatnonzero(files)))
        return np.append(old.facts["options"][files], -1)[first]

    is_read = np.isin(old.facts["state"], READ_STATES)
    histories = zip(
        options_of(old.facts["state"] != State.FAILED).tolist(),
        (options_of(is_read) >= 0).tolist(),
        (options_of(is_read & (old.facts["format"] > 0)) >= 0).tolist(),
        strict=True,
    )
    options, chosen = list(stored), []
    alike: dict[tuple[Any, ...], int] = {}  # there may be a million sources, but few kinds
    for source, history in zip(sources, histories, strict=True):
        if (kind := (history, type(source), is_stream(source.path))) not in alike:
            remembered = stored[max(history[0], 0)] if stored else (Reading(), Selection())
            if (wanted := _wanted(source, remembered, request, *history[1:])) not in options:
                options.append(wanted)
            alike[kind] = options.index(wanted)
        chosen.append(alike[kind])
    return options, chosen


def without_unused(
    options: Sequence[SourceOptions], catalog: Catalog, chosen: Sequence[int]
) -> tuple[tuple[SourceOptions, ...], Catalog]:
    """So that a new source never inherits options which have been given up."""
    used = sorted({*np.flatnonzero(np.bincount(catalog.facts["options"])).tolist(), *chosen})
    facts = catalog.facts.copy()
    facts["options"] = np.searchsorted(used, facts["options"])
    return tuple(options[number] for number in used or range(len(options))), replace(catalog, facts=facts)


def spool_tables(inputs: Inputs, writer: Writer, request: Request, context: Context) -> dict[str, str]:
    """Those that a caller holds in memory, by the fields that this run and the index name."""
    if not (tables := [source for source in inputs.all if isinstance(source, Table)]):
        return {}
    from lshdedup.sources.frames.spooling import spool_frame

    context.observer.begin("Taking the columns", 0, "")
    roots = arrays.binaries_of([os.fsencode(table.path) for table in tables])
    options, chosen = choose_options(tables, roots, writer.catalog, writer.manifest.options, request)
    return {
        table.path: spool_frame(
            table.frame,
            options[own][0],
            request.other_fields,
            isinstance(table, Reference),
            context.workspace,
        )
        for table, own in zip(tables, chosen, strict=True)
    }
