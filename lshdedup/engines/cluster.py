"""Reaching a Dask cluster, or starting one, and checking that it can do the work.

TLS and most timeouts come from Dask's own configuration.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from lshdedup.engines.base import LOCAL
from lshdedup.engines.dask import DaskEngine, workers_without
from lshdedup.errors import LshdedupError
from lshdedup.system.signals import children_deaf_to_ctrl_c
from lshdedup.version import __version__
from lshdedup.workspace import PREFIX, Workspace

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 20
_LOGGERS = ("distributed", "distributed.client", "distributed.gc")

# Sent as text, so that a worker on which lshdedup is missing or different can still answer.
_ASK_VERSION = "__import__('lshdedup.version').version.__version__"


@contextmanager
def cluster_engine(
    scheduler: str, jobs: int, workspace: Workspace, index: str | None
) -> Iterator[DaskEngine]:
    if find_spec("distributed") is None:
        raise LshdedupError('--scheduler needs Dask. Install the extra: pip install ".[cluster]"')
    with ExitStack() as stack:
        stack.enter_context(_without_logs())
        address, security = scheduler, None
        if scheduler == LOCAL:
            address, security = _start_local_cluster(jobs, workspace.folder, stack)
        client = _connect(address, security, stack)
        _check_versions(client)
        for folder in filter(None, [workspace.folder, index]):
            _check_sharing(client, folder)
        yield DaskEngine(client, workspace)


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs, with tracebacks, the faults that reach us as exceptions too."""
    try:
        import_module("distributed")  # which gives these loggers their handlers
    except (ValueError, TypeError, KeyError) as error:
        raise LshdedupError(f"Dask cannot start: {_one_line(error)}. Check its configuration.") from error
    handlers = {logger: logger.handlers for logger in map(logging.getLogger, _LOGGERS)}
    for logger in handlers:
        logger.handlers = [logging.NullHandler()]
    try:
        yield
    finally:
        for logger, own in handlers.items():
            logger.handlers = own


def _start_local_cluster(workers: int, scratch: str, stack: ExitStack) -> tuple[str, Any]:
    """Its address, and what a client must show to it."""
    try:
        security = _local_security()
        cluster = _local_cluster(workers, scratch, security, stack)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
        raise LshdedupError(
            f"cannot start a Dask cluster on this machine: {_one_line(error)}. "
            "Check Dask's configuration, or leave --scheduler out."
        ) from error
    return cluster.scheduler_address, security


def _local_security() -> Any:
    """If Dask's configuration requires encryption: certificates made for this run, or else its own."""
    from distributed import Security

    configured: Any = Security()
    if not configured.require_encryption:
        return None
    if find_spec("cryptography"):
        return Security.temporary()
    if not configured.tls_ca_file:
        raise ValueError("encryption is required, and certificates take `pip install cryptography`")
    return configured


def _local_cluster(workers: int, scratch: str, security: Any, stack: ExitStack) -> Any:
    import dask
    from distributed import LocalCluster

    settings = {
        "temporary-directory": scratch,
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
    }
    stack.enter_context(dask.config.set(settings))
    with children_deaf_to_ctrl_c():
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            security=security,
            dashboard_address="127.0.0.1:0",  # None would still listen, on a fixed port
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,  # Dask would count mapped files as memory in use
            silence_logs=logging.CRITICAL,
        )
        return stack.enter_context(cluster)


def _connect(address: str, security: Any, stack: ExitStack) -> Any:
    from distributed import Client

    # Made in two steps, because one that fails to connect must be closed too, or it hangs the exit.
    client = Client.__new__(Client)
    stack.callback(_close, client)
    try:
        Client.__init__(client, address, timeout=_CONNECT_SECONDS, set_as_default=False, security=security)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
        raise LshdedupError(
            f"cannot reach a Dask scheduler at {address}: {_cause(error)}. "
            "Check the address, that it is running, and Dask's TLS settings."
        ) from error
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        raise LshdedupError(f"the scheduler has no workers. Start some: dask worker {address}") from error
    return client


def _close(client: Any) -> None:
    with suppress(AttributeError, OSError):  # it was only half made, or its scheduler is gone
        client.close()


def _cause(error: BaseException) -> str:
    """Without the reprs of connectors that Dask puts before it."""
    return str(error.__cause__ or error).rpartition(">: ")[2].rstrip(".")


def _one_line(error: BaseException) -> str:
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__


def _check_versions(client: Any) -> None:
    for worker, version in client.run(eval, _ASK_VERSION, {}, on_error="return").items():
        if version != __version__ and not isinstance(version, OSError):  # which is a worker just lost
            has = f"lshdedup {version}" if isinstance(version, str) else "no lshdedup"
            raise LshdedupError(f"worker {worker} has {has}. Install lshdedup {__version__} on every worker.")


def _check_sharing(client: Any, folder: str) -> None:
    parent, name = os.path.split(folder)
    for worker in workers_without(client, folder):
        raise LshdedupError(
            f"worker {worker} cannot see or write {parent if name.startswith(PREFIX) else folder}. Put "
            "--index and --scratch on a file system that every worker has at the same path, as this user."
        )
