"""Putting the template, the styles, the scripts and the data together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lshdedup.engines import Engine
from lshdedup.results.groups.model import Group
from lshdedup.results.report import evidence
from lshdedup.results.report.template import filled, read_assets

_STYLES = ("page.css", "groups.css", "comparison.css")
# Joined into one script, each after those that it uses.
_SCRIPTS = ("display.js", "likeness.js", "review.js", "comparison.js", "card.js", "histogram.js", "page.js")


@dataclass(frozen=True)
class Totals:
    documents: int
    skipped: int
    total_bytes: int
    duplicate_bytes: int
    threshold: float  # a similarity
    measure: str  # such as "Jaccard similarity of word:5 shingles"
    sources: tuple[str, ...]
    contained: bool = False  # the threshold is the share of a duplicate that its keeper holds


def render_report(
    groups: Sequence[Group],
    totals: Totals,
    texts: evidence.ReadTexts,
    similarities: evidence.Similarities,
    fixed: Callable[[str], bool],
    engine: Engine,
) -> str:
    """The whole page.

    `texts(ids, max_characters)` is called at most once, and leaves out documents with no text.
    `similarities(pairs)` is the exact similarity of each pair of ids. `fixed(id)` says that a document is a
    reference, which can never be ticked as a duplicate. The engine marks the differences.
    """
    return filled(
        read_assets("page.html"),
        style=read_assets(*_STYLES),
        script=read_assets(*_SCRIPTS),
        totals=totals,
        group_count=len(groups),
        keeper_count=sum(bool(group.duplicates) for group in groups),
        duplicate_count=sum(len(group.duplicates) for group in groups),
        spared_count=sum(len(group.spared) for group in groups),
        member_count=len({name for group in groups for name in evidence.members(group)}),
        embedded=evidence.embed_texts(groups, texts, engine),
        limits=evidence.LIMITS,
        data={
            "threshold": totals.threshold,
            "contained": totals.contained,
            "groups": [group.as_json() for group in groups],
            "fixed": [name for group in groups for name in evidence.members(group) if fixed(name)],
            "measured": evidence.measure_pairs(groups, similarities),
        },
    )
