"""What to try next. A hint is a function that gives its advice or None, and stands in one of two lists."""

from collections.abc import Callable

import numpy as np

from lshdedup import arrays
from lshdedup.api.summary import Summary
from lshdedup.pipeline import Pipeline
from lshdedup.results.web_pages import SitePairs
from lshdedup.sources.decoding.compression import SUFFIXES
from lshdedup.sources.records.detect import WORKBOOK_ENDINGS
from lshdedup.stages.pairs import Pairs

Hint = Callable[[Pipeline, Summary], str | None]

_LOOSE = 0.5  # below this, documents share a part more often than they are versions of one another
_FEW = 0.2  # pairs for each row of the smaller table
_CROWD = 5  # matches
_UNEQUAL = 4  # times the shingles of the shortest document


def borderline(pairs: Pairs, pipeline: Pipeline) -> int:
    return int(np.count_nonzero(4 * pairs.scores < 3 * pipeline.family.floor + pipeline.family.perfect))


def _is_untuned(pipeline: Pipeline) -> bool:
    request = pipeline.request
    is_plain = request.scheme.metric == "jaccard" and request.scheme.is_shingled and not request.contained
    return is_plain and not any(map(request.asks_for, ("auto", "index", "threshold", "shingle", "weights")))


def _suspiciously_little(pipeline: Pipeline, summary: Summary) -> str | None:
    if not _is_untuned(pipeline) or summary.new_documents is not None:
        return None
    references = summary.references or 0
    # Only for pairs: whoever filters by a reference set hopes to find little.
    if summary.pairs is not None and summary.pairs < _FEW * min(references, summary.documents - references):
        return "Few have a match. --auto chooses settings from the data, and --best matches one to one."
    if (summary.borderline or 0) > max(_CROWD, (summary.pairs or summary.duplicates or 0) / 3):
        return "Many matches barely reach the threshold, so more may lie below it. Try --auto."
    return None


def _short_documents(pipeline: Pipeline, summary: Summary) -> str | None:
    """Below about twice its length, one changed word spoils most of a document's shingles."""
    scheme = pipeline.shingled.manifest.scheme
    unit, size = scheme.window
    if not scheme.is_shingled or (unit == "word" and size == 1) or _suspiciously_little(pipeline, summary):
        return None
    sizes, words = pipeline.corpus.columns("size", "words")
    has_words = (sizes > 0) & (words > 0)
    is_short = has_words & (words < 2 * size if unit == "word" else sizes == 1)
    if 2 * np.count_nonzero(is_short) <= np.count_nonzero(has_words):
        return None
    better = "char:3" if unit == "word" or size > 3 else "char:1" if size == 2 else "char:2"
    return (
        f"Most documents are too short for {scheme.shingle}, so only near-exact copies match. "
        f"Try --shingle {better}{'' if pipeline.request.auto else ', or search with --auto'}."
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
    looser = ", and --auto looser matches" if _is_untuned(pipeline) else ""
    return f"The documents differ much in length. --contained finds one inside another{looser}."


def _looser_threshold(pipeline: Pipeline, summary: Summary) -> str | None:
    if _is_untuned(pipeline):
        return "--auto chooses settings from the data, to find texts that were edited, reworded or scanned."
    if pipeline.request.auto or (summary.threshold or 1) <= _LOOSE:
        return None
    return "`lshdedup tune` shows what a lower threshold or a higher --max-distance would find."


def _passages(_: Pipeline, summary: Summary) -> str | None:
    if summary.shingle is None:
        return None
    return "To find documents that share only some sentences or paragraphs, try `lshdedup passages`."


ALWAYS: tuple[Hint, ...] = (_suspiciously_little, _short_documents, _whole_tables, _few_hashes)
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
