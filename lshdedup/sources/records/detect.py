"""Telling a file of records from a file that is one document."""

import io
import re
from contextlib import suppress
from dataclasses import replace

from lshdedup.errors import UnreadableError
from lshdedup.record_formats import RECORD_FORMATS
from lshdedup.request.settings import Reading
from lshdedup.sources.decoding.charsets import byte_order_mark, detect_encoding
from lshdedup.sources.decoding.compression import (
    SIGNATURE_SIZE,
    compression_named_by,
    compression_of,
    decompressing,
    without_compression_suffix,
)
from lshdedup.sources.files.named import REFERENCE_TABLE, STANDARD_INPUT, TABLE
from lshdedup.sources.formats import COMPOUND_FILE, named_by
from lshdedup.sources.records.sidecars import SIDECAR, is_data_set_sidecar
from lshdedup.storage import open_input
from lshdedup.system.files import descriptor_named_by

SAMPLE_BYTES = 64 << 10

# The date sets a separator apart from a sentence that starts with "From". Without one, a header must follow.
UNDATED_SEPARATOR = re.compile(rb"From (?:-|MAILER-DAEMON|[^\s@]{1,99}@\S{1,200})? *\r?\n")
MBOX_SEPARATOR = re.compile(
    rb"(?:From [^\r\n]{0,300}? (?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? [ \w]{5,12} \d?\d:\d\d[ :+\-\w()]{0,60}\r?\n"
    rb"|%s(?=[A-Za-z][\w-]*:\s))" % UNDATED_SEPARATOR.pattern
)
_LATER_MESSAGE = re.compile(b"\n" + MBOX_SEPARATOR.pattern)
_MAIL_HEADER = re.compile(rb">?From |[!-9;-~]+:")
_GIT_PATCH = re.compile(rb"From [0-9a-f]{40,64} Mon Sep 17 ")
# A text may start with PAR1 too, but does not go on with a page header or the metadata's first field.
_PARQUET = re.compile(rb"PAR1[\x00-\x08\x15-\x1f]|PARE.{0,16}[\x00-\x08]", re.DOTALL)
_NPY = b"\x93NUMPY"
ARROW_FILE = b"ARROW1\0\0"
# A length and an offset, both small: too little to go by in a file that might be anything.
_ARROW_STREAM = re.compile(rb"\xff{4}...\0[\x04-\x20]\0\0\0", re.DOTALL)
WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xltx", ".xlsb", ".xls", ".ods", ".ots")
CITATION_ENDINGS = (".ris", ".bib", ".bibtex")
_WORKBOOK = re.compile(
    rb"PK\x03\x04(?:.{26}mimetypeapplication/vnd.oasis.opendocument.spreadsheet|(?:.*?PK\x03\x04)?.{26}xl/)",
    re.DOTALL,
)
_WARC = re.compile(rb"WARC/\d\.\d+\r?\n[\w-]+:")
_TELLING_START = re.compile(b"PAR|From |ARROW1|WARC/|" + _NPY)

BY_EXTENSION = {extension: name for name, format in RECORD_FORMATS.items() for extension in format.extensions}
_OBJECT = re.compile(r'\s*\{[ \t]*"')
# Within one JSON value, a comma would stand between the two.
_BETWEEN_OBJECTS = re.compile(r'\}[ \t]*[\r\n]\s*\{[ \t]*"')
_ONE_RECORD = re.compile(r'(?=.*"text"[ \t]*:)\{.*\}\r?\n')
_SHARD_NAME = re.compile(r"(?:^|/)part-\d[^/]*\Z")  # as Spark and Hadoop name them
_LOOK_AHEAD = 64
_ARRAY_OF_OBJECTS = re.compile(r"\s*\[\s*(?:\{|\]\s*\Z)")
_OBJECT_ON_ONE_LINE = re.compile(r"\A\s*\{[^\r\n]*\}[ \t]*[\r\n]|[\r\n]\{[^\r\n]*\}[ \t]*[\r\n]")


def record_format(name: str, head: bytes, reading: Reading, named: bool, path: str = "") -> str | None:
    """The format of a file of records, or None for a file that is one document.

    `head` is the start of the file as stored. Where that is too little to go by, more is read from `path`.
    `named` is false for a file met in a folder.
    """
    if reading.extract_with and _has_a_command(name, reading):
        return None
    if reading.read_as != "auto":
        return None if reading.read_as == "text" else reading.read_as
    if is_data_set_sidecar(name, head, named):
        return SIDECAR
    plain_name = without_compression_suffix(name)
    by_name = BY_EXTENSION.get(plain_name.rpartition(".")[2].lower()) if "." in plain_name else None
    path = path if len(head) >= SAMPLE_BYTES else ""  # a shorter head is the whole file
    if compression_of(head):
        head = _plain_start(head, path)
    elif by_name and plain_name != name and has_lost_its_signature(head):
        return by_name  # whose reader reports the damage
    if _wants_a_sheet(reading, named) and _is_workbook(plain_name, head, named):
        return "workbook"
    by_content = _by_signature(head) if _TELLING_START.match(head) else None
    if (named or plain_name.endswith(".ipc")) and _ARROW_STREAM.match(head):
        return "arrow"
    if by_name == "mbox" and (_GIT_PATCH.match(head) or not _LATER_MESSAGE.search(head, 0, SAMPLE_BYTES)):
        by_name = None
    found = by_content or by_name or ("jsonl" if name in (STANDARD_INPUT, TABLE, REFERENCE_TABLE) else None)
    if found is None and named and _wants_records(reading):
        return _sniffed(_text_of(head, reading))
    if found is None:  # what `<(command)` gives has no name to go by
        return None if descriptor_named_by(name) is None else _sniffed_json(_text_of(head, reading))
    if found == "npy" and not (named or reading.vector_field is not None):
        return None
    if found in ("ris", "bibtex") and not (_wants_records(reading) if named else reading.names_a_field):
        return None
    if found in ("csv", "json") and not (named or reading.names_a_field):
        return "jsonl" if found == "json" and _is_json_shard(name, head, reading, path) else None
    if found in ("json", "jsonl"):
        return _json_flavour(_text_of(head, reading), found)
    return found


def has_lost_its_signature(head: bytes) -> bool:
    """For a file that is named as compressed. It may well be plain: browsers unpack what they download."""
    if compression_of(head) or _by_signature(head) or _ARROW_STREAM.match(head):
        return False
    try:
        detect_encoding(head[:SAMPLE_BYTES], complete=False)
    except UnreadableError:
        return True
    return len(head) < SIGNATURE_SIZE


def may_tell(head: memoryview) -> bool:
    """Whether a file that starts so could hold records, whatever its name."""
    return bool(_TELLING_START.match(head) or compression_of(head))


def _has_a_command(name: str, reading: Reading) -> bool:
    from lshdedup.sources.commands import command_for  # which brings in PyArrow

    return bool(command_for(name, reading))


def _wants_records(reading: Reading) -> bool:
    return reading.names_a_field or bool(reading.id_field)


def with_sheets(reading: Reading, name: str) -> Reading:
    """By which a workbook or a bibliography is a table even before its fields are chosen."""
    is_table = without_compression_suffix(name).lower().endswith(WORKBOOK_ENDINGS + CITATION_ENDINGS)
    return replace(reading, text_fields=("*",)) if is_table and not reading.names_a_field else reading


def _wants_a_sheet(reading: Reading, named: bool) -> bool:
    return reading.sheet is not None or (_wants_records(reading) if named else reading.names_a_field)


def _is_workbook(name: str, head: bytes, named: bool) -> bool:
    if name.lower().endswith(WORKBOOK_ENDINGS):  # programs also give such names to CSV and HTML
        return head.startswith((b"PK\x03\x04", COMPOUND_FILE))
    return named and not named_by(name) and bool(_WORKBOOK.match(head))


def _by_signature(head: bytes) -> str | None:
    if head.startswith(_NPY):
        return "npy"
    if head.startswith(ARROW_FILE):
        return "arrow"
    if _WARC.match(head):
        return "warc"
    if _PARQUET.match(head):
        return "parquet"
    separator = MBOX_SEPARATOR.match(head)
    if separator and _MAIL_HEADER.match(head, separator.end()) and not _GIT_PATCH.match(head):
        return "mbox"
    return None


def _plain_start(head: bytes, path: str) -> bytes:
    """bzip2 gives nothing of a block until it has all of it, which may be 900 KB."""
    start = b""
    with suppress(UnreadableError):
        start = decompressing(io.BytesIO(head)).read(SAMPLE_BYTES)
    if path and len(start) < SAMPLE_BYTES:
        with suppress(UnreadableError), open_input(path) as stored:
            start = decompressing(stored).read(SAMPLE_BYTES)
    return start


def _is_json_shard(name: str, head: bytes, reading: Reading, path: str) -> bool:
    """Whether a `.json` file has an object on each line, as opposed to being one value, such as settings."""
    text = _text_of(head, reading)
    line_starts = (text.rfind("\n", 0, gap.start()) + 1 for gap in _BETWEEN_OBJECTS.finditer(text))
    if any(_OBJECT.match(text, start) for start in line_starts):
        return True
    if not _OBJECT.match(text):
        return False
    is_named_as_shard = bool(compression_named_by(name) or _SHARD_NAME.search(name))
    if len(head) < SAMPLE_BYTES:  # the last shard may have one record, but so has many a document
        return is_named_as_shard and bool(_ONE_RECORD.fullmatch(text))
    if "\n" in text[:-_LOOK_AHEAD].lstrip():
        return False
    return _second_line_is_object(path, reading) if path else is_named_as_shard


def _second_line_is_object(path: str, reading: Reading) -> bool:
    """For a file whose first line fills the sample."""
    with suppress(UnreadableError), open_input(path) as stored:
        plain = decompressing(stored)
        if plain.readline(reading.max_size).rstrip().endswith(b"}"):
            return bool(_OBJECT.match(plain.read(_LOOK_AHEAD).decode("latin-1")))
    return False


def _text_of(head: bytes, reading: Reading) -> str:
    sample = bytes(head[:SAMPLE_BYTES])
    try:
        encoding = detect_encoding(sample, override=reading.encoding, complete=len(head) < SAMPLE_BYTES)
    except UnreadableError:
        return ""
    return sample.removeprefix(byte_order_mark(sample)).decode(encoding, "replace")


def _json_flavour(text: str, in_doubt: str) -> str:
    """One object a line, or objects laid out freely: in an array, or one after another as jq prints them."""
    if _ARRAY_OF_OBJECTS.match(text):
        return "json"
    if _OBJECT_ON_ONE_LINE.search(text):
        return "jsonl"
    if re.match(r"\s*\{[ \t]*[\r\n]", text):
        return "json"
    # A first line longer than the sample: only the JSON Lines reader can go on past a bad one.
    return "jsonl" if re.fullmatch(r"\s*\{[^\r\n]*", text) else in_doubt


def _sniffed_json(text: str) -> str | None:
    is_json = _ARRAY_OF_OBJECTS.match(text) or re.match(r'\s*\{\s*"', text)
    return _json_flavour(text, "json") if is_json else None


def _sniffed(text: str) -> str | None:
    """The format of a file with an unknown extension, whose fields the user has named."""
    if found := _sniffed_json(text):
        return found
    if text.startswith(("%PDF", "{\\rtf", "<", "PK\x03\x04")):
        return None
    return "csv" if _looks_like_a_table(text) else None


def _looks_like_a_table(text: str) -> bool:
    """Whether nearly all of the first rows have the same number of cells, and several."""
    import csv
    from collections import Counter
    from itertools import islice

    for delimiter in "\t,;|":
        rows = filter(None, csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
        widths = Counter(map(len, islice(rows, 50)))
        for width, count in widths.most_common(1):
            if width > 1 and count >= max(2, 0.7 * widths.total()):
                return True
    return False
