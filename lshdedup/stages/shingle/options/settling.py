"""Setting a run's options against those that the index was made with."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from lshdedup.families import family_for
from lshdedup.index.manifest import Manifest
from lshdedup.plan import usual_plan
from lshdedup.request import Request, remembering
from lshdedup.request.option import Origin
from lshdedup.sources.files.named import Source
from lshdedup.stages.shingle.demand import Demand


def _holds_arrays(source: Source, metric: str | None) -> bool:
    if source.name.lower().endswith(".npy") and not source.is_listed:
        return True
    with suppress(OSError):
        return metric == "cosine" and any(name.endswith(".npy") for name in os.listdir(source.path))
    return False


def settled_request(request: Request, manifest: Manifest, sources: Sequence[Source] = ()) -> Request:
    has_arrays = any(_holds_arrays(each, request.metric) for each in sources)
    request = remembering(request, manifest.scheme, manifest.target, not manifest.parts, has_arrays)
    if manifest.weights != "none" and not any(map(request.asks_for, ("weights", "contained", "sketch"))):
        request = request if request.equality else request.having(Origin.INDEX, weights=manifest.weights)
    has_field = request.vector_field or any(reading.vector_field for reading, _ in manifest.options)
    if request.scheme.content == "vector" and not has_field:
        return request.having(vector_field="")  # an array file has no fields
    return request


def settled_manifest(manifest: Manifest, request: Request, demand: Demand) -> Manifest:
    """With the scheme of a settled request. A new index takes its target too."""
    scheme, target = request.scheme, request.target
    if request.auto and not manifest.parts:
        manifest = replace(manifest, weights=request.weights or "none")
    if request.contained:  # its threshold is a share, which says nothing of the similarity to plan for
        return replace(manifest, scheme=scheme)
    if demand.will_plan:  # refuse an impossible target now, not after the reading
        usual_plan(family_for(scheme, target).floor_agreement, target)
    if (demand.adopts_target or manifest.plan is None) and target != manifest.target:
        return replace(manifest, scheme=scheme, target=target, planned_for=0)
    return replace(manifest, scheme=scheme)
