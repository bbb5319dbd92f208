"""What `annotate` says of each record."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.errors import Reason
from lshdedup.families import Family
from lshdedup.index.corpus import Corpus
from lshdedup.results.filter.removals import Removals
from lshdedup.sources.records.labels import SCHEMA, Labels


class Annotations:
    """The rows that `removals` would drop name their keepers."""

    def __init__(self, corpus: Corpus, family: Family, removals: Removals) -> None:
        self._corpus, self._family = corpus, family
        self._removals = replace(removals, pairs=removals.pairs[np.argsort(removals.pairs.b)])
        self.duplicates = self._removals.pairs.b

    def columns(self, documents: np.ndarray) -> pa.RecordBatch:
        """`duplicate_group`, `duplicate_of` and `duplicate_similarity` of these documents."""
        is_duplicate = arrays.contains(self.duplicates, documents)
        pairs = self._removals.pairs[np.searchsorted(self.duplicates, documents[is_duplicate])]
        mask = arrays.from_numpy(is_duplicate)

        def spread(values: pa.Array) -> pa.Array:
            return pc.replace_with_mask(pa.nulls(len(documents), values.type), mask, values)

        keepers = spread(arrays.as_strings(self._removals.keeper_ids(self._corpus, pairs)).cast(pa.string()))
        similarities = arrays.from_numpy(self._family.similarity(pairs.scores).astype(np.float64))
        known = pc.if_else(pc.is_nan(similarities), pa.nulls(len(pairs), pa.float64()), similarities)
        groups = pc.coalesce(keepers, arrays.as_strings(self._corpus.ids(documents)).cast(pa.string()))
        return pa.RecordBatch.from_arrays([groups, keepers, spread(known)], schema=SCHEMA)

    def labels(self, documents: np.ndarray, rows: np.ndarray) -> Labels:
        """For the records of one file."""
        return Labels(rows, self._is_malformed[documents], lambda some: self.columns(documents[some]))

    @cached_property
    def _is_malformed(self) -> np.ndarray:
        return self._corpus.skipped_for([Reason.MALFORMED])
