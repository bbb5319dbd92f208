"""What every stage is given."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from lshdedup.engines import Engine
from lshdedup.engines.base import Result, Shared, Task
from lshdedup.index.files import Folder
from lshdedup.observer import Observer
from lshdedup.request.settings import MEGABYTE
from lshdedup.workspace import Workspace


@dataclass(frozen=True)
class Context:
    engine: Engine
    workspace: Workspace
    observer: Observer

    @property
    def scratch(self) -> Folder:
        """For index files that last for this run alone."""
        return Folder(self.workspace.folder, is_kept=False)

    @property
    def part_bytes(self) -> int:
        """How much text a thread takes at a time. Parsing and shingling it needs several times that."""
        return min(max(self.workspace.thread_memory // 10, MEGABYTE), 32 * MEGABYTE)

    def map(
        self,
        activity: str,
        unit: str,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        weight: Callable[[Task], int] = lambda _: 1,
    ) -> Iterator[Result]:
        """One step of the run, on the engine and with its progress: each task is so many units of it."""
        self.observer.begin(activity, sum(map(weight, tasks)), unit)
        results = self.engine.map(function, self.engine.share(shared), tasks)
        for task, result in zip(tasks, results, strict=True):
            self.observer.advance(weight(task))
            yield result
        self.workspace.release_buffers()


class Checkpoints:
    """Lets a long job save its progress often, yet spend little of its time on that."""

    def __init__(self) -> None:
        self._next = self._started = 0.0

    def is_due(self) -> bool:
        self._started = time.monotonic()
        return self._started >= self._next

    def done(self) -> None:
        now = time.monotonic()
        self._next = now + 10 * (now - self._started)
