import json
import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from lshdedup.native.kernel import In2, Out, kernel
from lshdedup.native.linking import linked
from tests.native.inventory import every_kernel
from tests.support import SAMPLES

SCRIPT = """
import json, sys
import numpy as np
from lshdedup.families.kernels.hashing import fingerprint
fingerprint(np.arange(99, dtype=np.uint64), np.array([0, 99]), True, prints := np.empty((1, 2), np.uint64))
print(json.dumps([prints.tolist(), "numba" in sys.modules]))
"""


@kernel
def scale(matrix: In2[np.int32], factor: float, negate: bool, sums: Out[np.float64]) -> tuple[int, int]:
    for row in range(len(matrix)):
        sums[row] = (matrix[row, 0] + matrix[row, 1]) * (-factor if negate else factor)
    return len(matrix), -1


def test_arguments_and_results_cross_over_and_wrong_arrays_do_not():
    matrix, sums = np.array([[1, 2], [3, 4], [5, 6]], np.int32), np.empty(3)
    assert scale(matrix, 0.5, True, sums) == (3, -1)
    assert sums.tolist() == [-1.5, -3.5, -5.5]
    for wrong in (matrix.astype(np.int64), matrix[::2], matrix.ravel()):
        with pytest.raises(TypeError, match="matrix"):
            scale(wrong, 1, False, sums)
    with pytest.raises(TypeError, match="sums"):
        scale(matrix, 1, False, np.frombuffer(bytes(24)))


class Line(NamedTuple):
    slope: float
    points: Out[np.float64]
    start: int


@kernel
def draw(line: Line, shift: int) -> None:
    for x in range(len(line.points)):
        line.points[x] = line.start + line.slope * x + shift


def test_a_named_tuple_crosses_over_as_one_argument():
    draw(line := Line(0.5, np.empty(3), 7), 100)
    assert line.points.tolist() == [107, 107.5, 108]


def test_code_is_compiled_once_for_each_processor_and_again_if_damaged(tmp_path):
    def run(**variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} | variables
        return json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment))

    answer, compiled = run(NUMBA_DISABLE_JIT="1")
    assert compiled and run() == [answer, False]
    [stored] = tmp_path.iterdir()
    stored.write_bytes(stored.read_bytes()[:-9])
    assert run() == run(NUMBA_CPU_NAME="generic") == [answer, True]


def test_no_kernel_needs_the_slow_way():
    """One that allocated, say, would still work through plain Numba, and cost every run its compilation."""
    kernels = every_kernel()
    assert len(kernels) > 20 and all(linked(each.__wrapped__, each.any_order) for each in kernels)


DENYING_EXECUTION = """
import ctypes, sys
PR_SET_MDWE = 65
if ctypes.CDLL(None).prctl(PR_SET_MDWE, *map(ctypes.c_ulong, (1, 0, 0, 0))):
    sys.exit(77)
from lshdedup.cli import run
run()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="systemd is for Linux")
def test_a_ban_on_executable_memory_is_a_clear_error():
    done = subprocess.run(
        [sys.executable, "-c", DENYING_EXECUTION, "find", SAMPLES / "news"], capture_output=True, text=True
    )
    if done.returncode == 77:
        pytest.skip("Linux has this ban from 6.3 on")
    assert done.returncode == 1 and "MemoryDenyWriteExecute=no" in done.stderr
    assert done.stderr.startswith("Error: ") and done.stderr.count("\n") == 1
