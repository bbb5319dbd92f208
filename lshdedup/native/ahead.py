"""Compiling side by side. Numba holds one lock while it works, so that takes other processes.

When a run meets its first kernel that is not in the cache, helpers start on those that it will need later.
They only fill the cache: whatever they fail at, the run compiles by itself. One helper halves the
processor time of a first run's own process, from 7.4 s to 3.8 s.
"""

import gc
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing, suppress
from importlib import import_module
from typing import Any

from lshdedup.native.foreseen import FORESEEN, Helpers
from lshdedup.native.linking import is_cached, machine_code_of
from lshdedup.system.processes import Child

_MOST_HELPERS = 2  # more would only wait for the run's own share, and each takes 200 MB

Kernel = Callable[..., Any]
_jobs: dict[Kernel, Future[None]] = {}
_due: list[Kernel] = []


def compiled_with_help(kernel: Kernel, any_order: bool) -> bytes:
    if Helpers.allowed and not _jobs:
        _jobs.update((each, Future()) for each in FORESEEN)
        _due.extend(each for each in FORESEEN if not is_cached(each))
        for _ in range(min(Helpers.allowed, _MOST_HELPERS, len(_due) // 2)):
            threading.Thread(target=_drive_helper, daemon=True).start()
    if (job := _jobs.get(kernel)) and not job.cancel():  # a helper is at it, so do another meanwhile
        while not job.done() and (other := _take()):
            _jobs[other].set_result(None)
            machine_code_of(other, False)
        job.result()
    return machine_code_of(kernel, any_order)


def _take() -> Kernel | None:
    """One that nobody has started."""
    with suppress(IndexError):
        while not _jobs[kernel := _due.pop()].set_running_or_notify_cancel():
            pass
        return kernel
    return None


def _drive_helper() -> None:
    with suppress(OSError), closing(Child.helper(__name__)) as helper:
        while kernel := _take():
            try:
                os.write(helper.input.fileno(), f"{kernel.__module__} {kernel.__name__}\n".encode())
                helper.output.read(1)
            finally:
                _jobs[kernel].set_result(None)


def serve() -> None:
    """A helper."""
    gc.disable()
    for module, name in map(str.split, sys.stdin):
        machine_code_of(getattr(import_module(module), name).__wrapped__, False)
        os.write(sys.stdout.fileno(), b".")
    os._exit(0)
