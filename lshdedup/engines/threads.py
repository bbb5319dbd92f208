"""The local engine. Threads are enough, because kernels, Arrow and NumPy release the GIL."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

from lshdedup.engines.base import Engine, Shared
from lshdedup.engines.lending import join_pool
from lshdedup.errors import ClosedError


class ThreadEngine(Engine):
    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._pool: ThreadPoolExecutor = ThreadPoolExecutor(
            jobs, "lshdedup", lambda: join_pool(self._pool, jobs)
        )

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
