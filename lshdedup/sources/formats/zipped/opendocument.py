"""OpenDocument texts, spreadsheets, presentations and drawings: every paragraph, then the notes."""

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.formats.unsupported import PASSWORD_HINT
from lshdedup.sources.formats.zipped.package import START, TEXT, Package

_MANIFEST = "META-INF/manifest.xml"
_COMMENTS_AND_DELETIONS = {"annotation", "tracked-changes"}
_LABELS = {"note-citation", "ruby-text", "page-number", "title", "desc", "binary-data"}
_LEFT_OUT = frozenset(_COMMENTS_AND_DELETIONS | _LABELS)
_SPACES = ("s", "tab", "line-break")
# Equal neighbours in a table are stored once, with a count.
_REPEATS = {"table-cell": "table:number-columns-repeated", "table-row": "table:number-rows-repeated"}


def read(package: Package, content: str) -> str:
    if _MANIFEST in package and package.elements(_MANIFEST, "encryption-data"):
        raise UnreadableError(Reason.ENCRYPTED, PASSWORD_HINT)
    body: list[str] = []
    notes: list[str] = []
    pieces = body
    open_paragraphs = 0
    repeats = []
    for event, value, attributes in package.events(content, _LEFT_OUT):
        if event == TEXT:
            if open_paragraphs:
                pieces.append(value)
        elif value in ("p", "h"):
            open_paragraphs += 1 if event == START else -1
            pieces.append("\n")
        elif value in _SPACES and event == START:
            pieces.append(" ")
        elif value == "note-body":
            pieces = notes if event == START else body
        elif value in _REPEATS and event == START:
            repeats.append((len(pieces), int(attributes.get(_REPEATS[value], 1))))
        elif value in _REPEATS:
            start, count = repeats.pop()
            if count > 1 and (text := "".join(pieces[start:])).strip():
                package.spend(len(text) * (count - 1))
                pieces.append(text * (count - 1))
    return "".join(body + notes)
