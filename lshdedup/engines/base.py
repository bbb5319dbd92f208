"""What the stages ask of an engine."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from lshdedup.workspace import SharedArray

LOCAL = "local"  # the scheduler address that starts a cluster on this machine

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
    ) -> Iterator[Result]:
        """The results in the order of the tasks. At most `ahead` for each job are waiting to be taken."""
        futures = (self._submit(function, shared, task) for task in tasks)
        waiting = deque(islice(futures, ahead * self.jobs))
        try:
            while waiting:
                result = self._result(waiting[0])
                waiting.popleft()
                waiting.extend(islice(futures, 1))
                yield result
        finally:
            for future in waiting:
                self._cancel(future)
