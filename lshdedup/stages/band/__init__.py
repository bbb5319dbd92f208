"""Stage 3: from signatures to candidate pairs. `band` takes a `Signed` and gives a `Join`.

Each document asks, is listed, or both (`roles`). Identical ones are collapsed, and `buckets` merges the
parts' sorted keys into the buckets that the rest share. The pairs themselves are made later, a block of
documents at a time, by `candidates`: there may be far too many to hold. `prefix_filter` keeps boilerplate
from costing the square of its bucket.
"""

from dataclasses import replace

import numpy as np

from lshdedup.stages.band.buckets import shared_buckets
from lshdedup.stages.band.join import Join
from lshdedup.stages.band.kernels.copies import copy_entries, link_copies
from lshdedup.stages.band.prefix_filter import has_large_buckets, rank_prefixes
from lshdedup.stages.band.roles import ASKS, LISTED
from lshdedup.stages.context import Context
from lshdedup.stages.minhash import Signed
from lshdedup.stages.minhash.signing import signature_matrix
from lshdedup.workspace import SharedArray, Workspace


def _collapse(roles: np.ndarray, fingerprints: list[np.ndarray], workspace: Workspace) -> SharedArray:
    low, high = fingerprints
    next_copy = workspace.zeros(len(roles), np.int32)
    entries = workspace.buffer("entries", len(roles), np.uint64)
    entries = entries[: copy_entries(low, roles, entries)]
    entries.sort()
    link_copies(entries, low, high, roles, next_copy.array)
    workspace.release_buffers()
    return next_copy


def band(
    signed: Signed,
    roles: np.ndarray,
    context: Context,
    order: np.ndarray | None = None,
    *,
    estimates: bool = False,
    prune: bool = True,
) -> Join:
    """Find the buckets that documents share. With `order`, document `order[n]` becomes number n.

    `estimates` brings the signatures along. Without `prune`, no pair is ruled out by its sizes or prefixes.
    """
    workspace, layout, sets = context.workspace, signed.layout, signed.shingled.sets
    fingerprints = signed.shingled.corpus.columns("fingerprint_low", "fingerprint_high")
    roles = roles * (sets.sizes > 0)
    if order is not None:
        sets, roles = sets.reordered(order, workspace), roles[order]
        fingerprints = [workspace.store([column[order]], np.uint64).array for column in fingerprints]
    signatures = signature_matrix(sets, layout, workspace) if estimates or not layout.plan.is_banded else None
    shared_roles = workspace.store([roles], np.uint8)
    all_alike = not ((roles == ASKS) | (roles == LISTED)).any()
    next_copy = _collapse(shared_roles.array, fingerprints, workspace)
    tables = shared_buckets(sets, shared_roles, layout.plan.bands, context)
    least_overlap = layout.family.floor * (1 - 1e-12) if layout.family.is_overlap and prune else 0.0
    join = Join(
        sets, layout, workspace, shared_roles, next_copy, all_alike, least_overlap, signatures, tables
    )
    if not (least_overlap and has_large_buckets(tables)):
        return join
    context.observer.begin("Ranking boilerplate", 0, "")
    shared = context.engine.share((sets, tables, workspace))
    [prefixes] = context.engine.map(rank_prefixes, shared, [least_overlap])
    return replace(join, prefixes=prefixes)
