"""What `info` tells of an index."""

import os
from dataclasses import asdict
from typing import Any

import numpy as np

from lshdedup.api.summarising import described_plan, skipped_documents, summarise
from lshdedup.families.jaccard import union_size
from lshdedup.index.access import snapshot
from lshdedup.index.catalog import Catalog
from lshdedup.index.sets import ShingleSets
from lshdedup.pipeline import Pipeline
from lshdedup.run import Run
from lshdedup.stages.minhash import stored_layout
from lshdedup.stages.minhash.layout import Layout
from lshdedup.stages.shingle import Shingled


def _distinct_shingles(sets: ShingleSets, layout: Layout) -> int:
    """The least of all signatures is the signature of the union."""
    least = np.full(layout.width, 2**32 - 1, np.uint32)
    for position, part in enumerate(sets.parts):
        is_live = sets.numbers_in(position) >= 0
        for block in layout.signature_blocks(part):
            least = np.minimum(least, block[is_live[: len(block)]].min(axis=0, initial=2**32 - 1))
            is_live = is_live[len(block) :]
    return union_size(least, layout.family.target.sketch)


def describe(run: Run, check: bool) -> tuple[dict[str, Any], Pipeline | None]:
    """Also gives the index's documents, unless it is damaged."""
    path = os.path.abspath(run.index or "")
    manifest, damage = snapshot(path, thorough=check)
    scheme = manifest.scheme
    described: dict[str, Any] = {
        "index": run.index,
        "format_version": manifest.stored_version,
        "health": "damaged" if damage else "verified" if check else "ok",
        "damage": list(damage.values()),
        "bytes": sum(file.size for file in manifest.files()),
        "parts": len(manifest.parts),
        "settings": asdict(scheme) | asdict(manifest.target),
    }
    if damage:
        return described, None
    pipeline = Pipeline.of(run, Shingled.of(manifest, Catalog.read(manifest.catalog), run.context))
    corpus, summary = pipeline.corpus, summarise(pipeline)
    layout = stored_layout(manifest)
    described["settings"] |= {"threshold": summary.threshold, "max_distance": summary.max_distance}
    if layout:
        described["settings"]["hashes"] = layout.hashes
    has_sets = scheme.metric == "jaccard"
    described |= {
        "plan": layout and described_plan(layout),
        "sources": list(map(os.fsdecode, corpus.catalog.sources.unique().to_pylist())),
        "ignored": list(manifest.ignored.sources) if manifest.ignored else [],
        "main_content": any(reading.main_content for reading, _ in manifest.options),
        "extract_with": sorted({rule for reading, _ in manifest.options for rule in reading.extract_with}),
        "files": summary.files,
        "unread_files": corpus.catalog.unread,
        "documents": summary.documents,
        "shingles": int(corpus.columns("size")[0].sum()) if has_sets else None,
        "distinct_shingles": _distinct_shingles(corpus.sets, layout) if layout and has_sets else None,
        "skipped": summary.skipped,
        "skipped_by_reason": summary.skipped_by_reason,
        "skipped_documents": list(map(asdict, skipped_documents(pipeline))),
    }
    return described, pipeline
