"""The table of the formats that hold many documents. It is down here because the settings name them too.

To add one, write its module in `sources/records/` and give it a row at the end: indexes store formats by
position. The module has `batches`, `copy_without` or `rewrite`, `pieces` if its files can be split,
`field_names` if it has columns (it yields the header, or each record's keys),
`are_records` if a spreadsheet numbers its rows otherwise, and
`require_copyable` if a copy may be refused. If its content tells more than its name, say how in `detect.py`.
A workbook has no `copy_without`, since `sheets/` writes all such copies.
A format whose records are compressed one by one has `copy_compressed` and `pieces_compressed` instead.
"""

from typing import NamedTuple


class RecordFormat(NamedTuple):
    module: str  # within `sources.records`; imported on first use, because it brings in NumPy and PyArrow
    extensions: tuple[str, ...]  # that mark a source as this format; the usual one first
    version: int = 1  # raise it when the reader would make something else of the same file
    other_extensions: tuple[str, ...] = ()  # that a copy may have too
    can_be_chosen: bool = True  # with `--as`
    labelling: str = ""  # the module of `labelling` that adds columns to it, if there is one
    skips_rows: bool = False  # whether the module has `batches_at`, which parses only the rows asked for


RECORD_FORMATS = {
    "jsonl": RecordFormat(
        "text.json_lines",
        ("jsonl", "ndjson", "jsonlines"),
        version=2,
        other_extensions=("json",),
        labelling="json_objects",
        skips_rows=True,
    ),
    "json": RecordFormat("text.json_array", ("json",), version=2, labelling="json_objects"),
    "csv": RecordFormat("text.delimited", ("csv", "tsv"), version=2, labelling="delimited"),
    "parquet": RecordFormat(
        "binary.parquet", ("parquet",), version=2, other_extensions=("pq",), labelling="columnar"
    ),
    "mbox": RecordFormat("text.mbox", ("mbox",), version=2),
    "lines": RecordFormat("text.plain_lines", (), other_extensions=("txt",), skips_rows=True),
    "npy": RecordFormat("binary.npy", ("npy",), can_be_chosen=False),
    "arrow": RecordFormat(
        "binary.arrow", ("arrow", "arrows", "feather"), version=2, can_be_chosen=False, labelling="columnar"
    ),
    "sidecar": RecordFormat("sidecars", (), can_be_chosen=False),  # has no records, so it is copied whole
    "workbook": RecordFormat(
        "sheets.workbook", (), version=2, other_extensions=("xlsx",), can_be_chosen=False
    ),
    "warc": RecordFormat("web.warc", ("warc", "wet"), version=2, can_be_chosen=False),
    "ris": RecordFormat("text.citations", ("ris",), labelling="citations"),
    "bibtex": RecordFormat("text.citations", ("bib", "bibtex"), labelling="citations"),
}


def has_columns(format: str | None) -> bool:
    return format == "workbook" or (format in RECORD_FORMATS and bool(RECORD_FORMATS[format].labelling))
