"""Putting the pieces of a large file of records together, also across a killed run."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import mmh3
import numpy as np

from lshdedup.index.catalog import SIGNS_OF_CHANGE, SPAN, Catalog
from lshdedup.index.manifest import Manifest, Unfinished
from lshdedup.sources.records import WHOLE, Piece
from lshdedup.stages.shingle.batches import Task
from lshdedup.stages.shingle.shingling import TaskResult


class Pieces:
    """Takes the results of tasks in order."""

    def __init__(self, manifest: Manifest, catalog: Catalog) -> None:
        self._catalog = catalog
        self._resumed = manifest.unfinished
        # If another large file is read first, a commit lets go of these. They stay on disk to the end.
        self._resumed_parts = [part for part in manifest.parts if part.number in manifest.unfinished_parts]
        self._current: Unfinished | None = None
        self.has_failed = False  # whether a piece of the latest file has

    def _identity(self, task: Task) -> str:
        facts = self._catalog.facts[task.files[0]]
        described = task.path(0), [int(facts[name]) for name in SIGNS_OF_CHANGE], task.reading
        return mmh3.mmh3_x64_128_digest(ascii(described).encode()).hex()

    def still_to_do(self, tasks: Iterable[Task]) -> Iterator[Task]:
        """The tasks without what a killed run had finished."""
        for task in tasks:
            if task.piece == WHOLE or not self._resumed or self._resumed.identity != self._identity(task):
                yield task
            elif task.piece.stop > self._resumed.stop:
                yield replace(task, piece=Piece(max(task.piece.start, self._resumed.stop), task.piece.stop))

    def _before(self, task: Task) -> Unfinished | None:
        return (self._current or self._resumed) if task.piece.start else None

    def rows_before(self, task: Task) -> int:
        return before.rows if (before := self._before(task)) else 0

    def add(self, result: TaskResult, manifest: Manifest) -> tuple[Manifest, np.ndarray]:
        """The manifest with the result's parts, and all the spans so far of the result's files."""
        task, parts = result.task, [*manifest.parts, *result.parts]
        spans = np.concatenate([np.empty(0, SPAN), *result.spans])
        if task.piece == WHOLE:
            self.has_failed = False
            return replace(manifest, parts=tuple(parts)), spans
        if before := self._before(task):
            spans["row_base"] = before.rows
            spans = np.concatenate([np.array([(task.files[0], *span) for span in before.spans], SPAN), spans])
            if before is self._resumed:
                parts += [part for part in self._resumed_parts if part not in manifest.parts]
        self.has_failed = bool(result.outcome.failed) or (self.has_failed and self._current is not None)
        rows, own = self.rows_before(task) + result.outcome.rows_seen, [span[1:] for span in spans.tolist()]
        self._current = (
            None if task.is_last else Unfinished(self._identity(task), task.piece.stop, rows, tuple(own))
        )
        unfinished = None if self.has_failed else self._current
        return replace(manifest, parts=tuple(parts), unfinished=unfinished), spans
