"""Wall time and peak memory of a whole process tree (Linux)."""

import os
import signal
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks.cache import CACHE, CHECKOUT, KERNELS

CORES = sorted(os.sched_getaffinity(0))
SAMPLE_SECONDS = 0.05
LONGEST_SECONDS = 1200.0

Command = Sequence[object]


class FailedError(Exception):
    """A program under measurement failed, so there is no figure."""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float


class CappedError(FailedError):
    """A program was stopped at its time cap."""

    def __init__(self, so_far: Run) -> None:
        super().__init__(f"stopped after {so_far.seconds:.0f} s")
        self.so_far = so_far


@contextmanager
def started(
    command: Command, env: Mapping[str, str] | None = None, **streams: Any
) -> Iterator[subprocess.Popen]:
    """A process in the corpora's folder, which is killed with its children when the block ends."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("LSHDEDUP_")}
    variables = {**inherited, "PYTHONPATH": str(CHECKOUT), "NUMBA_CACHE_DIR": str(KERNELS), **(env or {})}
    arguments = [str(each) for each in command]
    with subprocess.Popen(arguments, cwd=CACHE, env=variables, process_group=0, **streams) as process:
        try:
            yield process
        finally:
            kill(process)


def kill(process: subprocess.Popen) -> None:
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)


def anonymous_megabytes(pid: int) -> float:
    """Resident memory of a process and its descendants, mapped files aside."""
    total = 0.0
    with suppress(OSError, IndexError):  # it has just ended
        total += int(Path(f"/proc/{pid}/status").read_text().partition("RssAnon:")[2].split()[0]) / 1024
        for thread in os.listdir(f"/proc/{pid}/task"):
            with suppress(OSError):
                children = Path(f"/proc/{pid}/task/{thread}/children").read_text().split()
                total += sum(anonymous_megabytes(int(child)) for child in children)
    return total


def run(
    command: Command,
    output: Path | None = None,
    env: Mapping[str, str] | None = None,
    cap: float = LONGEST_SECONDS,
) -> Run:
    """Run a command to its end, with its stdout in `output`."""
    samples, ended = [0.0], threading.Event()

    def watch() -> None:
        while not ended.wait(SAMPLE_SECONDS):
            samples.append(anonymous_megabytes(process.pid))
            if time.perf_counter() - start > cap:
                kill(process)

    with open(output or os.devnull, "wb") as stdout, tempfile.TemporaryFile() as stderr:
        start = time.perf_counter()
        with started(command, env, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr) as process:
            threading.Thread(target=watch, daemon=True).start()
            try:
                process.wait()
            finally:
                ended.set()
            result = Run(time.perf_counter() - start, max(samples))
        if process.returncode and result.seconds > cap:
            raise CappedError(result)
        if process.returncode:
            stderr.seek(0)
            last_words = " ".join(stderr.read().decode(errors="replace").splitlines()[-2:])
            raise FailedError(f"`{' '.join(map(str, command))}` exited {process.returncode}: {last_words}")
    return result


def median(once: Callable[[], Run], repeats: int = 3) -> Run:
    """The median time, with the highest peak of memory."""
    runs = sorted((once() for _ in range(repeats)), key=lambda each: each.seconds)
    return replace(runs[repeats // 2], megabytes=max(each.megabytes for each in runs))


def compiled(once: Callable[[], Run]) -> Run:
    """Measure again if a kernel was compiled on the way: some are only needed by large or skewed input."""

    def kernels() -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in KERNELS.rglob("*.kernel")}

    before, first = kernels(), once()
    return first if kernels() == before else once()


def on_cores(count: int) -> Command:
    """The start of a command that confines the rest to so many cores."""
    return ["taskset", "-c", ",".join(map(str, CORES[:count]))]


def in_turns(*jobs: Callable[[], Run], repeats: int = 5) -> list[float]:
    """Each job's median time. They take turns, so that a busy moment costs them alike."""
    rounds = [[job().seconds for job in jobs] for _ in range(repeats + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]
