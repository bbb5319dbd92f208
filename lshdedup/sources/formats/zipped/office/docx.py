"""Word: headers, the body with its tables, text boxes and diagrams, footnotes and endnotes, then footers."""

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import each_once, joined
from lshdedup.sources.formats.xml_events import attribute
from lshdedup.sources.formats.zipped.office.additions import note_macros_and_signatures
from lshdedup.sources.formats.zipped.office.story import Story
from lshdedup.sources.formats.zipped.package import Package


def read(package: Package, document: str, found: Findings) -> str:
    story = Story(package, document, found)
    with found.part("the numbering"):
        story.lists.read(package, document)
    body = story.text()
    texts: dict[str, list[str]] = {"header": [], "footer": [], "footnotes": [], "endnotes": []}
    for link in dict.fromkeys(story.margins):
        with found.part(f"a {link.kind}"):
            texts[link.kind].append(Story(package, link.part, found).text())
    for kind in ("footnotes", "endnotes"):
        with found.part(f"the {kind}"):
            for part in package.linked(document, kind):
                notes = Story(package, part, found, lists=story.lists)
                texts[kind] += (text for _, text in notes.each("footnote", "endnote"))
    with found.part("the comments"):
        for part in package.linked(document, "comments"):
            for comment, text in Story(package, part, found).each("comment"):
                found.add_words(ExtraKind.COMMENTS, f"{attribute(comment, 'author')} {text}")
    note_macros_and_signatures(package, document, found)
    return joined(
        [
            *each_once(texts["header"]),
            body,
            *texts["footnotes"],
            *texts["endnotes"],
            *each_once(texts["footer"]),
        ]
    )
