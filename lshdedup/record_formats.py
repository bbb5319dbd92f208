"""The table of the formats that hold many documents. It is down here because the settings name them too.

To add one, write its module in `sources/records/` and give it a row at the end: indexes store formats by
position. The module has `batches` and `copy_without`, `pieces` if its files can be split, and
`require_copyable` if a copy may be refused. If its content tells more than its name, say how in `detect.py`.
"""

from typing import NamedTuple


class RecordFormat(NamedTuple):
    module: str  # within `sources.records`; imported on first use, because it brings in NumPy and PyArrow
    extensions: tuple[str, ...]  # that mark a source as this format; the usual one first
    version: int = 1  # raise it when the reader would make something else of the same file
    other_extensions: tuple[str, ...] = ()  # that a copy may have too
    can_be_chosen: bool = True  # with `--as`


RECORD_FORMATS = {
    "jsonl": RecordFormat("text.json_lines", ("jsonl", "ndjson", "jsonlines"), other_extensions=("json",)),
    "json": RecordFormat("text.json_array", ("json",)),
    "csv": RecordFormat("text.delimited", ("csv", "tsv")),
    "parquet": RecordFormat("binary.parquet", ("parquet",), other_extensions=("pq",)),
    "mbox": RecordFormat("text.mbox", ("mbox",)),
    "lines": RecordFormat("text.plain_lines", (), other_extensions=("txt",)),
    "npy": RecordFormat("binary.npy", ("npy",), can_be_chosen=False),
    "arrow": RecordFormat("binary.arrow", ("arrow", "arrows", "feather"), can_be_chosen=False),
    "sidecar": RecordFormat("sidecars", (), can_be_chosen=False),  # has no records, so it is copied whole
}
