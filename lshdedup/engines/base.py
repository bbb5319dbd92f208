"""What the stages ask of an engine."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from lshdedup.workspace import SharedArray

LOCAL = "local"  # the scheduler address that starts a cluster on this machine
_MOST_IN_A_SHARE = 1024

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")


class Engine(ABC):
    jobs: int
    budget_shares = 1  # how many tasks at once a worker's memory budget must serve

    @abstractmethod
    def share(self, shared: Shared) -> Shared:
        """Send what many tasks need to where they run. The result stands for it in `map`."""

    def publish(self, changed: SharedArray) -> None:  # noqa: B027
        """Let the tasks that start from now on see what has been written to an array."""

    def reaches(self, folder: str) -> bool:
        """Whether every task could write in a folder of this machine."""
        return True

    @abstractmethod
    def _submit(self, function: Callable[[Any, Any], Any], shared: Any, task: Any) -> Any:
        """Start a task, and return its future."""

    def _result(self, future: Any) -> Any:
        return future.result()

    def _cancel(self, future: Any) -> None:
        future.cancel()

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Iterable[Task],
        ahead: int = 3,
        most: int | None = None,
    ) -> Iterator[Result]:
        """The results in the order of the tasks. At most `ahead` for each job are waiting to be taken.

        `most` limits that in all, for tasks that need more memory than a job's share.
        """
        at_once = ahead * self.jobs if most is None else max(1, min(most, ahead * self.jobs))
        futures = (self._submit(function, shared, task) for task in tasks)
        waiting = deque(islice(futures, at_once))
        try:
            while waiting:
                result = self._result(waiting[0])
                waiting.popleft()
                waiting.extend(islice(futures, 1))
                yield result
        finally:
            for future in waiting:
                self._cancel(future)


def in_shares(items: np.ndarray, sizes: np.ndarray, size: int) -> list[np.ndarray]:
    """Files or the like, cut into runs of about `size` bytes: one for each task."""
    starts = np.cumsum(weights := sizes + max(size // _MOST_IN_A_SHARE, 1)) - weights
    return np.split(items, np.flatnonzero(np.diff(starts // size)) + 1) if len(items) else []
