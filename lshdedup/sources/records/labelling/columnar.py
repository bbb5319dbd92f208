"""Parquet and Arrow, where the labels are three more columns."""

import json
import re
from contextlib import suppress
from typing import Any, BinaryIO, TypeVar

import pyarrow as pa

from lshdedup.sources.records.columns import Change
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.labels import NAMES, SCHEMA, Labels, earlier_places
from lshdedup.sources.records.sidecars import mended_card

Columns = TypeVar("Columns", pa.RecordBatch, pa.Table)

_TYPE_NAMES = dict(zip(NAMES, ("string", "string", "double"), strict=True))
_FEATURES = {
    name: {"dtype": kind.replace("double", "float64"), "_type": "Value"} for name, kind in _TYPE_NAMES.items()
}


def copy_labelled(file: RecordFile, labels: Labels, out: BinaryIO) -> None:
    def labelled(batch: pa.RecordBatch, before: int) -> pa.RecordBatch:
        return _with_columns(batch, labels.batch(slice(before, before + len(batch))), file.name)

    file.module.rewrite(file, Change(lambda schema: _schema(schema, file.name), labelled), out)


def with_labels(columns: Columns, labels: Columns, holder: str) -> Columns:
    """`holder` names the table in an error."""
    metadata = _schema(columns.schema, holder).metadata
    return _with_columns(columns, labels, holder).replace_schema_metadata(metadata)


def _with_columns(columns: Columns, labels: Columns, holder: str) -> Columns:
    places = earlier_places(columns.schema.names, holder)
    for position, field in enumerate(SCHEMA):
        if places:
            columns = columns.set_column(places[position], field, labels.column(position))
        else:
            columns = columns.append_column(field, labels.column(position))
    return columns


def _schema(schema: pa.Schema, holder: str) -> pa.Schema:
    places = earlier_places(schema.names, holder)
    for position, field in enumerate(SCHEMA):
        schema = schema.set(places[position], field) if places else schema.append(field)
    return schema.with_metadata(_describing_labels(schema.metadata)) if schema.metadata else schema


def with_label_features(info: bytes) -> bytes:
    """The `dataset_info.json` of a Hugging Face data set, which must list each column."""
    with suppress(ValueError, LookupError, TypeError):
        _for_hugging_face({"info": (described := json.loads(info))})
        return json.dumps(described, indent=2).encode()
    return info


def card_with_labels(card: bytes) -> bytes:
    def listed(indent: bytes, key: bytes, features: bytes) -> bytes:
        if (item := re.search(r"\n( *)- ", features.decode("latin-1"))) and NAMES[0].encode() not in features:
            for name, feature in _FEATURES.items():
                features += f"{item[1]}- name: {name}\n{item[1]}  dtype: {feature['dtype']}\n".encode()
        return b"%s%s:%s" % (indent, key, features)

    return mended_card(card, "features", listed, lambda info: _for_hugging_face({"info": info}))


def _describing_labels(metadata: dict[bytes, bytes]) -> dict[bytes, bytes]:
    """Other programs keep a schema of their own in the file, and would not see a column that it lacks."""
    metadata = {key: value for key, value in metadata.items() if key != b"parquet.avro.schema"}
    for key in metadata.keys() & _SCHEMAS.keys():
        with suppress(ValueError, LookupError, TypeError):  # one that is not as usual is left alone
            _SCHEMAS[key](described := json.loads(metadata[key]))
            metadata[key] = json.dumps(described).encode()
    return metadata


def _for_spark(schema: Any) -> None:
    ours = {
        name: {"name": name, "type": kind, "nullable": True, "metadata": {}}
        for name, kind in _TYPE_NAMES.items()
    }
    schema["fields"] = list(({field["name"]: field for field in schema["fields"]} | ours).values())


def _for_pandas(schema: Any) -> None:
    """It works out the types of columns that it does not list."""
    schema["columns"] = [column for column in schema["columns"] if column["name"] not in NAMES]
    if [level["pandas_type"] for level in schema["column_indexes"]] != ["unicode"]:
        schema["column_indexes"] = []  # or it would try to read the new names as numbers, dates or tuples


def _for_hugging_face(schema: Any) -> None:
    schema["info"]["features"] |= _FEATURES


_SCHEMAS = {
    b"org.apache.spark.sql.parquet.row.metadata": _for_spark,
    b"pandas": _for_pandas,
    b"huggingface": _for_hugging_face,
}
