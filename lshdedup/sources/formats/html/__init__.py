"""HTML. `page` reads all that a browser shows, and `article` only the main content."""

from lshdedup.settings import Reading
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.html.page import Page, markup_of

__all__ = ["Page", "markup_of", "read", "web_page_text"]


def read(data: bytes, reading: Reading, found: Findings) -> str:
    return web_page_text(markup_of(data, override=reading.encoding), reading.main_content, found)


def web_page_text(markup: str, main_content: bool, found: Findings) -> str:
    if main_content:
        from lshdedup.sources.formats.html.article import article_text

        if article := article_text(markup, found):
            return article
    return Page(found).text_of(markup)
