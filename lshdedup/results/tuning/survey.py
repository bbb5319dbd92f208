"""How many pairs of a source each threshold would give, and what they look like.

Near-duplicates are too rare to turn up among random pairs. So a small source has all its pairs measured,
and in a large one a sample of documents looks for its neighbours among all the others.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lshdedup.families import Family, family_for
from lshdedup.families.randomness import uniform
from lshdedup.index.sets import ShingleSets
from lshdedup.observer import Observer
from lshdedup.plan import Plan, usual_plan
from lshdedup.request.settings import Target
from lshdedup.results.originals import Originals
from lshdedup.results.tuning.curve import Curve, Scale
from lshdedup.stages.band.participants import BOTH, LISTED, Participants
from lshdedup.stages.minhash.planning import draw_sample
from lshdedup.stages.pairs import Pairs

FindPairs = Callable[[Participants, Target], Iterable[Pairs]]

_SIMILARITIES = (1, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
_TIMES_THE_DISTANCE = (0, 0.25, 0.5, 0.75, 1, 1.5, 2)
_LOOSEST_SEARCHED = 0.5  # of distances, as agreement: further off, nearly every pair is a candidate
_BUDGET, _PAIR_COST = 2_000_000_000, 60  # in items compared
_GLANCE, _FEWEST_ASKING, _FAIR_SAMPLE = 1000, 50, 1000  # documents
_MORE_HASHES, _MORE_BITS = 512, 2048
_TEXT_READ, _EXCERPT, _LEAD = 100_000, 100, 12  # characters


@dataclass(frozen=True)
class Example:
    a: str
    b: str
    similarity: float
    distance: float | None
    text_a: str  # empty if the document can no longer be read
    text_b: str


@dataclass(frozen=True)
class Level:
    """One choice of threshold, and the least alike pair that it lets in."""

    threshold: float  # as a similarity
    max_distance: float | None
    pairs: int
    example: Example | None


@dataclass(frozen=True)
class Survey:
    documents: int
    sampled: int  # the documents whose neighbours were looked for
    exact: bool  # whether every pair was measured; if not, the counts are estimates
    candidate_share: float  # of all pairs, under the plan
    levels: tuple[Level, ...]


def _floors(scale: Scale, exact: bool) -> list[float]:
    """The scores at which pairs are counted, from the closest to the loosest."""
    family = scale.family
    if scale.is_distance:
        distances = np.array(_TIMES_THE_DISTANCE) * (scale.threshold or 2)
        floors = -(np.floor(distances) if family.scheme.metric == "hamming" else distances.round(11))
        floors = floors[exact | (family.agreement(floors) >= _LOOSEST_SEARCHED) | (floors > family.floor)]
    else:
        floors = np.array(_SIMILARITIES, float)
    others = floors[~np.isclose(floors, family.floor, rtol=1e-9, atol=1e-11)]
    return sorted({*others.tolist(), family.floor}, reverse=True)


def _searches(curve: Curve, floors: list[float]) -> Iterator[tuple[float, Family, Plan]]:
    """Ways to find a sample's neighbours, from the loosest floor up to the threshold.

    Each floor has the usual plan, then a longer one that lets fewer chance candidates through.
    """
    scale, own = curve.scale, curve.scale.family
    plain = Target(seed=own.target.seed, sketch=own.target.sketch)
    for floor in reversed(floors[floors.index(own.floor) :]):
        closeness: dict[str, Any] = {"max_distance" if scale.is_distance else "threshold": scale.value(floor)}
        family = family_for(own.scheme, replace(plain, **closeness))
        yield floor, family, (usual := usual_plan(family.floor_agreement, family.target))
        hashes = max(_MORE_BITS if family.signs_bits else _MORE_HASHES, usual.hashes, curve.plan.hashes)
        yield floor, family, usual_plan(family.floor_agreement, replace(family.target, hashes=hashes))


def _affordable_search(
    curve: Curve, floors: list[float], by_chance: np.ndarray, checks: float, documents: int
) -> tuple[float, Target, int]:
    """The loosest floor at which so many checks cover a fair sample; the target for it; the sample's size."""
    for floor, family, plan in _searches(curve, floors):
        # Three more than were seen, for crowds that are too small to show among the random pairs.
        share = (plan.chance(family.agreement(by_chance)).sum() + 3) / max(len(by_chance), 1)
        sampled = min(max(int(checks / (documents * share)), _FEWEST_ASKING), documents)
        chosen = floor, replace(family.target, construction=str(plan)), sampled
        if sampled >= min(_FAIR_SAMPLE, documents // 10):
            break
    return chosen


def _every_pair(
    family: Family, sets: ShingleSets, documents: np.ndarray, observer: Observer
) -> Iterator[Pairs]:
    observer.begin("Measuring pairs", math.comb(len(documents), 2), "pair")
    for position, document in enumerate(documents[:-1]):
        later = documents[position + 1 :]
        same = np.full(len(later), document)
        yield Pairs(same, later, family.measure(sets.store, same, sets.store, later, -math.inf))
        observer.advance(len(later))


class _Counts:
    """At each floor, the pairs that reach it and the loosest of them. In all, the expected candidates."""

    def __init__(self, curve: Curve, floors: list[float], batches: Iterable[Pairs]) -> None:
        self.pairs = dict.fromkeys(floors, 0)
        self.loosest: dict[float, tuple[float, int, int]] = {}
        self.candidates = 0.0
        for batch in batches:
            self.candidates += float(curve.chance(batch.scores).sum())
            for floor in reversed(floors):
                if not len(batch := batch[batch.scores >= floor]):
                    break
                self._add(floor, batch)

    def _add(self, floor: float, pairs: Pairs) -> None:
        self.pairs[floor] += len(pairs)
        ties = pairs[pairs.scores == pairs.scores.min()]
        a, b = np.minimum(ties.a, ties.b), np.maximum(ties.a, ties.b)
        first = np.argmin(a.astype(np.int64) << 32 | b)  # so that the order of the batches does not matter
        found = float(ties.scores[first]), int(a[first]), int(b[first])
        self.loosest[floor] = min(found, self.loosest.get(floor, found))


def _excerpts(*texts: str) -> list[str]:
    """Long texts are shown from just before they first differ, which passes over a shared heading."""
    lines = [" ".join(text.split()) for text in texts]
    differing = (at for at, (a, b) in enumerate(zip(*lines, strict=False)) if a != b)
    start = max(next(differing, 0) - _LEAD, 0) if max(map(len, lines)) > _EXCERPT else 0
    start = lines[0].rfind(" ", max(start - _LEAD, 0), start) + 1 or (start if start > _LEAD else 0)
    return [
        ("…" if start else "") + line[start : start + _EXCERPT] + ("…" if line[start + _EXCERPT :] else "")
        for line in lines
    ]


def _levels(scale: Scale, counts: _Counts, seen: float, originals: Originals) -> Iterator[Level]:
    """`seen` is the share of all pairs that had a chance to be counted."""
    shown = np.array([document for _, *pair in counts.loosest.values() for document in pair], np.int64)
    texts = dict(originals.texts(shown, _TEXT_READ)) if len(shown) else {}

    def closeness(score: float) -> tuple[float, float | None]:
        value = scale.value(score)
        return scale.similarity(value), value if scale.is_distance else None

    def example(score: float, a: int, b: int) -> Example:
        id_a, id_b = originals.corpus.id_texts(np.array([a, b]))
        return Example(id_a, id_b, *closeness(score), *_excerpts(texts.get(a, ""), texts.get(b, "")))

    for floor, pairs in counts.pairs.items():
        yield Level(
            *closeness(floor), round(pairs / seen), example(*counts.loosest[floor]) if pairs else None
        )


def survey(
    curve: Curve, sets: ShingleSets, originals: Originals, find_pairs: FindPairs, observer: Observer
) -> Survey:
    scale, family = curve.scale, curve.scale.family
    documents = np.flatnonzero(sets.sizes)
    count, all_pairs = len(documents), max(math.comb(len(documents), 2), 1)
    affordable = _BUDGET / (_PAIR_COST + sets.sizes.sum() / max(count, 1))
    exact = bool(all_pairs <= affordable) or count <= _FEWEST_ASKING
    floors = _floors(scale, exact)

    if exact:
        counts = _Counts(curve, floors, _every_pair(family, sets, documents, observer))
        sampled, seen, share_below = count, 1.0, 0.0
    else:
        glance = draw_sample(sets, family.target.seed, _GLANCE)
        by_chance = Pairs.joined(list(_every_pair(family, sets, glance, observer))).scores
        loosest, target, sampled = _affordable_search(curve, floors, by_chance, affordable, count)
        floors = [floor for floor in floors if floor >= loosest]
        roles = np.full(len(sets), LISTED, np.uint8)
        roles[documents[np.argsort(uniform(family.target.seed, 9, count))[:sampled]]] = BOTH
        counts = _Counts(curve, floors, find_pairs(Participants(roles), target))
        seen = 1 - math.comb(count - sampled, 2) / all_pairs
        share_below = float(curve.chance(by_chance[by_chance < loosest]).sum()) / max(len(by_chance), 1)

    share = min(share_below + counts.candidates / seen / all_pairs, 1.0)
    return Survey(count, sampled, exact, share, tuple(_levels(scale, counts, seen, originals)))
