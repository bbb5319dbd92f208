"""The files that Spark, Hive, Dask and table formats keep beside shards, to describe them."""

import posixpath
import re

_PARQUET_SUMMARIES = ("_metadata", "_common_metadata")
_SUCCESS = "_SUCCESS"
ENDINGS = (*_PARQUET_SUMMARIES, _SUCCESS, ".crc", ".json")  # of all names that may be meant here
_CHECKSUM = re.compile(r"\.(.+)\.crc", re.DOTALL)  # Hadoop refuses a file that does not match its own
_TABLE_LOG = re.compile(r"(?P<table>(?:.*/)?)(?:(?P<delta>_delta_log)/.+|metadata/[^/]+\.metadata\.json)")


def is_parquet_summary(name: str) -> bool:
    """Such a file is the footers of the shards around it, with no rows of its own."""
    return posixpath.basename(name) in _PARQUET_SUMMARIES


def described_by(name: str, size: int, format: str | None) -> str | None:
    """The file or folder whose contents this file describes, if it is such a file."""
    folder, own = posixpath.split(name)
    if own in _PARQUET_SUMMARIES and format == "parquet":
        return folder
    if own == _SUCCESS and size:  # some committers list the files in it; an empty one stays true
        return folder
    checksum = _CHECKSUM.fullmatch(own)
    return posixpath.join(folder, checksum[1]) if checksum else None


def table_logged_by(name: str) -> tuple[str, str] | None:
    """The kind and the folder of a table, if this file is part of the log that says which rows it has."""
    log = _TABLE_LOG.fullmatch(name)
    return ("Delta" if log["delta"] else "Iceberg", log["table"].rstrip("/")) if log else None
