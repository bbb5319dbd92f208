"""Shingles, weights and a threshold for texts.

Pairs that are alike by chance grow rare quickly as similarity rises, and duplicates do not. So a threshold is
a line between them if many more pairs lie above it than just below. The clearest line of a few measures wins.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lshdedup.api.auto.sampling import Sample, TextKeeper, draw
from lshdedup.families import family_for
from lshdedup.families.kernels.shingling import hashed_items
from lshdedup.families.scorer import DEFAULT_THRESHOLD
from lshdedup.families.weighted import Rarity
from lshdedup.index.access import Writer
from lshdedup.index.manifest import Manifest
from lshdedup.observer import Observer
from lshdedup.request import Request
from lshdedup.request.settings import Scheme, Target, flag
from lshdedup.results.originals import reference_documents
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import shingle
from lshdedup.stages.shingle.demand import Demand
from lshdedup.system.files import remove
from lshdedup.workspace import Workspace

# For copies, for misread or reworded texts, for those among shared phrases, and for texts told anew.
_MEASURES = (("word:5", "none"), ("char:5", "none"), ("char:5", "rarity"), ("word:1", "rarity"))
_THRESHOLDS, _STEP = np.arange(10, 91) / 100, 0.01
_JUST_BELOW, _DOUBT = 0.85, 3  # a pair above this share of the threshold counts so many times against it
_CLEAR = 0.5  # the support that a line needs, by itself or over one well below it
_SURE, _WITNESSES = 0.5, 8  # a line at half of this similarity takes so many texts to believe
# The longer two unrelated texts are, the more words and runs of letters they share. A sample may lack them.
_CHANCE = {"none": 0.01, "rarity": 0.006}  # times the cube root of their bytes


class Choice(NamedTuple):
    options: dict[str, Any]
    reason: str
    is_table: bool = False

    def as_json(self) -> dict[str, Any]:
        """With the arguments that make a search give the same answer."""
        flags = [
            word
            for name, value in self.options.items()
            for each in (value if isinstance(value, tuple) else [value])
            if (name, value) != ("weights", "none")
            for word in (flag(name), str(each))
        ]
        return {"flags": ["--auto"] if self.is_table else flags, "reason": self.reason}


class _Unheard(Observer):
    def warn(self, message: str, repeated: bool = False) -> None:
        """The search itself will say it."""


def _measures(request: Request) -> Iterator[tuple[str, str]]:
    """As far as the request leaves them open."""
    is_open = not (request.asks_for("weights") or request.asks_for("sketch"))
    for own, weights in _MEASURES:
        own = request.scheme.shingle if request.asks_for("shingle") else own
        yield own, weights if is_open else request.weights or "none"


def _scores(sample: Sample, shingle: str, weights: str, space: Workspace) -> tuple[np.ndarray, float]:
    """Of the sample's pairs, and the usual one of any two texts."""
    scheme, rarity = Scheme(shingle=shingle), None
    items = hashed_items(sample.texts, scheme, space, distinct=True)
    if weights == "rarity":
        shingles, holders = np.unique(items.values, return_counts=True)
        shared = shingles[holders > 1], holders[holders > 1]
        rarity = Rarity.of([shared], len(shared[0]), len(items), space)
    a = np.append(sample.a, askers := np.arange(sample.askers))
    b = np.append(sample.b, (askers + 1) % max(sample.askers, 2) % len(items))
    is_measurable, scores = (items.sizes[a] > 0) & (items.sizes[b] > 0), np.zeros(len(a))
    scores[is_measurable] = family_for(scheme, Target(), rarity).measure(
        items.store(),
        a[is_measurable],
        items.store(),
        b[is_measurable],
        _JUST_BELOW * _THRESHOLDS[0] / 2,
    )
    return scores[: len(sample.a)], float(np.median(scores[len(sample.a) :]))


class _Line(NamedTuple):
    """How a threshold parts the sample's pairs. Each asker has one vote, which its pairs share."""

    votes: float
    support: float  # for each asker that has a match
    luck: float  # its standard error
    matched: int  # askers with a pair above it
    doubtful: int  # and with one just below

    @classmethod
    def at(cls, sample: Sample, scores: np.ndarray, doubt: float, threshold: float) -> "_Line":
        above, near = (
            np.bincount(sample.a, sample.stands_for * (scores >= threshold * x)) for x in (1, _JUST_BELOW)
        )
        votes = ((above - doubt * (near - above)) / np.maximum(near, 1))[near > 0]
        matched, doubtful = int(np.count_nonzero(above)), int(np.count_nonzero(near - above))
        spread = np.sqrt(len(votes)) * votes.std() if len(votes) else 0
        return cls(votes.sum(), votes.sum() / max(matched, 1), spread / max(matched, 1), matched, doubtful)


def _in_widest_gap(threshold: float, scores: np.ndarray, lowest: float) -> float:
    """Of those just below it, if one is wide enough to hold a threshold."""
    edges = np.unique(np.append(scores, [0, 1]).clip(lowest))
    widths = np.diff(edges) * ((edges[:-1] <= threshold) & (edges[1:] >= _JUST_BELOW * threshold))
    middle = edges[widths.argmax()] + widths.max() / 2
    return round(float(middle if widths.max() >= 2 * _STEP else threshold), 2)


def _lines(
    sample: Sample, longest: int, request: Request, space: Workspace
) -> Iterator[tuple[float, Choice]]:
    """The best line of each measure that has one, with its votes."""
    doubt = _DOUBT / 2 if request.best else _DOUBT  # most rivals lose to a better match anyway
    for own, weights in dict.fromkeys(_measures(request)):
        scores, usual = _scores(sample, own, weights, space)
        line_at = partial(_Line.at, sample, scores, doubt)
        lowest = max(usual / _JUST_BELOW, _THRESHOLDS[0])  # a line must have something below it
        if own.startswith("char") or own == "word:1":
            lowest = max(lowest, min(_CHANCE[weights] * longest ** (1 / 3), _THRESHOLDS[-1]))
        elif own == Scheme.shingle and not request.asks_for("shingle"):
            lowest = max(lowest, _SURE)  # lower down, it sets apart texts that merely share a passage
        tried = [request.threshold] if request.threshold else _THRESHOLDS[lowest <= _THRESHOLDS]
        found = ((line_at(each).votes - _WITNESSES * max(_SURE / each - 1, 0), each) for each in tried)
        votes, threshold = max(found, default=(0, 0))
        # In source code or forms, pairs thin out slowly all the way. That gives many votes, yet no line.
        line, *lower = (line_at(threshold * share) for share in (1, 0.7, 0.6, 0.5))
        if votes <= 0 or line.support - line.luck - min(0, *(each.support for each in lower)) < _CLEAR:
            continue
        line = line_at(threshold := request.threshold or _in_widest_gap(threshold, scores, lowest))
        reason = (
            f"Texts with a match at that threshold: {line.matched:,} of {sample.askers:,} looked at. "
            f"With one just below it: {line.doubtful:,}."
        )
        yield votes, Choice({"shingle": own, "weights": weights, "threshold": threshold}, reason)


def choose_measure(inputs: Inputs, request: Request, context: Context) -> Choice:
    """Reads the sources into scratch for it. Their fields are settled."""
    context.observer.begin("Choosing settings", 0, "")
    quiet, writer = replace(context, observer=_Unheard()), Writer(context.scratch, Manifest())
    demand = Demand(encoder=TextKeeper(Scheme(), Target()), will_plan=False)
    corpus = shingle(inputs, writer, request, demand, quiet).corpus
    own, weights = next(_measures(request))
    best, choice = (
        0.0,
        Choice(
            {"shingle": own, "weights": weights, "threshold": request.threshold or DEFAULT_THRESHOLD},
            "The texts show no line between duplicates and the rest, so this is a cautious choice.",
        ),
    )
    if sample := draw(corpus, reference_documents(corpus, inputs), context.workspace):
        longest = int(np.partition(corpus.columns("bytes")[0], -2)[-2])
        for votes, other in _lines(sample, longest, request, context.workspace):
            # An earlier measure is quicker to search by, so a later one must win by more than luck.
            best, choice = (votes, other) if votes >= best + best**0.5 else (best, choice)
    for file in writer.manifest.files():
        with suppress(OSError):
            remove(file.path)
    return choice
