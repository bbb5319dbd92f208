"""The local engine. Threads are enough, because kernels, Arrow and NumPy release the GIL.

Idle ones help with a task that could not be cut up beforehand, such as one large gzip file. Helpers are
ordinary jobs of the pool, so no more threads work than `--jobs` and the budget allow.
"""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self

from lshdedup.engines.base import Engine, Result, Shared, Task
from lshdedup.errors import ClosedError

_thread = threading.local()


class ThreadEngine(Engine):
    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._pool: ThreadPoolExecutor = ThreadPoolExecutor(jobs, "lshdedup", self._join_pool)

    def _join_pool(self) -> None:
        _thread.pool, _thread.others = self._pool, self.jobs - 1

    def share(self, shared: Shared) -> Shared:
        return shared

    def _submit(self, function: Callable[[Any, Any], Any], shared: Any, task: Any) -> Any:
        try:
            return self._pool.submit(function, shared, task)
        except RuntimeError as error:
            raise ClosedError if "shutdown" in str(error) else error from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for a slow document


def map_with_help(function: Callable[[Task], Result], items: Iterable[Task]) -> list[Result]:
    """The results in order. One thread at a time takes the next item, and several may work on theirs."""
    numbered, taking, has_ended = enumerate(items), threading.Lock(), threading.Event()
    results: dict[int, Result] = {}
    helpers: list[Future[Any]] = []

    def take() -> tuple[int, Task] | None:
        with taking:
            taken = None if has_ended.is_set() else next(numbered, None)
            if taken and len(helpers) < getattr(_thread, "others", 0):
                with suppress(RuntimeError):  # the pool is shutting down
                    helpers.append(_thread.pool.submit(work))
            return taken

    def work() -> None:
        try:
            while taken := take():
                results[taken[0]] = function(taken[1])
                del taken  # or it would be held while the next is read
        finally:
            with taking:
                has_ended.set()

    try:
        work()
    finally:  # the items may lie in this thread's buffers, so it must outlast its helpers
        faults = [helper.exception() for helper in helpers if not helper.cancel()]
        # `take` and `work` refer to each other, so they would hold the items' source until a full collection.
        numbered = enumerate(())
    if fault := next(filter(None, faults), None):
        raise fault
    return [results[number] for number in range(len(results))]
