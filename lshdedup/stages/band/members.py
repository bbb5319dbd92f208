"""What every join starts from: its documents in order, with identical ones collapsed."""

from typing import NamedTuple

import numpy as np

from lshdedup.families.randomness import mixed
from lshdedup.families.scorer import Scorer
from lshdedup.index.corpus import Corpus
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.kernels.copies import copy_entries, link_copies
from lshdedup.stages.band.participants import Participants
from lshdedup.stages.band.roles import ASKS, LISTED
from lshdedup.stages.shingle import Shingled
from lshdedup.workspace import SharedArray, Workspace


class Members(NamedTuple):
    """The first fields of a `Join`."""

    sets: ShingleSets
    scorer: Scorer
    workspace: Workspace
    roles: SharedArray
    next_copy: SharedArray
    all_alike: bool
    keys: SharedArray | None
    kept: tuple[SharedArray, ...]


def _collapse(
    roles: np.ndarray, corpus: Corpus, participants: Participants, workspace: Workspace
) -> SharedArray:
    """Chain each document to its next copy, and leave a role to the first of them alone."""
    low, high = corpus.columns("fingerprint_low", "fingerprint_high")
    for values in (participants.keys, participants.variants, participants.kept and participants.kept.classes):
        low = low if values is None else mixed(low) + values.astype(np.uint64, copy=False)
    if participants.order is not None:
        low, high = (workspace.store([half[participants.order]], np.uint64).array for half in (low, high))
    next_copy = workspace.zeros(len(roles), np.int32)
    entries = workspace.buffer("entries", len(roles), np.uint64)
    entries = entries[: copy_entries(low, roles, entries)]
    entries.sort()
    link_copies(entries, low, high, roles, next_copy.array)
    workspace.release_buffers()
    return next_copy


def members_of(
    shingled: Shingled, scorer: Scorer, participants: Participants, workspace: Workspace
) -> Members:
    sets, keys = shingled.sets, None
    roles = participants.in_order(participants.roles * ((sets.sizes > 0) | (not scorer.needs_items)))
    if participants.order is not None:
        sets = sets.reordered(participants.order, workspace)
    if participants.keys is not None:
        keys = workspace.store([participants.in_order(participants.keys)], np.uint64)
    shared_roles = workspace.store([roles], np.uint8)
    all_alike = not ((roles == ASKS) | (roles == LISTED)).any()
    next_copy = _collapse(shared_roles.array, shingled.corpus, participants, workspace)
    tables = (participants.in_order(kept.classes), kept.keys) if (kept := participants.kept) else ()
    shared_kept = tuple(workspace.store([each], np.int64) for each in tables)
    return Members(sets, scorer, workspace, shared_roles, next_copy, all_alike, keys, shared_kept)
