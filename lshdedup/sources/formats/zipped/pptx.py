"""PowerPoint: each slide in the order shown, with its diagrams and speaker notes."""

from lshdedup.sources.formats.zipped.office_text import paragraphs
from lshdedup.sources.formats.zipped.package import Package


def read(package: Package, presentation: str) -> str:
    return "\n".join(
        paragraphs(package, part, without=("fld",))  # fields are slide numbers and today's date
        for slide in package.listed(presentation, "sldId")
        for part in (slide, *package.linked(slide, "diagramData", "notesSlide"))
    )
