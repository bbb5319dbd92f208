"""Running one function over many partitions: on this machine's threads, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from lshdedup.engines.base import Engine, in_shares
from lshdedup.engines.lending import map_with_help
from lshdedup.engines.threads import ThreadEngine

__all__ = ["Engine", "ThreadEngine", "in_shares", "map_with_help", "start_engine"]


@contextmanager
def start_engine(scheduler: str | None, jobs: int, shared_folders: list[str]) -> Iterator[Engine]:
    """Workers must see all of `shared_folders`, of which the first is the run's scratch folder."""
    if scheduler is None:
        with ThreadEngine(jobs) as threads:
            yield threads
    else:
        from lshdedup.engines.cluster import cluster_engine

        with cluster_engine(scheduler, jobs, shared_folders) as cluster:
            yield cluster
