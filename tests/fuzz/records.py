"""The property that every format of records must have."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hypothesis import strategies as st

from lshdedup.errors import UnreadableError
from tests.sources.records.builders import copied, read


def assert_copies_are_exact(file, data, is_sound=True):
    """Read, drop some records, and read again: the rest are left, and all else that the file held.

    A file that is not sound may be refused. In its copy, the bytes that stay may also fit another encoding
    or dialect, so only the whole copy is read again.
    """
    try:
        records = read(file)
    except UnreadableError:
        assert not is_sound
        with suppress(UnreadableError):
            copied(file)
        return
    assert repr(read(file, piece_bytes=50, batch_bytes=70)) == repr(records)  # NaN is not equal to itself
    dropped = data.draw(st.sets(st.sampled_from([row for row, _, _ in records]))) if records else set()
    copy = replace(file, path=f"{file.path}.copy")
    if not is_sound:
        copied(file, dropped)
        dropped = set()
    Path(copy.path).write_bytes(copied(file, dropped))
    kept = [(id, value) for row, id, value in records if row not in dropped]
    assert repr([(id, value) for _, id, value in read(copy)]) == repr(kept)
