"""What any Office file may hold outside its pages."""

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.xml_events import starts, text_within
from lshdedup.sources.formats.zipped.package import Package


def note_macros_and_signatures(package: Package, main_part: str, found: Findings) -> None:
    for part in package.linked(main_part, "vbaProject"):
        package.note(part, ExtraKind.ATTACHMENTS, found)
    for part in package.names("_xmlsignatures/sig"):
        package.note(part, ExtraKind.COMMENTS, found)


def note_comments(package: Package, commented: str, found: Findings) -> None:
    """Those on a slide or a sheet, old or threaded. Programs lose their authors, so only the words count."""
    for part in package.linked(commented, "comments", "threadedComment"):
        with found.part("the comments"):
            events = package.events(part, frozenset({"rPh"}))
            for _ in starts(events, "text", "txBody"):
                found.add_words(ExtraKind.COMMENTS, text_within(events))
