"""How many cores and how much memory a run may use, here or inside a container."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from lshdedup.engines.base import LOCAL
from lshdedup.request.settings import LEAST_MEMORY, MEGABYTE, Resources

_USUAL_MEMORY = 1024 * MEGABYTE
_LIBRARIES = 150 * MEGABYTE  # Python, NumPy, Arrow and Numba before any work
_LEAST_FOR_A_THREAD = 24 * MEGABYTE


def _control_files(name: str, old_controller: str, root: Path) -> Iterator[Path]:
    """A control group file of this process, and of each group above it, in either version's layout."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or old_controller in controllers.split(","):
                top = root / "sys/fs/cgroup" / controllers
                relative = Path(group.lstrip("/"))
                yield from (top / folder / name for folder in (relative, *relative.parents))


def _numbers(file: Path) -> list[int]:
    """Empty where the file is missing or says that there is no limit."""
    try:
        numbers = [int(word) for word in file.read_text().split()]
    except (OSError, ValueError):
        return []
    return numbers if all(number > 0 for number in numbers) else []


def usable_cores(root: Path = Path("/")) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for file in _control_files("cpu.max", "cpu", root):
        old_files = file.with_name("cpu.cfs_quota_us"), file.with_name("cpu.cfs_period_us")
        quota = _numbers(file) or _numbers(old_files[0]) + _numbers(old_files[1])
        if len(quota) == 2:
            cores = min(cores, math.ceil(quota[0] / quota[1]))
    return cores


def usual_memory(root: Path = Path("/"), processes: int = 1) -> int:
    """1 GB for each process, or its share of half a container's limit if that is less."""
    memory = _USUAL_MEMORY
    for file in _control_files("memory.max", "memory", root):
        for limit in _numbers(file) + _numbers(file.with_name("memory.limit_in_bytes")):
            memory = min(memory, max(limit // (2 * processes), LEAST_MEMORY))
    return memory


@dataclass(frozen=True)
class Budget:
    jobs: int
    thread_memory: int

    @classmethod
    def of(cls, resources: Resources, root: Path = Path("/")) -> "Budget":
        jobs = resources.jobs or usable_cores(root)
        if resources.scheduler is None:
            spare = _spare(resources.memory or usual_memory(root))
            jobs = min(jobs, spare // _LEAST_FOR_A_THREAD)
            return cls(jobs, spare // jobs * 3 // 4)  # the rest is for the main thread and its results
        # Each worker is a process with a budget of its own. This machine's limits bind only local ones.
        usual = usual_memory(root, jobs) if resources.scheduler == LOCAL else _USUAL_MEMORY
        return cls(jobs, _spare(resources.memory or usual) * 3 // 4)


def _spare(memory: int) -> int:
    return max(memory - _LIBRARIES, _LEAST_FOR_A_THREAD)
