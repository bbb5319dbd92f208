"""Reading with and without the kernels that scan JSON and CSV, which small files never reach."""

import io
from contextlib import contextmanager

import numpy as np
import pytest

from lshdedup.errors import UnreadableError
from lshdedup.sources.decoding.compression import decompressing
from lshdedup.sources.records import WHOLE
from lshdedup.sources.records.text import json_blocks
from lshdedup.sources.records.text.scanning import turns


@contextmanager
def scanning(always):
    """The kernels get every record that they will take, or none. Arrow gets none."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_blocks, "_FEWEST_LINES", 10**9)
        patch.setattr(turns, "_PYTHONS_TURN", 1 if always else 10**12)
        patch.setattr(turns, "_LEAST_READ", 1)
        patch.setattr(turns, "_SMALLEST_FILE", 0)
        patch.setattr(json_blocks, "_FEWEST_SCANNED", 0 if always else 10**12)
        yield


def all_about(file, dropped, batch_bytes=1 << 20):
    """The records with their problems' messages, a field of each, and a copy; each up to its fault."""

    def records():
        for batch in file.batches(WHOLE, batch_bytes):
            problems = [str(batch.problems.get(position, "")) for position in range(len(batch.rows))]
            columns = batch.rows.tolist(), batch.ids.to_pylist(), batch.values.to_pylist(), problems
            yield from zip(*columns, strict=True)

    def titles():
        for rows, values in file.field_values("title"):
            yield from zip(rows.tolist(), values.to_pylist(), strict=True)

    def copy():
        file.copy_without(np.array(sorted(dropped), np.int64), out := io.BytesIO())
        yield decompressing(io.BytesIO(out.getvalue())).read()

    found = []
    for look in (records, titles, copy):
        try:
            found.extend(look())
        except UnreadableError as error:
            found.append(str(error))
    return found
