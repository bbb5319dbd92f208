"""Pairs as the table that a user gets."""

import pyarrow as pa

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.index.corpus import Corpus
from lshdedup.stages.pairs import Pairs


def pair_table(
    corpus: Corpus, family: Family, pairs: Pairs, value_name: str = "similarity"
) -> pa.RecordBatch:
    columns = {"a": corpus.ids(pairs.a), "b": corpus.ids(pairs.b)}
    columns[value_name] = arrays.from_numpy(family.similarity(pairs.scores))
    if value_name == "similarity" and (distances := family.distance(pairs.scores)) is not None:
        columns["distance"] = arrays.from_numpy(distances)
    return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))
