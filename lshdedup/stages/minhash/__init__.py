"""Stage 2: from shingles to signatures. `minhash` takes a `Shingled` and gives a `Signed`.

`planning` chooses the bands and rows that reach the recall at least cost, which makes a `Layout`. `signing`
hashes each part's documents, and sorts them by each band's key, ready for the next stage to merge. With
weights, `weighing` comes before both. Weights change with the corpus, so no index stores such signatures.
"""

from dataclasses import dataclass, replace

import numpy as np

from lshdedup.families import family_for
from lshdedup.families.weighted import Rarity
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


def plan_layout(
    shingled: Shingled, target: Target, replan: bool = True, rarity: Rarity | None = None
) -> tuple[Layout, int]:
    """The layout for a target, and the number of documents that it was planned for."""
    manifest, count = shingled.manifest, shingled.corpus.count
    family = family_for(manifest.scheme, target, rarity)
    serves = target == manifest.target and count <= _GROWTH_BEFORE_REPLANNING * manifest.planned_for
    if manifest.plan and (serves or not replan) and not rarity:
        return Layout(family, Plan.parse(manifest.plan)), manifest.planned_for
    documents = int(np.count_nonzero(shingled.sets.sizes))
    return Layout(family, choose_plan(family, documents, count, lambda _: shingled.sets)), count


def _with_part(manifest: Manifest, part: Part) -> Manifest:
    return replace(
        manifest, parts=tuple(part if old.number == part.number else old for old in manifest.parts)
    )


def minhash(
    shingled: Shingled,
    target: Target,
    context: Context,
    writer: Writer | None = None,
    *,
    buckets: bool = True,
    replan: bool = True,
    rarity: Rarity | None = None,
) -> Signed:
    """Make what the parts lack for a target. A `writer` keeps it; with none, buckets alone go to scratch."""
    layout, planned_for = plan_layout(shingled, target, replan, rarity)
    if writer is None:
        manifest = shingled.manifest
        for part in sign_parts(manifest.parts, layout, context.scratch, context, False, buckets):
            manifest = _with_part(manifest, part)
        return Signed(replace(shingled, manifest=manifest), layout)
    writer.manifest = replace(writer.manifest, plan=str(layout.plan), planned_for=planned_for)
    checkpoints = Checkpoints()
    for part in sign_parts(writer.manifest.parts, layout, writer.folder, context, True, buckets):
        writer.manifest = _with_part(writer.manifest, part)
        if checkpoints.is_due():
            writer.commit()
            checkpoints.done()
    writer.commit()
    return Signed(replace(shingled, manifest=writer.manifest), layout)
