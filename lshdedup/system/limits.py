"""The cores, memory and files that a process may use, here or inside a container."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

if sys.platform != "win32":
    import resource

_OPEN_MAX = 10240  # macOS starts with 256 files, says that it has no limit, and may refuse more than this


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


def memory_limits(root: Path = Path("/")) -> Iterator[int]:
    for file in _control_files("memory.max", "memory", root):
        yield from _numbers(file) + _numbers(file.with_name("memory.limit_in_bytes"))


def is_address_space_limited() -> bool:
    return sys.platform != "win32" and resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY


def allow_all_open_files() -> None:
    if sys.platform != "win32":
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        for wanted in (max(soft, _OPEN_MAX), hard):
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
