"""What to try next. A hint is a function that gives its advice or None, and stands in one of two lists."""

from collections.abc import Callable

import numpy as np

from lshdedup import arrays
from lshdedup.api.summary import Summary
from lshdedup.pipeline import Pipeline
from lshdedup.results.web_pages import SitePairs
from lshdedup.sources.decoding.compression import SUFFIXES
from lshdedup.sources.records.detect import WORKBOOK_ENDINGS

Hint = Callable[[Pipeline, Summary], str | None]

_LOOSE = 0.5  # below this, documents share a part more often than they are versions of one another
_FEW = 0.2  # pairs for each row of the smaller table
_SHORT_RECORD = 100  # words
_UNEQUAL = 4  # times the shingles of the shortest document


def _two_tables(pipeline: Pipeline, summary: Summary) -> str | None:
    """Only for pairs: whoever filters by a reference set hopes to find little."""
    references, corpus = summary.references or 0, pipeline.corpus
    if summary.pairs is None or summary.pairs >= _FEW * min(references, summary.documents - references):
        return None
    is_plain = summary.metric == "jaccard" and summary.shingle and not summary.contained
    is_followed = summary.weights == "rarity" and pipeline.family.floor < _LOOSE
    if not is_plain or is_followed or summary.new_documents is not None:
        return None
    sizes, words = corpus.columns("size", "words")
    is_short_record = (
        corpus.spread(corpus.catalog.facts["format"] > 0) & (sizes > 0) & (words < _SHORT_RECORD)
    )
    if 2 * np.count_nonzero(is_short_record) <= summary.documents:
        return None
    return "To match the rows of two tables, try --shingle char:3 -t 0.1 --weights rarity --best."


def _short_documents(pipeline: Pipeline, summary: Summary) -> str | None:
    """Below about twice its length, one changed word spoils most of a document's shingles."""
    scheme = pipeline.shingled.manifest.scheme
    unit, size = scheme.window
    if not scheme.is_shingled or (unit == "word" and size == 1) or _two_tables(pipeline, summary):
        return None
    sizes, words = pipeline.corpus.columns("size", "words")
    has_words = (sizes > 0) & (words > 0)
    is_short = has_words & (words < 2 * size if unit == "word" else sizes == 1)
    if 2 * np.count_nonzero(is_short) <= np.count_nonzero(has_words):
        return None
    better = "char:3" if unit == "word" or size > 3 else "char:1" if size == 2 else "char:2"
    return (
        f"Most documents are too short for {scheme.shingle}, so only near-exact copies match. "
        f"Try --shingle {better}."
    )


def _whole_tables(pipeline: Pipeline, _: Summary) -> str | None:
    """Unless a field is named, a workbook is one document, and so is a CSV file in a folder."""
    names, facts = pipeline.corpus.catalog.names, pipeline.corpus.catalog.facts
    for kind, endings in (("CSV file", (".csv", ".tsv")), ("workbook", WORKBOOK_ENDINGS)):
        is_table = arrays.ends_with(names, endings, ["", *SUFFIXES]) & (facts["format"] == 0)
        if 2 * facts["size"][is_table].sum() > facts["size"].sum():
            return (
                f"Each {kind} was compared as one document. To compare their rows, give --text-field COLUMN."
            )
    return None


def _few_hashes(pipeline: Pipeline, summary: Summary) -> str | None:
    target = pipeline.family.target
    if summary.plan and target.is_planned and summary.plan["recall"] < target.recall:
        return f"So few hashes cannot reach a recall of {target.recall}. Raise --hashes."
    return None


def _excerpts(pipeline: Pipeline, summary: Summary) -> str | None:
    sizes = pipeline.corpus.columns("size")[0]
    if summary.contained or summary.metric != "jaccard" or summary.weights != "none" or not sizes.any():
        return None
    if sizes.max() < _UNEQUAL * sizes[sizes > 0].min():
        return None
    lower = f", and -t {_LOOSE} looser matches" if (summary.threshold or 0) > _LOOSE else ""
    return f"The documents differ much in length. --contained finds one inside another{lower}."


def _looser_threshold(_: Pipeline, summary: Summary) -> str | None:
    if summary.threshold is None:
        return "A higher --max-distance finds looser matches. `lshdedup tune` shows what each would find."
    if summary.threshold > _LOOSE:
        return f"A lower threshold, such as -t {_LOOSE}, finds documents that have been edited more."
    return None


def _passages(_: Pipeline, summary: Summary) -> str | None:
    if summary.shingle is None:
        return None
    return "To find documents that share only some sentences or paragraphs, try `lshdedup passages`."


ALWAYS: tuple[Hint, ...] = (_two_tables, _short_documents, _whole_tables, _few_hashes)
IF_NOTHING_IS_FOUND: tuple[Hint, ...] = (_excerpts, _looser_threshold, _passages)  # the likeliest first


def hints_for(pipeline: Pipeline, summary: Summary) -> list[str]:
    """All that always apply. Failing those, one for a search that found nothing."""
    hints = list(filter(None, (hint(pipeline, summary) for hint in ALWAYS)))
    counts = summary.pairs, summary.duplicates, summary.spared
    found_nothing = 0 in counts[:2] and not any(counts)
    # With --new, nothing is the usual answer. Given candidates are not a search.
    is_search = summary.documents > 1 and summary.new_documents is None and summary.candidates is None
    if hints or not (found_nothing and is_search):
        return hints
    return list(filter(None, (hint(pipeline, summary) for hint in IF_NOTHING_IS_FOUND)))[:1]


def web_page_hints(pipeline: Pipeline, summary: Summary, site_pairs: SitePairs) -> list[str]:
    """Unlike the others, these go by the matches themselves."""
    if any(reading.main_content for reading, _ in pipeline.shingled.manifest.options):
        caution = "Web pages were compared by their articles, so a duplicate may have other comments."
        return [caution] if summary.duplicates and "bytes" not in summary.same else []
    advice = (
        "Many matches are web pages of one site, which may share only its navigation. "
        "--main-content reads just their articles."
    )
    return [advice] if site_pairs.are_many else []
