"""One self-contained HTML page on which to review passages.

A `Ranking` tells how much of each document is found elsewhere. `evidence` picks the passages and the text
that the page has room for, and `render_page` puts them in the template.
"""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from lshdedup.index.corpus import Corpus, Skipped
from lshdedup.joins.runs.store import WordStore
from lshdedup.results.passages.page import evidence
from lshdedup.results.passages.page.ranking import Ranking as Ranking
from lshdedup.results.report.template import filled, packed


def render_page(
    corpus: Corpus,
    ranking: Ranking,
    is_checked: np.ndarray,
    skipped: Iterable[Skipped],
    heading: dict[str, object],
) -> str:
    """The `heading` tells the template what was searched, how, and what came of it."""
    held, most = evidence.gather_evidence(corpus, ranking), evidence.LIMITS.documents
    clean = np.flatnonzero(is_checked & (ranking.covered[: corpus.count] == 0))
    return filled(
        "passages/page/assets",
        ("passages.css", "marking.js", "reading.js", "printing.js", "page.js"),
        title="Shared passages",
        sources=heading["sources"],
        heading=heading,
        found=int(np.count_nonzero(ranking.covered)),
        clean=len(clean),
        listed=len(held.listed),
        detailed=len(held.sources),
        limits=evidence.LIMITS,
        data={
            "documents": held.listed,
            "clean": [[name] for name in corpus.id_texts(clean[:most])],
            "skipped": [[each.id, each.detail or each.reason] for each in islice(skipped, most)],
            "block": evidence.BLOCK,
        },
        packed=packed({"sources": held.sources, "texts": held.texts(WordStore(corpus.sets))}),
    )
