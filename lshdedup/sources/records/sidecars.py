"""The files that Spark, Hive, Dask, Hugging Face and table formats keep beside shards, to describe them.

This is also the reader of those that might pass for documents or shards. It finds no records in them.
"""

import hashlib
import json
import posixpath
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

SIDECAR = "sidecar"  # their row in the table of formats
_PARQUET_SUMMARIES = ("_metadata", "_common_metadata")
_SUCCESS = "_SUCCESS"
_SAMPLE_BYTES = 64 << 10
STATE, INFO = "state.json", "dataset_info.json"
# The names are common ones, so a key that `datasets` always writes must be there too.
_DATA_SET_FILES = {
    STATE: re.compile(rb'"_data_files"\s*:\s*\['),
    INFO: re.compile(rb'\A\s*\{\s*"(?:builder_name|citation|description)"\s*:.*"features"', re.S),
    "dataset_dict.json": re.compile(rb'\A\s*\{\s*"splits"\s*:\s*\['),
}
# What `map` or `shuffle` has left in the folder of a data set: its rows again, or their order.
_DATA_SET_CACHE = re.compile(r"cache-[0-9a-f]{16}(?:_\d+_of_\d+)?\.arrow")
_FINGERPRINT = re.compile(rb'(?<="_fingerprint":)(\s*")[^"\\]*')
ENDINGS = (*_PARQUET_SUMMARIES, _SUCCESS, ".crc", ".json", ".arrow")  # of all names that may be meant here
CARDS = ("README.md", "dataset_infos.json")  # `load_dataset` refuses shards that are not as these say
_CARD_INFO = re.compile(
    rb"\A\W*?---\s(?:(?!\n---).)*?^dataset_info:.*?\n(?=---|\w)", re.DOTALL | re.MULTILINE
)
_SIZES = ("splits", "download_size", "dataset_size", "size_in_bytes", "download_checksums")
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
    if format == SIDECAR and _DATA_SET_CACHE.fullmatch(own):
        return folder
    if own == _SUCCESS and size:  # some committers list the files in it; an empty one stays true
        return folder
    checksum = _CHECKSUM.fullmatch(own)
    return posixpath.join(folder, checksum[1]) if checksum else None


def table_logged_by(name: str) -> tuple[str, str] | None:
    """The kind and the folder of a table, if this file is part of the log that says which rows it has."""
    log = _TABLE_LOG.fullmatch(name)
    return ("Delta" if log["delta"] else "Iceberg", log["table"].rstrip("/")) if log else None


def is_data_set_sidecar(name: str, head: bytes, named: bool) -> bool:
    own = posixpath.basename(name)
    if own in _DATA_SET_FILES:
        return bool(_DATA_SET_FILES[own].search(head, 0, _SAMPLE_BYTES))
    return not named and bool(_DATA_SET_CACHE.fullmatch(own))


def with_new_fingerprint(state: bytes, change: bytes) -> bytes:
    """`datasets` takes two data sets with one fingerprint for the same, and reuses what it has cached."""
    fingerprint = hashlib.sha256(state + change).hexdigest()[:16].encode()
    return _FINGERPRINT.sub(lambda old: old[1] + fingerprint, state)


def mended_card(
    card: bytes, keys: str, in_yaml: Callable[..., bytes], in_json: Callable[[Any], object]
) -> bytes:
    """`in_yaml` gets the indent, the key and the value of each entry, and `in_json` each configuration.

    A YAML library would lose the author's comments and layout.
    """
    if info := _CARD_INFO.match(card):
        start = info[0].rindex(b"dataset_info:")
        entry = rb"(?m)^(?:( +)|( *)(- ))(%s):(.*\n(?:(?(1)\1|\2  )[ -].*\n)*)" % keys.encode()
        mended = re.sub(entry, lambda m: in_yaml(m[1] or m[2] + m[3], m[4], m[5]), info[0][start:])
        return card[:start] + mended + card[info.end() :]
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        for configuration in (described := json.loads(card)).values():
            in_json(configuration)
        return json.dumps(described).encode()
    return card


def card_without_sizes(card: bytes) -> bytes:
    return mended_card(
        card,
        "|".join(_SIZES),
        lambda indent, key, _: b"%s%s: null\n" % (indent, key) if b"-" in indent else b"",
        lambda configuration: [configuration.pop(key, None) for key in _SIZES],
    )


def batches(*_: object) -> Iterator[Any]:
    return iter(())
