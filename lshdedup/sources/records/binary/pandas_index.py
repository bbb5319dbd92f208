"""pandas stores an index that counts evenly as a range alone, which no longer fits once a row has gone."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.sources.records.columns import Change, without_rows
from lshdedup.sources.records.file import RecordFile


def range_index_in(file: RecordFile, rows: int) -> dict[str, Any] | None:
    if not hasattr(file.module, "all_columns"):
        return None
    with file.module.all_columns(file) as (schema, _):
        return range_index(schema, rows)


def range_index(schema: pa.Schema, rows: int) -> dict[str, Any] | None:
    """None also for one that only numbers the rows from 0, and has no name."""
    with suppress(ValueError, LookupError, TypeError):
        [index] = json.loads(schema.metadata[b"pandas"])["index_columns"]
        numbers = range(index["start"], index["stop"], index["step"])
        if len(numbers) == rows and (index["name"] is not None or numbers != range(rows)):
            return dict(index)
    return None


def dropping_with_index(dropped_rows: np.ndarray, index: dict[str, Any]) -> Change:
    """The index becomes a column, as pandas itself would write it."""

    def schema(old: pa.Schema) -> pa.Schema:
        name, about = index["name"], json.loads(old.metadata[b"pandas"])
        field = "__index_level_0__" if name is None or str(name) in old.names else str(name)
        about["index_columns"] = [field]
        kind = {"pandas_type": "int64", "numpy_type": "int64", "metadata": None}
        about["columns"].append({"name": name, "field_name": field, **kind})
        metadata = old.metadata | {b"pandas": json.dumps(about)}
        return old.append(pa.field(field, pa.int64())).with_metadata(metadata)

    def batch(old: pa.RecordBatch, before: int) -> pa.RecordBatch:
        labels = arrays.from_numpy(index["start"] + index["step"] * np.arange(before, before + len(old)))
        whole = pa.RecordBatch.from_arrays([*old.columns, labels], schema=schema(old.schema))
        return without_rows(whole, dropped_rows, before)

    return Change(schema, batch)
