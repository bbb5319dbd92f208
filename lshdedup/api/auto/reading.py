"""All rows of the columns that are worth comparing, by document."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.api.auto.glancing import candidate_fields
from lshdedup.errors import LshdedupError, UnreadableError
from lshdedup.fields.columns import paired, why_useless
from lshdedup.fields.spelling import Column, plain
from lshdedup.results.originals import Originals
from lshdedup.sources.records import RecordFile

_MOST_FIELDS = 64  # those with the most values


def _side(originals: Originals, takes_part: np.ndarray, is_named: bool) -> tuple[np.ndarray, pa.Table]:
    """Its documents, and their columns in mapped scratch."""
    corpus, files, names = originals.corpus, dict[int, RecordFile](), dict[str, None]()
    is_row = takes_part & corpus.spread(corpus.catalog.has_columns)
    for number in np.unique(corpus.files_of(np.flatnonzero(is_row))).tolist():
        file = files[number] = originals.record_file(number)
        names |= dict.fromkeys(file.reading.text_fields if is_named else ())
        with suppress(UnreadableError):  # it was reported when the file was read
            names |= dict.fromkeys(() if is_named else candidate_fields(file, 10_000))
    schema, path = pa.schema([(name, pa.large_binary()) for name in names]), corpus.workspace.new_path()
    found = [np.empty(0, np.int64)]
    with corpus.workspace.writing(), pa.OSFile(path, "wb") as out, pa.ipc.new_file(out, schema) as writer:
        for number, file in files.items():
            documents, rows = originals.records_of(number)
            with suppress(UnreadableError):
                for batch in file.texts(list(names)):
                    known = np.flatnonzero(arrays.contains(rows, batch.rows))
                    found.append(documents[np.searchsorted(rows, batch.rows[known])])
                    writer.write(
                        pa.record_batch([arrays.take(x, known) for x in batch.columns], schema=schema)
                    )
    return np.concatenate(found), pa.ipc.open_file(pa.memory_map(path)).read_all()


def read_fields(
    originals: Originals, sides: list[np.ndarray], are_named: list[bool]
) -> tuple[dict[tuple[str, ...], Column], dict[str, str]]:
    """Each field by its names, and why the other columns are ignored. What the user names is never an id."""
    documents, tables = zip(*map(_side, [originals] * len(sides), sides, are_named), strict=True)
    names = list(_names(tables, all(are_named)))
    found, ignored = {}, {name: "no counterpart" for table in tables for name in table.column_names}
    for each in names:
        parts = [arrays.whole(table[name]) for table, name in zip(tables, each, strict=True)]
        column, codes = plain(parts), np.full(originals.corpus.count, -1, np.int32)
        why = why_useless(parts, column)
        codes[np.concatenate(documents)] = column.codes
        ignored |= dict.fromkeys(each, "" if why is None or (why == "an id" and any(are_named)) else why)
        found[each] = replace(column, codes=codes)
    used = [each for each in names if not ignored[each[0]]]
    used = used or [each for each in names if ignored[each[0]] == "constant"]  # all rows are the same
    if not used:
        raise LshdedupError(
            "--auto found no column to compare"
            f" ({', '.join(f'{name!r}: {why}' for name, why in list(ignored.items())[:_MOST_FIELDS])})."
            " Name some with --text-field, and in the same order with --against-text-field."
        )
    fullest = sorted(used, key=lambda each: -found[each].counts.sum())[:_MOST_FIELDS]
    taken = {name for each in fullest for name in each}
    left_out = {name: why or "too many columns" for name, why in ignored.items() if name not in taken}
    return {each: found[each] for each in used if each in fullest}, left_out


def _names(tables: tuple[pa.Table, ...], are_named: bool) -> Iterator[tuple[str, ...]]:
    names = [table.column_names for table in tables]
    if len(tables) == 1 or (are_named and len(names[0]) == len(names[1]) and set(names[0]) != set(names[1])):
        return zip(*names, strict=True)
    return paired(*({name: table[name] for name in table.column_names} for table in tables))
