"""One self-contained HTML page on which to review passages.

A `Ranking` tells how much of each document is found elsewhere. `evidence` picks the passages and the text
that the page has room for, and `render_page` puts them in the template.
"""

from lshdedup.results.passages.page.ranking import Ranking
from lshdedup.results.passages.page.rendering import Heading, render_page

__all__ = ["Heading", "Ranking", "render_page"]
