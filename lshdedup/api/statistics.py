"""Counts by source and by group: what `--stats` says beyond the summary."""

import os
from typing import Any

import numpy as np

from lshdedup import arrays
from lshdedup.errors import Reason
from lshdedup.index.corpus import Corpus
from lshdedup.observer import Observer
from lshdedup.results.filter.omissions import first_few
from lshdedup.results.originals import Originals
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.pairs import Pairs

_LARGEST, _SAMPLE = 10, 200  # groups, and characters


def by_source(corpus: Corpus, inputs: Inputs, **chosen: np.ndarray) -> list[dict[str, Any]]:
    """For each source that was named: its documents, and how many of the `chosen` ones it has."""
    named = [source for source in inputs.all if not source.is_listed]
    roots = arrays.binaries_of([os.fsencode(source.path) for source in named])
    owners = corpus.spread(arrays.positions_in(corpus.catalog.sources, roots) + 1)
    is_skipped = corpus.skipped_for(Reason)
    chosen = {"documents": ~is_skipped, "skipped": is_skipped} | chosen
    counts = {
        name: np.bincount(owners[own], minlength=len(named) + 1).tolist() for name, own in chosen.items()
    }
    return [
        {"source": source.name} | {name: counts[name][at] for name in counts}
        for at, source in enumerate(named, 1)
    ]


def warn_of_emptied(corpus: Corpus, inputs: Inputs, matched: np.ndarray, observer: Observer) -> None:
    """`matched` are the documents that go for one outside the sources."""
    counts = by_source(corpus, inputs, going=matched) if len(matched) else []
    if names := first_few([each["source"] for each in counts if each["going"] >= max(each["documents"], 1)]):
        observer.warn(f"every document of {names} goes. Is it matched against a copy of itself?")


def of_groups(originals: Originals, duplicates: Pairs) -> dict[str, Any]:
    """A group's size counts its keeper."""
    keepers, counts = np.unique(duplicates.a[duplicates.a >= 0], return_counts=True)
    sizes, times = np.unique(counts + 1, return_counts=True)
    largest = np.argsort(-counts, kind="stable")[:_LARGEST]
    texts, names = (
        dict(originals.texts(keepers[largest], _SAMPLE)),
        originals.corpus.id_texts(keepers[largest]),
    )
    return {
        "group_sizes": dict(zip(map(str, sizes.tolist()), times.tolist(), strict=True)),
        "largest_groups": [
            {"keep": name, "size": int(counts[at]) + 1, "text": texts.get(keepers[at])}
            for at, name in zip(largest, names, strict=True)
        ],
    }
