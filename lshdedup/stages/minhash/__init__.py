"""Stage 2: from shingles to signatures. `minhash` takes a `Shingled` and gives a `Signed`.

`planning` chooses the bands and rows that reach the recall at least cost, which makes a `Layout`. `signing`
hashes each part's documents, and sorts them by each band's key, ready for the next stage to merge. With
weights, `weighing` comes before both. Weights change with the corpus, so no index stores such signatures.
"""

from dataclasses import dataclass, replace

import numpy as np

from lshdedup.families import Family, family_for
from lshdedup.families.weighted import WeightedJaccard
from lshdedup.index.access import Writer
from lshdedup.index.manifest import Manifest
from lshdedup.index.parts import Part
from lshdedup.plan import Plan
from lshdedup.request.settings import Target
from lshdedup.stages.context import Checkpoints, Context
from lshdedup.stages.minhash.layout import Layout
from lshdedup.stages.minhash.planning import choose_plan
from lshdedup.stages.minhash.signing import sign_parts
from lshdedup.stages.shingle import Shingled

_GROWTH_BEFORE_REPLANNING = 4


@dataclass(frozen=True)
class Signed:
    """Documents whose parts have the signatures or buckets of a layout."""

    shingled: Shingled
    layout: Layout


def stored_layout(manifest: Manifest) -> Layout | None:
    return (
        Layout(family_for(manifest.scheme, manifest.target), Plan.parse(manifest.plan))
        if manifest.plan
        else None
    )


def _stored_plan(shingled: Shingled, target: Target) -> str | None:
    manifest = shingled.manifest
    has_grown = shingled.corpus.count > _GROWTH_BEFORE_REPLANNING * manifest.planned_for
    return manifest.plan if target == manifest.target and not has_grown else None


def plan_layout(shingled: Shingled, family: Family) -> Layout:
    """The index's own, if that still serves."""
    if (plan := _stored_plan(shingled, family.target)) and not isinstance(family, WeightedJaccard):
        return Layout(family, Plan.parse(plan))
    documents = int(np.count_nonzero(shingled.sets.sizes))
    return Layout(family, choose_plan(family, documents, shingled.corpus.count, lambda _: shingled.sets))


def _with_part(manifest: Manifest, part: Part) -> Manifest:
    return replace(
        manifest, parts=tuple(part if old.number == part.number else old for old in manifest.parts)
    )


def minhash(shingled: Shingled, layout: Layout, context: Context) -> Signed:
    """Make the buckets that the parts lack, in scratch."""
    manifest = shingled.manifest
    for part in sign_parts(manifest.parts, layout, context.scratch, context, signatures=False, buckets=True):
        manifest = _with_part(manifest, part)
    return Signed(replace(shingled, manifest=manifest), layout)


def store_signatures(shingled: Shingled, writer: Writer, context: Context, buckets: bool = True) -> Signed:
    """The same for the index's own target, kept for later runs."""
    manifest = writer.manifest
    layout = plan_layout(shingled, family_for(manifest.scheme, manifest.target))
    if not _stored_plan(shingled, manifest.target):
        writer.manifest = replace(manifest, plan=str(layout.plan), planned_for=shingled.corpus.count)
    checkpoints = Checkpoints()
    for part in sign_parts(manifest.parts, layout, writer.folder, context, signatures=True, buckets=buckets):
        writer.manifest = _with_part(writer.manifest, part)
        if checkpoints.is_due():
            writer.commit()
            checkpoints.done()
    writer.commit()
    return Signed(replace(shingled, manifest=writer.manifest), layout)
