"""Paragraphs of runs, which Word and PowerPoint mark up alike."""

from lshdedup.sources.formats.zipped.package import START, TEXT, Package

# The older twin of a drawing, tracked deletions, pronunciation guides, and tab stops.
_LEFT_OUT = frozenset({"Fallback", "del", "moveFrom", "rt", "pPr"})
_SEPARATORS = {"p": "\n", "br": "\n", "cr": "\n", "tab": "\t", "ptab": "\t", "sym": " ", "noBreakHyphen": "-"}


def paragraphs(package: Package, part: str, without: tuple[str, ...] = ()) -> str:
    pieces = []
    in_text = False
    for event, value, _ in package.events(part, _LEFT_OUT.union(without)):
        if event == TEXT:
            if in_text:
                pieces.append(value)
        elif value == "t":
            in_text = event == START
        elif value in _SEPARATORS and (event == START or value == "p"):  # a text box ends mid-paragraph
            pieces.append(_SEPARATORS[value])
    return "".join(pieces)
