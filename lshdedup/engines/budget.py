"""How many cores and how much memory a run may use, here or inside a container."""

from dataclasses import dataclass
from pathlib import Path

from lshdedup.engines.base import LOCAL
from lshdedup.request import Request
from lshdedup.request.settings import LEAST_MEMORY, MEGABYTE
from lshdedup.system.limits import memory_limits, usable_cores

_USUAL_MEMORY = 1024 * MEGABYTE
_LIBRARIES = 150 * MEGABYTE  # Python, NumPy, Arrow and Numba before any work
_LEAST_FOR_A_THREAD = 24 * MEGABYTE


def usual_memory(root: Path = Path("/"), processes: int = 1) -> int:
    """1 GB for each process, or its share of half a container's limit if that is less."""
    shares = (max(limit // (2 * processes), LEAST_MEMORY) for limit in memory_limits(root))
    return min([_USUAL_MEMORY, *shares])


@dataclass(frozen=True)
class Budget:
    jobs: int
    thread_memory: int

    @classmethod
    def of(cls, request: Request, root: Path = Path("/")) -> "Budget":
        jobs = request.jobs or usable_cores(root)
        if request.scheduler is None:
            spare = _spare(request.memory or usual_memory(root))
            jobs = min(jobs, spare // _LEAST_FOR_A_THREAD)
            return cls(jobs, spare // jobs * 3 // 4)  # the rest is for the main thread and its results
        # Each worker is a process with a budget of its own. This machine's limits bind only local ones.
        usual = usual_memory(root, jobs) if request.scheduler == LOCAL else _USUAL_MEMORY
        return cls(jobs, _spare(request.memory or usual) * 3 // 4)


def _spare(memory: int) -> int:
    return max(memory - _LIBRARIES, _LEAST_FOR_A_THREAD)
