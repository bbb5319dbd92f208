"""HTML. `page` reads all that a browser shows, and `article` only the main content."""

from lshdedup.request.settings import Reading
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.html.page import Page, markup_of

__all__ = ["Page", "markup_of", "read"]


def read(data: bytes, reading: Reading, found: Findings) -> str:
    markup = markup_of(data, override=reading.encoding)
    if reading.main_content:
        from lshdedup.sources.formats.html.article import article_of

        if article := article_of(markup, found):
            return article.text
    return Page(found).text_of(markup)
