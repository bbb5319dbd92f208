"""Putting the template, the styles, the scripts and the data together."""

import base64
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files

from lshdedup.results.groups.model import Group
from lshdedup.results.report import evidence
from lshdedup.version import __version__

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


def render_report(
    groups: Sequence[Group],
    totals: Totals,
    texts: evidence.ReadTexts,
    similarities: evidence.Similarities,
    fixed: Callable[[str], bool],
) -> str:
    """The whole page.

    `texts(ids, max_characters)` is called at most once, and leaves out documents with no text.
    `similarities(ids)` is the exact matrix for the members of a group, the spared ones too. `fixed(id)`
    says that a document is a reference, which can never be ticked as a duplicate.
    """
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["number"] = "{:,}".format
    embedded = evidence.embed_texts(groups, texts)
    style, script = _assets(*_STYLES), _assets(*_SCRIPTS)
    page = environment.from_string(_assets("page.html")).render(
        version=__version__,
        totals=totals,
        group_count=len(groups),
        keeper_count=sum(bool(group.duplicates) for group in groups),
        duplicate_count=sum(len(group.duplicates) for group in groups),
        spared_count=sum(len(group.spared) for group in groups),
        member_count=len({name for group in groups for name in evidence.members(group)}),
        embedded=embedded,
        limits=evidence.LIMITS,
        style=style,
        script=script,
        style_hash=_policy_hash(style),
        script_hash=_policy_hash(script),
        data={
            "threshold": totals.threshold,
            "groups": [group.as_json() for group in groups],
            "fixed": [name for group in groups for name in evidence.members(group) if fixed(name)],
            "measured": evidence.measure_pairs(groups, similarities),
        },
    )
    return page.encode(errors="backslashreplace").decode()  # a source's name need not be valid Unicode


def _assets(*names: str) -> str:
    return "\n".join((files(__package__) / "assets" / name).read_text("utf-8") for name in names)


def _policy_hash(content: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()
