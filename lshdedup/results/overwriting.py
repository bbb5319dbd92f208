"""Whether an output may take the place of the file that has its name.

A user's document is refused: its name was mistyped, or the output's was left out before a glob. This is a
guess from the content, and nothing is lost by a wrong one: `open_result` keeps whatever it has not sealed.
"""

import os
import re
from contextlib import suppress

import pyarrow as pa
import pyarrow.parquet as pq

from lshdedup.errors import UnreadableError, UsageError
from lshdedup.request.settings import Reading
from lshdedup.sources.decoding.compression import decompressing, without_compression_suffix
from lshdedup.sources.formats import announced_by
from lshdedup.sources.records import record_format
from lshdedup.sources.records.binary.opening import open_seekable
from lshdedup.sources.records.detect import SAMPLE_BYTES
from lshdedup.sources.records.sheets.writer import COPY, RESULTS, mark_of
from lshdedup.storage import open_input, place_at
from lshdedup.storage.seals import is_sealed
from lshdedup.system.files import descriptor_named_by

# Each result of the releases that sealed none has one of these sets among its fields or columns.
_OUR_FIELDS = (
    *({"a", "b", measure} for measure in ("similarity", "estimate", "a_covered")),
    {"keep", "duplicates"},
    {"query", "matches"},
    *({"keep", "id", evidence} for evidence in ("similarity", "matched")),
    {"query", "id", "similarity"},
    {"files", "documents", "skipped_by_reason"},
)
_REPORT = rb'<!doctype html>.{0,2000}<meta name="generator" content="lshdedup '
_OUR_PAGES = re.compile(
    _REPORT + rb"|<\?xml.*>Chance of becoming a candidate<"  # the curve, as SVG
    rb"|\x89PNG.{12}\0\0\x04\x38\0\0\x02\xb2.{0,200}Matplotlib"  # and as PNG, of 1080 by 690 pixels
    rb"|(?:[ <\d]{3}% of [^\n]*\n){2} {5}[\d,]+ words?, at "  # passages
    rb"|(?:keep|query) [^\n]*\n  (?:-?\d\.\d{3}  |no match\n|skipped: |spared)",  # groups or answers
    re.DOTALL,
)
_JSON_OBJECTS = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"')
_KEY = re.compile(r'"(\w+)"\s*:')

_KINDS = {"pdf": "a PDF", "zipped": "an Office file or an archive", "rtf": "an RTF document"}
_KINDS |= {"html": "a web page", "mail": "a mail"}
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_OUTPUT_ENDINGS = (".jsonl", ".ndjson", ".json", ".parquet", ".pq", ".log", ".out", ".tmp")
_PROSE_ENDINGS = (".txt", ".text", ".md", ".markdown", ".rst", ".tex")
_PLACEHOLDER = re.compile(rb"[ -~]{0,40}\s*")  # such as a script leaves until the results come


def check_replaceable(path: str) -> None:
    """Raise a UsageError if results, a report or a plot written to `path` would destroy a document."""
    head = _head(path)
    if not (_is_dispensable(path, head) or _is_ours(path, head) or is_sealed(path, "results")):
        raise _refusal(path, head)


def is_report(path: str) -> bool:
    return re.match(_REPORT, _head(path), re.DOTALL) is not None


def check_replaceable_by_copy(path: str, source: str, reading: Reading) -> None:
    """The same for a filtered copy of the one file `source`. Any file of records may be an earlier copy."""
    head = _head(path)
    if _is_dispensable(path, head) or _is_ours(path, head):
        return
    original = b"" if source == "-" else _head(source)
    if head == original:
        return
    if head.startswith((_ZIP, _OLD_OFFICE)):
        is_copy = _workbook_mark(path) == COPY
    elif announced_by(head):
        is_alike = _ending(path) == _ending(source) and announced_by(head) == announced_by(original)
        is_copy = is_alike and record_format(path, head, reading, True) is not None
    else:  # prose can look like a table, so one under another name must have the source's header
        is_table = record_format(source, original, reading, True) == "csv"
        has_same_header = is_table and _first_line(head) == _first_line(original)
        is_copy = has_same_header or _holds_records(path, head) or reading.read_as not in ("auto", "text")
    if not is_copy:
        raise _refusal(path, head)


def _head(path: str) -> bytes:
    """The start of a file, unpacked. It is empty where there is no file, or none that can be judged."""
    if descriptor_named_by(path) is not None or not place_at(path).may_be_file():
        return b""
    try:
        with open_input(path) as stream:
            return decompressing(stream).read(SAMPLE_BYTES)
    except (OSError, UnreadableError):  # a job may have the right to write to a bucket, and not to read it
        return b""


def _ending(path: str) -> str:
    return os.path.splitext(without_compression_suffix(path))[1].lower()


def _first_line(head: bytes) -> bytes:
    return head.lstrip().partition(b"\n")[0]


def _is_dispensable(path: str, head: bytes) -> bool:
    if not head.strip(b"\0 \t\r\n"):  # a power cut can leave a file of zeros
        return True
    if _ending(path) in _PROSE_ENDINGS or _JSON_OBJECTS.match(head):
        return False
    if _PLACEHOLDER.fullmatch(head):
        return True
    is_plain_text = b"\0" not in head and not announced_by(head) and not head.startswith(b"PAR1")
    return is_plain_text and _ending(path) in _OUTPUT_ENDINGS


def _holds_records(name: str, head: bytes) -> bool:
    return bool(_JSON_OBJECTS.match(head) or record_format(name, head, Reading(), True))


def _workbook_mark(path: str) -> bytes | None:
    with suppress(OSError, UnreadableError), open_seekable(path) as stream:
        return mark_of(stream)
    return None


def _is_ours(path: str, head: bytes) -> bool:
    if head.startswith(_ZIP):
        return _workbook_mark(path) == RESULTS
    fields = _parquet_columns(path) if head.startswith(b"PAR1") else _fields(head)
    return any(ours <= fields for ours in _OUR_FIELDS) or _OUR_PAGES.match(head) is not None


def _fields(head: bytes) -> set[str]:
    """The keys of the first JSON object, or the words of a header."""
    text = head.decode("utf-8-sig", "replace").lstrip()
    line = text.partition("\n")[0].strip()
    if line.startswith(("{", "[")):
        return set(_KEY.findall(text if line in ("{", "[") else line))
    return set(re.split(r'"?(?:[,;\t] ?|  +)"?', line.strip('"')))


def _parquet_columns(path: str) -> set[str]:
    try:
        with open_seekable(path) as stream:
            return set(pq.read_schema(stream).names)
    except (OSError, UnreadableError, pa.ArrowException, ValueError):
        return set()


def _refusal(path: str, head: bytes) -> UsageError:
    if format := announced_by(head):
        kind = _KINDS.get(format.reader, "a document")
    elif head.startswith(_OLD_OFFICE):
        kind = "an Office file"
    else:
        kind = "a data set" if _holds_records(path, head) else "a file" if b"\0" in head else "a document"
    return UsageError(
        f"{path} is {kind} that lshdedup did not write, and is not written over. "
        "Check the output's name, or remove that file first."
    )
