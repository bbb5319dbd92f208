"""One self-contained HTML page on which to review groups, the matches between two tables, or a tidy-up.

`evidence` and `rows` choose what the page carries, `commands` says how to act on its download, and
`render_report` fills the template. In `assets`, `model` holds the decisions and `views` draws them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from lshdedup.engines import Engine
from lshdedup.results.groups.model import Group
from lshdedup.results.report import evidence
from lshdedup.results.report.commands import Command
from lshdedup.results.report.limits import LIMITS
from lshdedup.results.report.rows import Table
from lshdedup.results.report.template import filled

_MODEL = ("likeness", "review", "matches", "lines", "session", "actions")
_VIEWS = ("comparison", "cells", "row", "card", "histogram", "listing", "keys", "plan", "page")
_ASSETS = (
    *("groups.css", "comparison.css", "plan.css"),
    *(f"model/{name}.js" for name in _MODEL),
    *(f"views/{name}.js" for name in _VIEWS),
)
_TITLES = {"groups": "Near-duplicates", "matches": "Matches", "tidy": "Copies and versions"}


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
    is_learnt: bool = False  # a similarity is a score, which is least sure near the threshold


@dataclass(frozen=True)
class Setting:
    """What a review starts from, and where it leads."""

    kind: Literal["groups", "matches", "tidy"] = "groups"
    scope: Sequence[str] = ()  # the paths searched: pages with the same share what a browser has saved
    references: Sequence[str] = ()
    fixed: frozenset[str] = frozenset()  # the ids that can never be ticked
    commands: Sequence[Command] = ()
    earlier: Sequence[Mapping[str, Any]] = ()  # the lines of decisions
    table: Table = field(default_factory=Table)
    best: bool = False  # among matches, the `duplicates` were assigned one to one
    folders: Sequence[Mapping[str, Any]] = ()  # of a plan
    space: Sequence[tuple[str, int]] = ()  # the bytes in its largest folders


def render_report(
    groups: Sequence[Group],
    totals: Totals,
    setting: Setting,
    texts: evidence.ReadTexts,
    similarities: evidence.Similarities,
    engine: Engine,
) -> str:
    """The whole page.

    `texts(ids, max_characters)` is called at most once, and leaves out documents with no text.
    `similarities(pairs)` is the exact similarity of each pair of ids. The engine marks the differences.
    """
    embedded = evidence.embed_texts(groups, texts, engine, setting.table)
    return filled(
        "report/assets",
        _ASSETS,
        title=_TITLES[setting.kind],
        sources=totals.sources,
        totals=totals,
        setting=setting,
        counts={
            "keepers": sum(bool(group.duplicates) for group in groups),
            "duplicates": sum(len(group.duplicates) for group in groups),
            "spared": sum(len(group.spared) for group in groups),
            "rows": len({name for group in groups for name in evidence.members(group)[1:]}),
            "members": len({name for group in groups for name in evidence.members(group)}),
        },
        embedded=embedded,
        packed=embedded.packed,
        limits=LIMITS,
        data={
            **{
                name: getattr(setting, name)
                for name in ("kind", "scope", "earlier", "best", "folders", "space")
            },
            "threshold": totals.threshold,
            "contained": totals.contained,
            "groups": [group.as_json() for group in groups],
            "fixed": sorted(setting.fixed),
            "table": vars(setting.table),
            "measured": evidence.measure_pairs(
                () if setting.references else groups, similarities
            ),  # for a new keeper
        },
    )
