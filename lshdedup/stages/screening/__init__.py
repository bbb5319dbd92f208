"""A quicker stage 1, for a search of plain files that keeps no index: `screen` stands in for `shingle`.

Most documents share no bucket with any other, so nothing ever looks at their shingles. `skimming` signs the
files that are cheap to read again, and stores their buckets alone. Those that turn out to share one are then
read in the usual way, so the results are the same bytes. It saves an eighth of the time on a tree of source
code.
"""

from dataclasses import replace

import numpy as np

from lshdedup.index.access import Writer
from lshdedup.index.sets import ShingleSets
from lshdedup.request import Request
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.band.buckets import shared_buckets
from lshdedup.stages.band.participants import BOTH
from lshdedup.stages.context import Context
from lshdedup.stages.minhash import Signed, minhash
from lshdedup.stages.minhash.planning import choose_plan, glanced_at
from lshdedup.stages.screening.skimming import Skimmer
from lshdedup.stages.shingle import Shingled, shingle, with_shingles
from lshdedup.stages.shingle.demand import Demand
from lshdedup.stages.shingle.options.settling import settled_request


def screen(inputs: Inputs, writer: Writer, request: Request, demand: Demand, context: Context) -> Shingled:
    """With the shingles of every document that can be in a pair. `with_shingles` adds those of others."""
    is_suited = demand.digests != "all" and not writer.folder.is_kept
    skimmer = Skimmer.of(settled_request(request, writer.manifest, inputs.all)) if is_suited else None
    shingled = shingle(inputs, writer, request, replace(demand, skimmer=skimmer), context)
    if not (skimmer and shingled.is_skimmed.any()):
        return shingled

    # A file that has changed is signed as it is now, and may then share a bucket with yet another.
    while len(due := _due(signed := minhash(shingled, skimmer.layout, context), context)):
        shingled = with_shingles(signed.shingled, due, demand, context)
    shingled, count = signed.shingled, shingled.corpus.count

    def sets_with(sample: np.ndarray) -> ShingleSets:
        nonlocal shingled
        shingled = with_shingles(shingled, sample, demand, context)
        return shingled.sets

    documents = int(np.count_nonzero(shingled.corpus.columns("size")[0]))
    if (plan := choose_plan(skimmer.layout.family, documents, count, sets_with)) != skimmer.layout.plan:
        return with_shingles(shingled, np.arange(count), demand, context)
    return replace(shingled, manifest=replace(shingled.manifest, plan=str(plan), planned_for=count))


def _due(signed: Signed, context: Context) -> np.ndarray:
    """The skimmed documents that share a bucket, and those that the planner is going to ask for."""
    shingled, layout, corpus = signed.shingled, signed.layout, signed.shingled.corpus
    roles = context.workspace.store([(corpus.columns("size")[0] > 0) * BOTH], np.uint8)
    is_wanted = np.zeros(corpus.count, bool)
    is_wanted[glanced_at(corpus.count, layout.family.target.seed)] = True
    for table in shared_buckets(shingled.sets, roles, None, layout.plan.bands, context):
        is_wanted[table.memberships >> np.uint64(32)] = True
    return np.flatnonzero(is_wanted & shingled.is_skimmed)
