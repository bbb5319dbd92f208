"""The shortcut for small files against the usual way."""

import os
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lshdedup import arrays
from lshdedup.request.settings import Reading
from lshdedup.sources.bulk import Bulk
from lshdedup.sources.documents import read_content
from lshdedup.sources.records import record_format
from lshdedup.workspace import Workspace

STARTS = [
    b"",
    b"<html><body>",
    b"  %PDF-1.4\n",
    b"{\\rtf1\\ansi ",
    b"From me Mon Jan  1 00:00:00 2024\nTo: you\n",
    b"From: me\nMessage-ID: <1>\n\n",
    b"\xef\xbb\xbf",
    b"\x1b$B",
    b"a\0b\0",
    b"caf\xe9",
]
contents = st.builds(
    bytes.__add__, st.sampled_from(STARTS), st.text("ab <i>\t\r\n~", max_size=200).map(str.encode)
)
names = st.sampled_from(
    ["a", "a.txt", "a.HTM", "a.jsonl", "a.csv", "a.txt.gz", "a.eml", "html/a", "\udcff.html"]
)
readings = st.sampled_from(
    [Reading(), Reading(read_as="text"), Reading(read_as="lines"), Reading(encoding="utf-7")]
)


def encoded(paths):
    return arrays.binaries_of([os.fsencode(path) for path in paths])


def read(paths, sizes, largest=1000):
    with patch("lshdedup.sources.bulk._FEWEST_FILES", 1):
        return Bulk.read(encoded(paths), np.array(sizes), largest, Workspace("unused", 1 << 20))


@settings(max_examples=300)
@given(st.lists(st.tuples(names, contents, st.booleans()), min_size=1, max_size=8), readings)
@example([("a.txt", b"BZh91AY&SY", False)], Reading())
def test_a_file_is_called_its_own_text_only_if_the_readers_agree(files, reading):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(number)) for number in range(len(files))]
        bulk = read(paths, [path.write_bytes(file[1]) for path, file in zip(paths, files, strict=True)])
    are_own = bulk.own_texts(
        encoded(file[0] for file in files), np.array([file[2] for file in files]), reading
    )
    for number, (name, content, named) in enumerate(files):
        assert bulk.content(number) == (content or None)
        if are_own[number]:
            assert content.isascii() and record_format(name, content, reading, named) is None
            assert read_content(content, name, reading).text == content


@pytest.mark.parametrize("position", [0, 31, 199])
def test_only_printable_ascii_and_white_space_take_the_shortcut(here, position):
    paths = [Path(str(byte)) for byte in range(256)]
    for byte, path in enumerate(paths):
        path.write_bytes(b"a" * position + bytes([byte]) + b"a" * (199 - position))
    are_own = read(paths, [200] * 256).own_texts(encoded(paths), np.zeros(256, bool), Reading())
    assert np.flatnonzero(are_own).tolist() == [*range(9, 14), *range(32, 127)]


def test_a_file_that_is_not_as_it_was_listed_is_left_unread_and_harms_no_other(here):
    for name in ("grown", "same", "shrunk", "large", "last"):
        Path(name).write_text(name * 2)
    os.mkfifo("pipe")
    os.mkdir("folder")
    sizes = {"grown": 9, "same": 8, "shrunk": 13, "gone": 5, "pipe": 5, "folder": 5, "large": 21, "last": 7}
    open_before = len(os.listdir("/dev/fd"))
    bulk = read(sizes, list(sizes.values()), largest=20)
    assert list(map(bulk.content, range(8))) == [None, b"samesame", *[None] * 6]
    assert len(os.listdir("/dev/fd")) <= open_before


def test_many_files_each_get_their_own_bytes_and_are_all_closed(here):
    contents = {f"f{number}": b"%d " % number * (number % 7) for number in range(100)}
    for name, content in contents.items():
        Path(name).write_bytes(content)
    open_before = len(os.listdir("/dev/fd"))
    bulk = read(contents, list(map(len, contents.values())))
    assert list(map(bulk.content, range(100))) == [content or None for content in contents.values()]
    assert len(os.listdir("/dev/fd")) <= open_before
