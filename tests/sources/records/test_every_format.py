import gzip
import io
import json
import os
import random
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np
import pyarrow as pa
import pytest

from lshdedup.errors import UnreadableError
from lshdedup.sources.decoding.compression import compressing, compression_of
from tests.sources.records.builders import (
    Pipe,
    arrow_bytes,
    copied,
    field,
    mail,
    npy_bytes,
    parquet_bytes,
    read,
    record_file,
    warc_record,
)

RECORDS = [{"id": n, "text": f"café {n}", "v": [n, 0.5]} for n in range(30)]
LINES = "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in RECORDS)
TABLE = "id,text,v\n" + "".join(f'{n},"café\n{n}",1;2\n' for n in range(30))
PARQUET = parquet_bytes({key: [r[key] for r in RECORDS] for key in RECORDS[0]}, row_group_size=20)
SAMPLES = {
    "a.jsonl": (LINES.encode(), {}),
    "sets.jsonl": (LINES.encode(), {"set_field": "v"}),
    "wide.jsonl": (LINES.encode("utf-16"), {}),
    "a.jsonl.gz": (gzip.compress(LINES.encode(), mtime=0), {}),
    "a.json": (json.dumps(RECORDS, indent=1).encode(), {}),
    "a.csv": (TABLE.encode(), {}),
    "vectors.csv": (TABLE.encode(), {"vector_field": "v"}),
    "a.txt": (LINES.encode(), {"read_as": "lines"}),
    "a.parquet": (PARQUET, {"text_fields": ("text", "v")}),
    "vectors.parquet": (PARQUET, {"vector_field": "v"}),
    "a.arrow": (arrow_bytes(pa.Table.from_pylist(RECORDS), rows=9), {}),
    "a.mbox": (b"".join(mail(n, "body") for n in range(1, 4)), {}),
    "a.warc": (b"".join(warc_record(f"café {n}") for n in range(4)), {}),
    "a.npy": (npy_bytes(np.ones((5, 3), np.float32)), {}),
}
MUTATIONS = 40


def mutated(data, chance):
    data = bytearray(data)
    if chance.random() < 0.25:
        return bytes(data[: chance.randrange(len(data))])
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data))
        data[at : at + chance.choice([0, 1, 1, 1, 5])] = [
            chance.choice([*b'\0\n\r"\\{}[],9-', chance.randrange(256)])
        ]
    return bytes(data)


@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files_give_records_or_a_reason(tmp_path, name):
    data, options = SAMPLES[name]
    chance = random.Random(name)
    original = record_file(tmp_path, name, data, **options)
    assert len(read(original)) >= 3
    for _ in range(MUTATIONS):
        file = replace(record_file(tmp_path, name, mutated(data, chance), **options), format=original.format)
        with suppress(UnreadableError):
            copied(file)
        with suppress(UnreadableError):
            rows = [row for row, _, _ in read(file, piece_bytes=1000)]
            assert list(field(file, "id")) == rows
            copied(file, rows[:1])


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", "zstd"])
def test_a_copy_keeps_its_compression(tmp_path, compression):
    packed = Pipe()
    with compressing(packed, compression) as stream:
        stream.write(TABLE.encode())
    copy = copied(record_file(tmp_path, "a.csv", bytes(packed.data)), range(2, 31))
    assert compression_of(copy) == compression
    assert read(record_file(tmp_path, "b.csv", copy)) == [(1, "0", "café\n0")]


def test_pandas_is_never_imported(tmp_path):
    (tmp_path / "pandas.py").write_text("import os; os._exit(9)")
    files = [record_file(tmp_path, name, data, **options) for name, (data, options) in SAMPLES.items()]
    script = f"""
import sys
from lshdedup.request.settings import Reading
from lshdedup.sources.records import WHOLE, RecordFile
assert "pyarrow" not in sys.modules
import io, numpy
for file in {files!r}:
    list(file.batches(WHOLE, 1 << 20)), list(file.field_values("id"))
    file.copy_without(numpy.array([2]), io.BytesIO())
"""
    path = os.pathsep.join([str(tmp_path), *sys.path])
    subprocess.run([sys.executable, "-c", script], env={**os.environ, "PYTHONPATH": path}, check=True)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_failure_to_read_is_never_taken_for_damage(tmp_path, monkeypatch, name):
    class Failing(io.FileIO):
        def read(self, size=-1):
            return fail_in_turn() or super().read(size)

        def readinto(self, buffer):
            return fail_in_turn() or super().readinto(buffer)

    def fail_in_turn():
        if next(reads) == failing:
            raise OSError("AWS Error SLOW_DOWN")  # with no number, as Arrow raises it

    data, options = SAMPLES[name]
    file = record_file(tmp_path, name, data, **options)
    expected = read(file)
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("lshdedup.sources.records") and hasattr(module, "open_input"):
            monkeypatch.setattr(module, "open_input", Failing)
    for failing in count():
        reads = count()
        try:
            assert read(file) == expected
        except OSError as error:
            assert "SLOW_DOWN" in str(error)
        else:
            assert 0 < next(reads) <= failing
            break
