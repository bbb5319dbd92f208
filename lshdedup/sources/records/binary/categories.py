"""The order that tables declare for the values of a column, such as low, medium, high."""

from collections.abc import Iterable
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import islice

import pyarrow as pa

from lshdedup.errors import UnreadableError
from lshdedup.sources.records.file import RecordFile


def ordered_categories(files: Iterable[RecordFile], name: str) -> list[bytes]:
    """Lowest first. Each shard may list only some. Empty if they declare no order, or disagree."""
    order = TopologicalSorter[bytes]()
    for file in (file for file in files if hasattr(file.module, "all_columns")):
        with (
            suppress(UnreadableError, KeyError, pa.ArrowException),
            file.module.all_columns(file) as (schema, batches),
        ):
            if not getattr(schema.field(name).type, "ordered", False):
                break
            for batch in islice(filter(len, batches), 1):
                own = [text.encode() for text in batch[name].dictionary.cast(pa.string()).to_pylist()]
                for at, category in enumerate(own):
                    order.add(category, *own[max(at - 1, 0) : at])
    with suppress(CycleError):
        return list(order.static_order())
    return []
