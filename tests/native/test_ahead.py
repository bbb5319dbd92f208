import os
import subprocess
import sys

import pytest

# Prints the kernels that this process compiled itself, and then those in the cache.
PROGRAM = """
import os, sys
import numpy as np
from lshdedup.native import compiler, foreseen
from lshdedup.stages.band.kernels import copies

compile_here = compiler.machine_code
compiler.machine_code = lambda each, *rest: print(each.__name__, end=" ") or compile_here(each, *rest)
foreseen.FORESEEN[:] = [each.__wrapped__ for each in (copies.copy_entries, copies.link_copies)]
foreseen.Helpers.allowed, sys.executable = 1, sys.argv[1]
low, roles, entries = np.array([7 << 32] * 2, np.uint64), np.full(2, 3, np.uint8), np.zeros(2, np.uint64)
count = copies.copy_entries(low, roles, entries)
copies.link_copies(entries[:count], low, low, roles, after := np.zeros(2, "i4"))
print(f"\\n{after.tolist()} {len(os.listdir(os.environ['NUMBA_CACHE_DIR']))}")
"""


@pytest.mark.parametrize(
    ("helper", "compiled_here"),
    [(sys.executable, ["copy_entries"]), ("/bin/false", ["copy_entries", "link_copies"])],
    ids=["working", "broken"],
)
def test_a_helper_compiles_what_comes_later_unless_it_is_broken(tmp_path, helper, compiled_here):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, helper], env=environment, capture_output=True, text=True
    )
    assert done.stderr == ""
    names, result = done.stdout.splitlines()
    assert (names.split(), result) == (compiled_here, "[1, 0] 2")
