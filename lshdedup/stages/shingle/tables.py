"""Spooling the tables that a caller holds in memory, by the fields that this run and the index name."""

import os

from lshdedup import arrays
from lshdedup.index.access import Writer
from lshdedup.request import Request
from lshdedup.sources.inputs import Inputs, Reference, Table
from lshdedup.stages.context import Context
from lshdedup.stages.shingle.options.by_source import choose_options


def spool_tables(inputs: Inputs, writer: Writer, request: Request, context: Context) -> dict[str, str]:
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
