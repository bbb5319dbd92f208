import gzip
import json

import numpy as np
import pytest

from lshdedup import find_groups, find_pairs
from lshdedup.errors import Reason
from tests.sources.records.builders import record_file
from tests.support import prose


def at_rows(file, rows, batch_bytes):
    return [
        (row, batch.problems[at].reason if at in batch.problems else batch.values[at].as_py().decode())
        for batch in file.batches_at(np.array(rows), batch_bytes)
        for at, row in enumerate(batch.rows.tolist())
    ]


@pytest.mark.parametrize("batch_bytes", [30, 1 << 20])
@pytest.mark.parametrize(("encoding", "pack"), [("utf-8", bytes), ("utf-16", gzip.compress)])
@pytest.mark.parametrize(("format", "line"), [("jsonl", '{{"text": "{}"}}\n'), ("lines", "{}\r\n")])
def test_only_the_chosen_lines_are_given(tmp_path, format, line, encoding, pack, batch_bytes):
    lines = [line.format(f"row {row}") for row in range(1, 100)]
    lines[4], lines[9] = "\n", line.format("long" * 99)
    file = record_file(tmp_path, "a", pack("".join(lines).encode(encoding)), read_as=format, max_size=80)
    expected = [(1, "row 1"), (6, "row 6"), (10, Reason.TOO_LARGE), (11, "row 11"), (99, "row 99")]
    assert at_rows(file, [1, 5, 6, 10, 11, 99, 100], batch_bytes) == expected


def test_a_table_gives_the_other_rows_too(tmp_path):
    assert at_rows(record_file(tmp_path, "a.csv", "text\na\nb\n"), [2], 1 << 20) == [(1, "a"), (2, "b")]


def test_members_that_have_moved_since_they_were_indexed_keep_their_relation(tmp_path):
    source, index = tmp_path / "a.jsonl", tmp_path / "index"
    texts = [prose(1, 40), prose(2, 40), prose(1, 40).replace(" ", "\n", 1)]
    source.write_text("".join(json.dumps({"text": text}) + "\n" for text in texts))
    find_pairs(source, index=index)
    source.write_text('{"text": "a new first line"}\n' + source.read_text())
    [group] = find_groups(index=index)
    assert [member.relation for member in group.duplicates] == ["same-text"]
