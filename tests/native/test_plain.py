"""What happens when a new Numba has moved the internals that the quick way uses."""

import json
import os
import random
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from lshdedup import LshdedupError
from lshdedup.native import loader
from lshdedup.native.instructions import (
    address_of,
    array_at,
    bit_count,
    call,
    eight_bytes_at,
    folded_product,
    lower_and_mark,
    prefetch,
    trailing_zeros,
)
from lshdedup.native.kernel import In, Out, Out2, array_routine, kernel
from lshdedup.system.calls import c_function
from tests.support import by_ids, families_of_texts, true_pairs, write_files


class Results(NamedTuple):
    lowered: Out[np.uint8]
    numbers: Out2[np.uint64]
    factor: int


@array_routine
def words_of(data):
    return array_at(address_of(data), len(data) // 8, np.uint64)


def every_instruction(data: In[np.uint8], results: Results, get_pid: int) -> tuple[int, int]:
    words, start = words_of(data), address_of(data)
    for row in range(len(results.numbers)):
        prefetch(start + row)
        results.numbers[row, 0] = eight_bytes_at(start + row)
        results.numbers[row, 1] = lower_and_mark(start + 64 * row, address_of(results.lowered) + 64 * row)
        results.numbers[row, 2] = folded_product(words[row], np.uint64(results.factor))
        results.numbers[row, 3] = bit_count(words[row])
        results.numbers[row, 4] = trailing_zeros(words[row] << np.uint64(row))
    return np.int32(call(get_pid)), -1


def expected_numbers(data, row, factor):
    word, block = int.from_bytes(data[8 * row : 8 * row + 8], "little"), data[64 * row : 64 * row + 64]
    marks = sum((byte > 127 or chr(byte).isalnum()) << at for at, byte in enumerate(block))
    high, low = divmod(word * (factor % 2**64), 2**64)
    zeros = next((at for at in range(64) if word << row >> at & 1), 64)
    return [int.from_bytes(data[row : row + 8], "little"), marks, high ^ low, word.bit_count(), zeros]


@pytest.fixture
def changed_numba(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "lshdedup.native.compiler", None)  # so importing it fails
    loader._warn_of_slow_starts.cache_clear()


@pytest.mark.parametrize("is_plain", [False, True])
def test_both_ways_give_what_python_does(request, caplog, is_plain):
    if is_plain:
        request.getfixturevalue("changed_numba")
    data, factor = bytes(8) + b"\xff" * 8 + bytes(range(256)) + random.Random(0).randbytes(4000), -12345
    results = Results(np.empty(64 * 64, np.uint8), np.empty((64, 5), np.uint64), factor)
    returned = kernel(every_instruction)(np.frombuffer(data, np.uint8), results, c_function("getpid"))
    assert returned == (os.getpid(), -1)
    assert results.lowered.tobytes() == data[: 64 * 64].lower()
    assert results.numbers.tolist() == [expected_numbers(data, row, factor) for row in range(64)]
    assert ("every run compiles anew" in caplog.text) == is_plain


WITHOUT_THE_COMPILER = """
import gc, sys
gc.disable()
sys.modules["lshdedup.native.compiler"] = None
from lshdedup.cli import run
run()
"""


def test_a_whole_search_gives_the_true_pairs_that_way(here):
    texts = families_of_texts(12) | {
        "é": "Ünïcode ΣΑΣ 漢字かな" * 9,
        "e": "ünïcode σας 漢字かな" * 9,
    }
    write_files(here / "docs", texts)
    command = [
        sys.executable,
        "-c",
        WITHOUT_THE_COMPILER,
        "find",
        "docs",
        "--jobs",
        "1",
        "--recall",
        "0.999999",
    ]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(here / "cache"), "NUMBA_OPT": "0"}  # for speed
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    wanted = true_pairs({f"docs/{name}": text for name, text in texts.items()})
    assert by_ids(map(json.loads, done.stdout.splitlines())) == pytest.approx(wanted, abs=1e-6)
    assert len(wanted) > 36 and done.stderr.count("every run compiles anew") == 1
    assert not (here / "cache").exists()


def test_a_numba_that_does_not_work_at_all_is_a_clear_error(changed_numba, monkeypatch):
    monkeypatch.setitem(sys.modules, "lshdedup.native.plain", None)
    with pytest.raises(LshdedupError, match=r"Numba cannot compile every_instruction.*earlier Numba"):
        kernel(every_instruction)()
