"""Running one function over many partitions: on this machine's threads, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from lshdedup.engines.base import Engine, in_shares
from lshdedup.engines.threads import ThreadEngine, map_with_help
from lshdedup.workspace import Workspace

__all__ = ["Engine", "ThreadEngine", "in_shares", "map_with_help", "start_engine"]


@contextmanager
def start_engine(
    scheduler: str | None, jobs: int, workspace: Workspace, index: str | None
) -> Iterator[Engine]:
    """A cluster's workers must see the scratch folder, and the `index` if there is one."""
    if scheduler is None:
        with ThreadEngine(jobs) as threads:
            yield threads
    else:
        from lshdedup.engines.cluster import cluster_engine

        with cluster_engine(scheduler, jobs, workspace, index) as cluster:
            yield cluster
