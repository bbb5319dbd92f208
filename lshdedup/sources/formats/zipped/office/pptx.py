"""PowerPoint: each slide, hidden or not, with its diagrams and speaker notes; then what all repeat."""

from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import each_once, joined
from lshdedup.sources.formats.zipped.office.additions import note_comments, note_macros_and_signatures
from lshdedup.sources.formats.zipped.office.story import Story
from lshdedup.sources.formats.zipped.package import Package


def read(package: Package, presentation: str, found: Findings) -> str:
    texts: list[str] = []
    footers: list[str] = []
    layouts: list[str] = []
    for number, slide in enumerate(package.listed(presentation, "sldId"), 1):
        with found.part(f"slide {number}"):
            layouts += package.linked(slide, "slideLayout")
            note_comments(package, slide, found)
            for part in (slide, *package.linked(slide, "notesSlide")):
                texts.append(Story(package, part, found, footers=footers).text())
    with found.part("a slide master"):
        masters = [
            master for layout in dict.fromkeys(layouts) for master in package.linked(layout, "slideMaster")
        ]
        for part in dict.fromkeys(layouts + masters):
            footers.append(Story(package, part, found, is_master=True).text())
    note_macros_and_signatures(package, presentation, found)
    return joined([*texts, *each_once(footers)])
