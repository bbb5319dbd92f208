"""One self-contained HTML page on which to review passages.

A `Ranking` tells how much of each document is found elsewhere. `evidence` picks the passages and the text
that the page has room for, and `render_page` puts them in the template.
"""

import base64
import json
import zlib

import numpy as np

from lshdedup.index.corpus import Corpus
from lshdedup.joins.runs.store import WordStore
from lshdedup.results.passages.page import evidence
from lshdedup.results.passages.page.ranking import Ranking as Ranking
from lshdedup.results.report.template import filled, read_assets


def _own_assets(*names: str) -> str:
    return read_assets(*names, package="lshdedup.results.passages.page")


def render_page(corpus: Corpus, ranking: Ranking, heading: dict[str, object]) -> str:
    """The `heading` tells the template what was searched, how, and what came of it."""
    held = evidence.gather_evidence(corpus, ranking)
    details = json.dumps({"sources": held.sources, "texts": held.texts(WordStore(corpus.sets))})
    return filled(
        _own_assets("page.html"),
        style=read_assets("page.css") + _own_assets("passages.css"),
        script=read_assets("display.js") + _own_assets("marking.js", "reading.js", "page.js"),
        heading=heading,
        found=int(np.count_nonzero(ranking.covered)),
        listed=len(held.listed),
        detailed=len(held.sources),
        limits=evidence.LIMITS,
        data={"documents": held.listed, "block": evidence.BLOCK},
        details=base64.b64encode(zlib.compress(details.encode(), 4)).decode(),
    )
