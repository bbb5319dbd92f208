"""Putting the template, the styles, the scripts and the evidence together."""

import base64
import json
import zlib
from dataclasses import dataclass

import numpy as np

from lshdedup.index.corpus import Corpus
from lshdedup.results.passages.finding.store import WordStore
from lshdedup.results.passages.page import evidence
from lshdedup.results.passages.page.ranking import Ranking
from lshdedup.results.report.template import filled, read_assets


@dataclass(frozen=True)
class Heading:
    """What was searched, how, and what came of it."""

    sources: list[str]
    references: list[str]
    ignored: list[str]
    documents: int  # that were checked
    skipped: int
    min_length: int
    common: int
    pairs: int
    passages: int
    common_passages: int


def _own_assets(*names: str) -> str:
    return read_assets(*names, package="lshdedup.results.passages.page")


def render_page(corpus: Corpus, ranking: Ranking, heading: Heading) -> str:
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
