"""The same tasks on a Dask cluster. Addresses, TLS and timeouts come from Dask's own configuration."""

import logging
import os
import pickle
import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from lshdedup.engines.base import Engine, Shared
from lshdedup.errors import LshdedupError
from lshdedup.version import __version__

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 20

# Sent as text, so that a worker on which lshdedup is missing or different can still answer.
_ASK_VERSION = "__import__('lshdedup.version').version.__version__"


class DaskEngine(Engine):
    def __init__(self, client: Any) -> None:
        self._client = client
        self.jobs = max(1, sum(client.nthreads().values()))

    def share(self, shared: Shared) -> Shared:
        # The result of a task, unlike scattered data, can be made again when its worker is lost.
        return self._client.submit(pickle.loads, pickle.dumps(shared), pure=False)

    def _submit(self, function: Callable[[Any, Any], Any], shared: Any, task: Any) -> Any:
        key = f"{function.__name__}-{secrets.token_hex(16)}"
        return self._client.submit(_run, function, shared, pickle.dumps(task), key=key)

    def _result(self, future: Any) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            return future.result()
        except KilledWorker as error:
            raise LshdedupError(
                "several workers died on the same task. Give them more memory or lower --memory, and run again."
            ) from error
        except (CancelledError, CommClosedError) as error:
            raise LshdedupError("the connection to the scheduler was lost. Run again to resume.") from error


def _run(function: Callable[[Any, Any], Any], shared: Any, task: bytes) -> Any:
    """Tasks travel as bytes, because Dask would look through their lists and tuples for its own keys."""
    return function(shared, pickle.loads(task))


def _check_versions(client: Any) -> None:
    for worker, version in client.run(eval, _ASK_VERSION, {}, on_error="return").items():
        if version != __version__:
            has = f"lshdedup {version}" if isinstance(version, str) else "no lshdedup"
            raise LshdedupError(f"worker {worker} has {has}. Install lshdedup {__version__} on every worker.")


def _check_sharing(client: Any, folder: str) -> None:
    for worker, usable in client.run(os.access, folder, os.R_OK | os.W_OK).items():
        if not usable:
            raise LshdedupError(
                f"worker {worker} cannot see or write {os.path.dirname(folder)}. Put --index, or else "
                "--scratch, on a file system that every worker has at the same path, as the same user."
            )


def _connect(scheduler: str, jobs: int, stack: ExitStack) -> Any:
    try:
        import dask
        from distributed import Client, LocalCluster
    except ImportError as error:
        raise LshdedupError('--scheduler needs Dask. Install the extra: pip install ".[cluster]"') from error

    address: Any = scheduler
    if scheduler == "local":
        stack.enter_context(dask.config.set({"distributed.scheduler.http.routes": []}))
        address = stack.enter_context(
            LocalCluster(
                n_workers=jobs,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                memory_limit=0,  # Dask would count mapped files as memory in use
                silence_logs=logging.CRITICAL,
            )
        )
    try:
        return stack.enter_context(Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise LshdedupError(
            f"cannot reach a Dask scheduler at {scheduler}: {error.__cause__ or error}. "
            "Check the address, that it is running, and Dask's TLS settings."
        ) from error


@contextmanager
def cluster_engine(scheduler: str, jobs: int, shared_folders: list[str]) -> Iterator[DaskEngine]:
    with ExitStack() as stack:
        client = _connect(scheduler, jobs, stack)
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise LshdedupError(
                f"the scheduler has no workers. Start some: dask worker {scheduler}"
            ) from error
        _check_versions(client)
        for folder in shared_folders:
            _check_sharing(client, folder)
        yield DaskEngine(client)
