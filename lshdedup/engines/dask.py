"""The same tasks on a Dask cluster."""

import os
import pickle
import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import numpy as np

from lshdedup.engines.base import Engine, Shared
from lshdedup.errors import LshdedupError
from lshdedup.workspace import SharedArray, Workspace

_LARGEST_MESSAGE = 1 << 20  # more goes by the scratch folder, since the scheduler would keep it in memory


class DaskEngine(Engine):
    def __init__(self, client: Any, workspace: Workspace) -> None:
        self._client, self._workspace = client, workspace
        threads = list(client.nthreads().values()) or [1]
        self.jobs, self.budget_shares = sum(threads), max(threads)

    def share(self, shared: Shared) -> Shared:
        pickled: bytes | SharedArray
        if len(pickled := pickle.dumps(shared)) > _LARGEST_MESSAGE:
            pickled = self._workspace.store([np.frombuffer(pickled, np.uint8)], np.uint8)
        # The result of a task, unlike scattered data, can be made again when its worker is lost.
        with self._explaining_losses():
            return self._client.submit(_unpickled, pickled, pure=False)

    def publish(self, changed: SharedArray) -> None:
        changed.flush()

    def reaches(self, folder: str) -> bool:
        with self._explaining_losses():
            return not workers_without(self._client, folder)

    def _submit(self, function: Callable[[Any, Any], Any], shared: Any, task: Any) -> Any:
        name = getattr(function, "__name__", type(function).__name__)  # any callable will do
        key = f"{name}-{secrets.token_hex(16)}"
        with self._explaining_losses():
            return self._client.submit(_run, function, shared, pickle.dumps(task), key=key)

    def _result(self, future: Any) -> Any:
        with self._explaining_losses():
            return future.result()

    def _cancel(self, future: Any) -> None:
        future.release()  # unlike `cancel`, it does not wait for a scheduler that may be gone

    @contextmanager
    def _explaining_losses(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            yield
        except KilledWorker as error:
            raise LshdedupError(
                "several workers died on the same task. Give them more memory, or lower --memory."
            ) from error
        except Exception as error:
            if isinstance(error, CancelledError | CommClosedError) or self._client.status != "running":
                raise LshdedupError(
                    "the connection to the scheduler was lost. Run again: with --index, the work is resumed."
                ) from error
            raise


def workers_without(client: Any, folder: str) -> list[str]:
    """Those that cannot read and write a folder."""
    answers = client.run(os.access, folder, os.R_OK | os.W_OK, on_error="ignore")
    return [worker for worker, is_usable in answers.items() if not is_usable]


def _unpickled(pickled: bytes | SharedArray) -> Any:
    return pickle.loads(pickled if isinstance(pickled, bytes) else pickled.array.data)


def _run(function: Callable[[Any, Any], Any], shared: Any, task: bytes) -> Any:
    """Tasks travel as bytes, because Dask would look through their lists and tuples for its own keys."""
    return function(shared, pickle.loads(task))
