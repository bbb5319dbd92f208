"""What one run holds while it lasts: its request, a scratch folder, an engine, and the lock on an index."""

import os
import time
from contextlib import ExitStack
from copy import copy
from functools import cached_property
from typing import Any, Self

from lshdedup.engines import start_engine
from lshdedup.engines.budget import Budget
from lshdedup.index.access import Writer, existing_manifest, open_for_reading, open_for_writing
from lshdedup.index.manifest import Manifest
from lshdedup.native.foreseen import Helpers
from lshdedup.observer import Observer
from lshdedup.request import Request
from lshdedup.stages.context import Context
from lshdedup.storage import local_folder
from lshdedup.storage.member import close_archives
from lshdedup.workspace import temporary_workspace


class Run(ExitStack):
    """Closing it gives everything back. With no `index`, it works in a temporary one."""

    def __init__(self, request: Request, observer: Observer | None) -> None:
        super().__init__()
        self.request = request
        self.index = None if request.index is None else local_folder(request.index, "--index")
        self.observer = observer or Observer()
        self.started = time.monotonic()
        self.counts: dict[str, int] = {}  # of results, for the summary
        self.chosen: dict[str, Any] = {}  # what `--auto` has to say there
        self._lock = self.enter_context(ExitStack())
        self.callback(close_archives)

    @cached_property
    def context(self) -> Context:
        request, budget = self.request, Budget.of(self.request)
        kept = os.path.abspath(self.index) if self.index and request.scheduler else None
        workspace = self.enter_context(temporary_workspace(request.scratch or kept, budget.thread_memory))
        engine = self.enter_context(start_engine(request.scheduler, budget.jobs, workspace, kept))
        workspace.thread_memory //= engine.budget_shares
        Helpers.allowed = 0 if request.scheduler else budget.jobs - 1
        return Context(engine, workspace, self.observer)

    def asking(self, request: Request) -> Self:
        """A view of this run with another request. All else is shared, and closes with this one."""
        view = copy(self)
        vars(view).update(context=self.context, request=request)
        return view

    def count(self, name: str, amount: int) -> None:
        self.counts[name] = self.counts.get(name, 0) + amount

    def open_writer(self, create: bool, rebuild: bool = False, thorough: bool = False) -> Writer:
        if self.index is None:
            return Writer(self.context.scratch, Manifest())
        if not create:
            existing_manifest(self.index)
        path, wait = os.path.abspath(self.index), self.request.wait
        writer = self._lock.enter_context(open_for_writing(path, wait, rebuild, thorough, self.observer))
        writer.manifest = writer.manifest.allowing(self.request.extract_with)
        return writer

    def release(self, writer: Writer) -> None:
        """Let the next writer in. A cluster's workers open files by name, so they keep the lock."""
        if self.index and not self.request.scheduler:
            for file in writer.manifest.files():
                _ = file.buffer  # once mapped, it outlasts what that writer removes
            self._lock.close()

    def read_manifest(self, thorough: bool) -> Manifest:
        assert self.index is not None
        if self.request.scheduler:
            self.open_writer(create=False, thorough=thorough)
        manifest = open_for_reading(os.path.abspath(self.index), thorough)
        return manifest.allowing(self.request.extract_with)
