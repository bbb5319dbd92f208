"""Stage 3: from signatures to shared buckets. `band` takes a `Signed` and gives a `Join`.

Each document asks, is listed, or both (`participants`). Identical ones are collapsed, and `buckets` merges
the parts' sorted keys into the buckets that the rest share. The pairs themselves are made later, a block of
documents at a time, by `candidates` in the tasks of `scoring`: there may be far too many to hold.
`prefix_filter` keeps boilerplate from costing the square of its bucket. The package `joins` has the other
kinds of `Join`.
"""

from collections.abc import Iterator

import numpy as np

from lshdedup.stages.band.buckets import shared_buckets
from lshdedup.stages.band.candidates import BucketJoin, estimated
from lshdedup.stages.band.join import members_of
from lshdedup.stages.band.participants import BOTH, Participants
from lshdedup.stages.band.prefix_filter import rank_prefixes
from lshdedup.stages.band.scoring import scored_pairs
from lshdedup.stages.context import Context
from lshdedup.stages.minhash import Signed
from lshdedup.stages.minhash.signing import signature_matrix
from lshdedup.stages.pairs import Pairs


def band(
    signed: Signed,
    participants: Participants,
    context: Context,
    *,
    estimates: bool = False,
    prune: bool = True,
) -> BucketJoin:
    """Find the buckets that documents share.

    `estimates` brings the signatures along. Without `prune`, no pair is ruled out by its sizes or prefixes.
    """
    workspace, layout = context.workspace, signed.layout
    members = members_of(signed.shingled, layout.family, participants, workspace)
    sets = members.sets
    signatures = signature_matrix(sets, layout, workspace) if estimates or not layout.plan.is_banded else None
    tables = shared_buckets(sets, members.roles, members.keys, layout.plan.bands, context)
    least_overlap = layout.family.floor * (1 - 1e-12) if layout.family.is_overlap and prune else 0.0
    prefixes = rank_prefixes(sets, tables, least_overlap, context)
    return BucketJoin(
        **vars(members),
        layout=layout,
        least_overlap=least_overlap,
        signatures=signatures,
        tables=tables,
        prefixes=prefixes,
    )


def every_candidate(signed: Signed, context: Context) -> Iterator[Pairs]:
    """Unverified, each with the score that its signatures suggest."""
    target, everyone = signed.layout.family.target, np.full(signed.shingled.corpus.count, BOTH, np.uint8)
    # Whoever spells out the bands and names no threshold wants all that they give.
    prune = target.is_planned or target.threshold is not None
    join = band(signed, Participants(everyone), context, estimates=True, prune=prune)
    return scored_pairs(join, estimated, context)
