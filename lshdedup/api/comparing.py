"""Two documents, side by side."""

import math
import os
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from lshdedup.api.index.querying import encode_text, typed_values
from lshdedup.api.keywords import Options
from lshdedup.api.reading import one_file, whole_file
from lshdedup.errors import LshdedupError
from lshdedup.families import Family, family_for
from lshdedup.families.items import Items
from lshdedup.families.jaccard import Jaccard
from lshdedup.families.weighted import Rarity
from lshdedup.index.corpus import bytes_of
from lshdedup.index.ignored import Ignored
from lshdedup.index.manifest import Manifest
from lshdedup.observer import Observer
from lshdedup.pipeline import read_index
from lshdedup.plan import USUAL_HASHES
from lshdedup.request import request_of
from lshdedup.request.settings import Path, Reading
from lshdedup.results.differences import Difference, differences
from lshdedup.results.relations.relation import relate
from lshdedup.results.relations.traits import traits_of
from lshdedup.run import Run
from lshdedup.sources.content import Content
from lshdedup.stages.minhash.weighing import weigh
from lshdedup.stages.shingle.ignoring import with_ignored


@dataclass(frozen=True)
class Comparison:
    similarity: float
    estimate: float  # from the signatures
    a_in_b: float | None  # the share of A's shingles that B has too
    b_in_a: float | None
    distance: float | None
    differences: tuple[Difference, ...]  # each with `before`, `only_a`, `only_b` and `after`
    relation: str = "similar"  # or identical, or same-text
    differs: tuple[str, ...] = ()

    def as_json(self) -> dict[str, Any]:
        numbers = {name: value for name, value in vars(self).items() if isinstance(value, int | float)}
        changes = [{"a": each.only_a, "b": each.only_b} for each in self.differences]
        return numbers | {"relation": self.relation, "differs": list(self.differs), "differences": changes}


def _read(document: str | Path, reading: Reading, run: Run) -> tuple[Content, bytes | None]:
    """Also a file's bytes."""
    if isinstance(document, str):
        return Content(bytes_of(document)), None
    name = os.fsdecode(document)
    with one_file(name, run, "compare", "`lshdedup find A --against B` compares folders") as path:
        return whole_file(path, name, reading, run)


def _encoded(
    family: Family, text: str, label: str, reading: Reading, ignored: Ignored | None, run: Run
) -> Items:
    items = encode_text(family, text, reading, run.context.workspace, ignored)
    if (problem := items.problems.get(0)) and (problem.reason.is_failure or family.scheme.length):
        raise LshdedupError(f"cannot compare {label}: {problem}.")
    if problem:
        run.observer.warn(f"{label} has {problem.reason}, so it matches nothing.")
    return Items(items.values.copy(), items.offsets)


def _basis(run: Run) -> tuple[Manifest, Rarity | None]:
    """The scheme and what is ignored. With weights, those are the index's."""
    if not run.request.is_weighted:
        return with_ignored(Manifest(run.request.scheme), run.request, run.context.scratch, run.context), None
    shingled = read_index(run, thorough=True)
    return shingled.manifest, weigh(shingled.sets, run.context)


def _shares(family: Jaccard, left: Items, right: Items) -> list[float]:
    shared = family.weight(np.intersect1d(left.values, right.values))
    return [shared / max(family.weight(each.values), 1) for each in (left, right)]


def compare(
    a: str | Path,
    b: str | Path,
    *,
    weights: str = "none",
    index: Path | None = None,
    observer: Observer | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """Two texts, or two files. A `str` is a text; give a file as a `pathlib.Path`.

    With `weights="rarity"`, each shingle counts as it does among the documents of `index`.
    """
    with Run(request_of("compare", options, index=index, weights=weights), observer) as run:
        manifest, rarity = _basis(run)
        scheme, ignored = manifest.scheme, manifest.ignored
        reading, target = run.request.reading, run.request.target
        read = [_read(document, reading, run) for document in (a, b)]
        texts = [
            each if isinstance(each, str) else content.text.decode(errors="replace")
            for each, (content, _) in zip((a, b), read, strict=True)
        ]
        if scheme.needs_length:
            lengths = family_for(scheme, target).length_of(typed_values(texts[0], scheme.content, reading)[0])
            scheme = replace(scheme, length=max(int(lengths[0]), 1))
        family = family_for(scheme, target, rarity)
        labels = [
            label if isinstance(each, str) else os.fsdecode(each) for each, label in ((a, "A"), (b, "B"))
        ]
        left, right = (
            _encoded(family, *each, reading, ignored, run) for each in zip(texts, labels, strict=True)
        )

        sizes, first = (len(left.values), len(right.values)), np.zeros(1, np.int64)
        scores = family.measure(left.store(), first, right.store(), first, -math.inf)
        distances = family.distance(scores)
        if distances is not None and target.max_distance is None:
            family = family_for(scheme, replace(target, threshold=None, max_distance=float(distances[0])))
        hashes = target.hashes or USUAL_HASHES
        agreement = family.agreeing(family.sign(left, hashes), family.sign(right, hashes), hashes).mean(
            axis=1
        )
        a_in_b, b_in_a = _shares(family, left, right) if isinstance(family, Jaccard) else (None, None)
    traits = traits_of(*read[0], left, family), traits_of(*read[1], right, family)
    [relation], [differs] = relate(*traits, scheme.content).names()
    return Comparison(
        float(family.similarity(scores)[0]),
        float(family.similarity(family.estimate(agreement))[0]) if all(sizes) else 0.0,
        a_in_b,
        b_in_a,
        None if distances is None else distances[0].item(),
        tuple(differences(*texts, layout="symbols" in differs)),
        relation,
        differs,
    )
