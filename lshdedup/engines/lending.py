"""Letting idle threads help with a task that could not be cut up beforehand, such as one large gzip file.

Helpers are ordinary jobs of the engine's pool, so no more threads work than `--jobs` and the budget allow.
"""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_thread = threading.local()


def join_pool(pool: Executor, threads: int) -> None:
    """Each thread of a pool calls this as it starts."""
    _thread.pool, _thread.others = pool, threads - 1


def map_with_help(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """The results in order. One thread at a time takes the next item, and several may work on theirs."""
    numbered, taking, has_ended = enumerate(items), threading.Lock(), threading.Event()
    results: dict[int, Result] = {}
    helpers: list[Future[Any]] = []

    def take() -> tuple[int, Item] | None:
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
