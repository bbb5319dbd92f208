"""The machine and the versions that a table was measured with."""

import os
import platform
from importlib.metadata import version
from pathlib import Path

from benchmarks.measure import CORES
from lshdedup import __version__


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
    widest = [
        label for flag, label in (("avx512f", "AVX-512"), ("avx2", "AVX2")) if flag in cpu.get("flags", "")
    ]
    processor = ", ".join([cpu.get("model name", platform.machine()), *widest[:1]])
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    libraries = (f"{name} {version(name)}" for name in ("numba", "numpy", "pyarrow"))
    versions = ", ".join([f"lshdedup {__version__}", *libraries])  # a checkout's metadata may be stale
    return (
        f"{len(CORES)} cores ({processor}), {memory:.0f} GB, {platform.system()} on {platform.machine()}, "
        f"load {os.getloadavg()[0]:.1f} at the start. Python {platform.python_version()}, {versions}."
    )
