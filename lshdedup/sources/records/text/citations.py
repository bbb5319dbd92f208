"""RIS and BibTeX: each reference is a record. A library parses it, and a copy has it as it was written."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import Piece, Records
from lshdedup.sources.records.text.text_file import open_text
from lshdedup.sources.records.values import batched, entry_of_object

_DASH = r"[ \xa0]{1,2}[-–—][ \t\xa0]*"  # also as a word processor leaves it
_RIS_START = re.compile(rf"(?<![^\r\n\ufeff])TY{_DASH}")  # files that were joined have marks within
_RIS_END = re.compile(rf"(?<=[\r\n])ER{_DASH}")
_RIS_TAG = re.compile(rf"\A([A-Z][A-Z0-9]){_DASH}")
# Databases differ in which tag they export these under.
_RIS_SYNONYMS = {"T1": "title", "A1": "authors", "Y1": "year", "N2": "abstract"}
_RIS_SYNONYMS |= dict.fromkeys(("JO", "JF", "T2"), "journal")
_BLANK_LINES = re.compile(r"(?:[ \t]*[\r\n])*")
# As `annotate` writes them. They are no part of the reference.
LABEL_LINES = re.compile(r"(?:\r?\n?(?:N1  - duplicate_\w+:[^\r\n]*|  duplicate_\w+ = \{[^\r\n]*?\},)){3}")


class Reference(NamedTuple):
    start: int  # in the file's text
    stop: int
    fields: dict[str, str] | UnreadableError


def _ris_references(text: str) -> Iterator[Reference]:
    import rispy

    names = rispy.TAG_KEY_MAPPING | _RIS_SYNONYMS
    parser = rispy.RisParser(mapping=names, list_tags=list(names))  # it drops the repeats of any other tag
    starts = [match.start() for match in _RIS_START.finditer(text)]
    for start, limit in zip(starts, [*starts[1:], len(text)], strict=False):
        if not (end := _RIS_END.search(text, start, limit)):
            yield Reference(start, limit, UnreadableError(Reason.MALFORMED, "the reference has no ER line"))
            continue
        lines = re.split("[\r\n]+", LABEL_LINES.sub("", text[start : end.end()]))
        found = parser.parse_lines(_RIS_TAG.sub(r"\1  - ", line) for line in lines)[0]
        found |= found.pop("unknown_tag", {})
        lists = {name: [own] if isinstance(own, str) else own for name, own in found.items() if name}
        yield Reference(start, end.end(), {name: " ".join(dict.fromkeys(own)) for name, own in lists.items()})


def _bibtex_references(text: str) -> Iterator[Reference]:
    import bibtexparser
    from bibtexparser.model import Entry, ParsingFailedBlock, String
    from pylatexenc.latex2text import LatexNodes2Text

    for library in ("bibtexparser", "pylatexenc"):  # we report what they cannot parse
        logging.getLogger(library).setLevel(logging.CRITICAL)
    latex, strings, stop = LatexNodes2Text(), dict[str, str](), 0

    def plain(value: str) -> str:
        value = strings.get(value.lower()) or re.sub(r'\A"|"\Z', "", value)
        with suppress(Exception):  # broken LaTeX is compared as it is
            value = latex.latex_to_text(re.sub(r"(?<!\\)[%&]", r"\\\g<0>", value)) if "\\" in value else value
        return " ".join(re.sub("[{}]", "", value).split())

    # Its own steps pass over an entry whose key is repeated, as it is in files that were merged.
    for block in bibtexparser.parse_string(text, parse_stack=[]).blocks:
        start = text.index(block.raw or "", stop)
        stop, entry = start + len(block.raw or ""), getattr(block, "ignore_error_block", None) or block
        if isinstance(entry, String):
            strings[entry.key.lower()] = plain(entry.value)
        elif isinstance(entry, Entry) and not text[text.rfind("\n", 0, start) + 1 : start].count("%"):
            fields = {field.key.lower(): plain(field.value) for field in entry.fields}
            yield Reference(start, stop, {"entry_type": entry.entry_type, **fields, "id": entry.key})
        elif isinstance(entry, ParsingFailedBlock):
            yield Reference(start, stop, UnreadableError(Reason.MALFORMED, "the entry is not valid BibTeX"))


class Bibliography:
    """A whole file."""

    def __init__(self, file: RecordFile) -> None:
        with open_text(file) as opened:
            data = opened.stream.read(file.reading.max_size + 1)
        if len(data) > file.reading.max_size:
            raise UnreadableError(Reason.TOO_LARGE, f"over {len(data) - 1:,} bytes; raise --max-size")
        # Bytes that are no characters must come out of a copy as they went in.
        self.codec = opened.encoding, "surrogatepass" if opened.line_ends.unit > 1 else "surrogateescape"
        try:
            self._mark, self._text = opened.mark, data.decode(*self.codec)
        except UnicodeError:
            raise UnreadableError(Reason.DAMAGED, f"it is cut short, or not {opened.encoding}") from None
        self.references = list((_ris_references if file.format == "ris" else _bibtex_references)(self._text))
        if not self.references and self._text.strip():
            raise UnreadableError(Reason.MALFORMED, "it holds no reference. Read it with --as text")

    def write(self, edit: Callable[[int, str], str], out: BinaryIO) -> None:
        """With what `edit` makes of each reference, given its row and its text."""
        out.write(self._mark)
        done = 0
        for row, (start, stop, _) in enumerate(self.references, 1):
            edited = edit(row, self._text[start:stop])
            out.write((self._text[done:start] + edited).encode(*self.codec))
            blank = None if edited else _BLANK_LINES.match(self._text, stop)
            done = blank.end() if blank else stop
        out.write(self._text[done:].encode(*self.codec))


def batches(file: RecordFile, wanted: WantedFields, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    records: list[Any] = [each.fields for each in Bibliography(file).references]
    if names := dict.fromkeys(name for fields in records if isinstance(fields, dict) for name in fields):
        wanted.require(names.__contains__, names)
    empty = dict.fromkeys(wanted.fields)  # like a table's empty cells
    filled = (empty | fields if isinstance(fields, dict) else fields for fields in records)
    return batched(wanted, (entry_of_object(wanted, fields) for fields in filled), batch_bytes)


def field_names(file: RecordFile) -> Iterator[Iterable[str]]:
    return (each.fields for each in Bibliography(file).references if isinstance(each.fields, dict))


def copy_without(file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO) -> None:
    dropped = set(dropped_rows.tolist())
    Bibliography(file).write(lambda row, text: "" if row in dropped else text, out)
