"""What `info` tells of an index."""

import os
from dataclasses import asdict
from typing import Any

import numpy as np

from lshdedup.api.session import Session
from lshdedup.api.summary import described_plan
from lshdedup.families import family_for
from lshdedup.families.jaccard import union_size
from lshdedup.index.access import snapshot
from lshdedup.index.catalog import Catalog
from lshdedup.index.manifest import FORMAT_VERSION
from lshdedup.plan import Plan
from lshdedup.stages.minhash import Layout


def _distinct_shingles(session: Session, layout: Layout) -> int:
    """The least of all signatures is the signature of the union."""
    corpus, least = session.corpus, np.full(layout.width, 2**32 - 1, np.uint32)
    for position, part in enumerate(corpus.parts):
        is_live = session.lineup.numbers_in(position) >= 0
        for block in layout.signature_blocks(part):
            least = np.minimum(least, block[is_live[: len(block)]].min(axis=0, initial=2**32 - 1))
            is_live = is_live[len(block) :]
    return union_size(least, layout.family.target.sketch)


def describe(session: Session, check: bool) -> dict[str, Any]:
    path = os.path.abspath(session.index or "")
    manifest, damage = snapshot(path, thorough=check)
    scheme = manifest.scheme
    described: dict[str, Any] = {
        "index": session.index,
        "format_version": FORMAT_VERSION,
        "health": "damaged" if damage else "verified" if check else "ok",
        "damage": list(damage.values()),
        "bytes": sum(file.size for file in manifest.files()),
        "parts": len(manifest.parts),
        "settings": asdict(scheme) | asdict(manifest.target),
    }
    if damage:
        return described
    session.see(manifest, Catalog.read(manifest.catalog))
    summary = session.summary()
    layout = Layout(family_for(scheme, manifest.target), Plan.parse(manifest.plan)) if manifest.plan else None
    described["settings"] |= {"threshold": summary.threshold, "max_distance": summary.max_distance}
    if layout:
        described["settings"]["hashes"] = layout.hashes
    has_sets = scheme.metric == "jaccard"
    return described | {
        "plan": layout and described_plan(layout),
        "sources": list(map(os.fsdecode, session.catalog.sources.unique().to_pylist())),
        "files": summary.files,
        "unread_files": session.catalog.unread,
        "documents": summary.documents,
        "shingles": int(session.corpus.columns("size")[0].sum()) if has_sets else None,
        "distinct_shingles": _distinct_shingles(session, layout) if layout and has_sets else None,
        "skipped": summary.skipped,
        "skipped_by_reason": summary.skipped_by_reason,
        "skipped_documents": list(map(asdict, session.skipped())),
    }
