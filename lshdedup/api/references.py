"""Telling the documents of `--against` from those of the sources."""

import os

import numpy as np

from lshdedup.index.corpus import Corpus
from lshdedup.sources.inputs import Inputs


def reference_documents(corpus: Corpus, inputs: Inputs) -> np.ndarray:
    """Where a source and a reference lie one inside the other, the inner one decides."""
    by_file = np.zeros(len(corpus.catalog), bool)
    if inputs.references:
        outer = tuple(source.place.prefix for source in inputs.references)
        inner = [source for source in inputs.sources if source.path.startswith(outer)]
        for source in sorted([*inputs.references, *inner], key=lambda source: len(source.path)):
            by_file[corpus.catalog.from_source(os.fsencode(source.path))] = source in inputs.references
    return corpus.spread(by_file)
