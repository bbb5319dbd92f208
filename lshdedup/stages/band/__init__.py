"""Stage 3: from signatures to shared buckets. `band` takes a `Signed` and gives a `Join`.

Each document asks, is listed, or both (`roles`). Identical ones are collapsed, and `buckets` merges the
parts' sorted keys into the buckets that the rest share. The pairs themselves are made later, a block of
documents at a time, by `candidates`: there may be far too many to hold. `prefix_filter` keeps boilerplate
from costing the square of its bucket. Where only equal documents are wanted, `equal` needs no buckets at all.
"""

from dataclasses import replace

import numpy as np

from lshdedup.families.randomness import mixed
from lshdedup.index.corpus import Corpus
from lshdedup.stages.band.buckets import shared_buckets
from lshdedup.stages.band.join import Join
from lshdedup.stages.band.kernels.copies import copy_entries, link_copies
from lshdedup.stages.band.participants import Participants
from lshdedup.stages.band.prefix_filter import has_large_buckets, rank_prefixes
from lshdedup.stages.band.roles import ASKS, LISTED
from lshdedup.stages.context import Context
from lshdedup.stages.minhash import Signed
from lshdedup.stages.minhash.signing import signature_matrix
from lshdedup.workspace import SharedArray, Workspace


def _collapse(
    roles: np.ndarray, corpus: Corpus, participants: Participants, workspace: Workspace
) -> SharedArray:
    """Chain each document to its next copy, and leave a role to the first of them alone."""
    low, high = corpus.columns("fingerprint_low", "fingerprint_high")
    for values in (participants.keys, participants.variants):
        low = low if values is None else mixed(low) + values
    if participants.order is not None:
        low, high = (workspace.store([half[participants.order]], np.uint64).array for half in (low, high))
    next_copy = workspace.zeros(len(roles), np.int32)
    entries = workspace.buffer("entries", len(roles), np.uint64)
    entries = entries[: copy_entries(low, roles, entries)]
    entries.sort()
    link_copies(entries, low, high, roles, next_copy.array)
    workspace.release_buffers()
    return next_copy


def band(
    signed: Signed,
    participants: Participants,
    context: Context,
    *,
    estimates: bool = False,
    prune: bool = True,
) -> Join:
    """Find the buckets that documents share.

    `estimates` brings the signatures along. Without `prune`, no pair is ruled out by its sizes or prefixes.
    """
    workspace, layout, sets = context.workspace, signed.layout, signed.shingled.sets
    roles, keys = participants.in_order(participants.roles * (sets.sizes > 0)), None
    if participants.order is not None:
        sets = sets.reordered(participants.order, workspace)
    if participants.keys is not None:
        keys = workspace.store([participants.in_order(participants.keys)], np.uint64)
    signatures = signature_matrix(sets, layout, workspace) if estimates or not layout.plan.is_banded else None
    shared_roles = workspace.store([roles], np.uint8)
    all_alike = not ((roles == ASKS) | (roles == LISTED)).any()
    next_copy = _collapse(shared_roles.array, signed.shingled.corpus, participants, workspace)
    tables = shared_buckets(sets, shared_roles, keys, layout.plan.bands, context)
    least_overlap = layout.family.floor * (1 - 1e-12) if layout.family.is_overlap and prune else 0.0
    join = Join(
        sets, layout, workspace, shared_roles, next_copy, all_alike, least_overlap, signatures, keys, tables
    )
    if not (least_overlap and has_large_buckets(tables)):
        return join
    context.observer.begin("Ranking boilerplate", 0, "")
    shared = context.engine.share((sets, tables, workspace))
    [prefixes] = context.engine.map(rank_prefixes, shared, [least_overlap])
    return replace(join, prefixes=prefixes)
