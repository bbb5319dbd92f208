"""Setting a run's options against those that the index was made with."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from lshdedup.errors import LshdedupError, UsageError
from lshdedup.families import family_for
from lshdedup.index.manifest import Manifest
from lshdedup.plan import usual_plan
from lshdedup.request.settings import Scheme, updated
from lshdedup.sources.files.named import Source
from lshdedup.stages.shingle.options.by_source import contradiction


def _holds_arrays(source: Source, metric: str | None) -> bool:
    if source.name.lower().endswith(".npy") and not source.is_listed:
        return True
    with suppress(OSError):
        return metric == "cosine" and any(name.endswith(".npy") for name in os.listdir(source.path))
    return False


def settle_scheme(manifest: Manifest, given: dict[str, Any], sources: Sequence[Source] = ()) -> Scheme:
    """The index's scheme, which options may change only while it is empty."""
    stored, metric = manifest.scheme, given.get("metric")
    is_vectors = (
        "vector_field" in given
        or metric == "euclidean"
        or any(_holds_arrays(each, metric) for each in sources)
    )
    content = "set" if "set_field" in given else "vector" if is_vectors else None
    if not manifest.parts:
        implied = {"metric": "cosine"} if is_vectors else {"metric": "hamming"} if given.get("hex") else {}
        scheme = updated(replace(stored, length=0), implied | given | {"content": content or stored.content})
    else:
        scheme = stored
        for name in ("metric", "shingle", "hex", "min_words"):
            if given.get(name, getattr(stored, name)) != getattr(stored, name):
                raise contradiction(name, getattr(stored, name), given[name])
        if content not in (None, stored.content):
            raise LshdedupError(
                f"the index holds {stored.content}s, but this run gives {content}s. "
                "Use another --index, or --rebuild."
            )
    if given.get("contained") and scheme.metric != "jaccard":
        raise UsageError(f"--contained goes with --metric jaccard, but the metric is {scheme.metric}.")
    if scheme.content == "vector" and not any(reading.vector_field for reading, _ in manifest.options):
        given.setdefault("vector_field", "")  # an array file has no fields
    return scheme


def settled(
    manifest: Manifest, given: dict[str, Any], sources: Sequence[Source], adopt: bool, will_plan: bool
) -> Manifest:
    """With this run's scheme. With `adopt`, or in a new index, this run's target becomes the index's own."""
    scheme, target = settle_scheme(manifest, given, sources), updated(manifest.target, given)
    if given.get("contained"):  # its threshold is a share, which says nothing of the similarity to plan for
        return replace(manifest, scheme=scheme)
    if will_plan:  # refuse an impossible target now, not after the reading
        usual_plan(family_for(scheme, target).floor_agreement, target)
    if (adopt or manifest.plan is None) and target != manifest.target:
        return replace(manifest, scheme=scheme, target=target, planned_for=0)
    return replace(manifest, scheme=scheme)
