"""A PDF does not mark its headers and footers: they are the lines in the margin that all pages repeat."""

import re
from collections import Counter
from typing import NamedTuple

from lshdedup.sources.formats.layout import each_once

_LINE_END = "\r\n"
_OUTER_LINES = 3  # at each end of a page's text; some programs write both header and footer before the body
_NUMBERING = re.compile(r"(?<![\w.,:/])(\d+)(?:( ?/ ?| [^\W\d]{1,3} )(\d+))?(?![\w.,:/])")
_PAGE_NUMBER = "\0"


class PageText(NamedTuple):
    body: str
    margins: list[tuple[str, bool]]  # its lines at an edge of the sheet, and whether that is the top


def outer_lines(text: str) -> list[tuple[int, int]]:
    """Where the first and the last lines start and end."""
    spans, start, end = set(), 0, len(text)
    for line in text.split(_LINE_END, _OUTER_LINES)[:_OUTER_LINES]:
        spans.add((start, start + len(line)))
        start += len(line) + len(_LINE_END)
    for line in reversed(text.rsplit(_LINE_END, _OUTER_LINES)[-_OUTER_LINES:]):
        spans.add((end - len(line), end))
        end -= len(line) + len(_LINE_END)
    return sorted((start, end) for start, end in spans if start < end)


def with_margins_once(pages: list[PageText]) -> tuple[list[str], list[str], list[str]]:
    """The running headers, the text of each page without them, and the running footers."""
    keyed = [
        {_without_number(line, number, len(pages)): (line, is_top) for line, is_top in page.margins}
        for number, page in enumerate(pages, 1)
    ]
    counts = Counter(key for lines in keyed for key in lines)
    least = max(2, len(pages) - 1)  # a title page has none
    headers: list[str] = []
    footers: list[str] = []
    texts = []
    for page, margins in zip(pages, keyed, strict=True):
        text = f"{_LINE_END}{page.body}{_LINE_END}"
        for key, (line, is_top) in margins.items():
            if counts[key] >= least:
                whole_line = f"{_LINE_END}{line}{_LINE_END}"
                before, is_found, after = (
                    text.partition(whole_line) if is_top else text.rpartition(whole_line)
                )
                text = before + _LINE_END + after if is_found else text
                (headers if is_top else footers).append(key.replace(_PAGE_NUMBER, ""))
        texts.append(text[len(_LINE_END) : -len(_LINE_END)])
    return each_once(headers), texts, each_once(footers)


def _without_number(line: str, page: int, pages: int) -> str:
    """A line as it is on all pages: without "3" or "3 of 7" on the third of seven."""
    for match in reversed(list(_NUMBERING.finditer(line))):
        if match[1] == str(page) and match[3] in (None, str(pages)):
            return f"{line[: match.start()]}{_PAGE_NUMBER}{match[2] or ''}{line[match.end() :]}"
    return line
