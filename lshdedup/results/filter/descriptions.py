"""Files that describe the shards beside them, and would say something untrue of a filtered copy."""

import os
import posixpath
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError
from lshdedup.index.catalog import FORMATS, Catalog
from lshdedup.observer import Observer
from lshdedup.results.filter.edits import Edit
from lshdedup.results.filter.omissions import first_few, with_folders
from lshdedup.sources.records import sidecars


def stale_sidecars(
    catalog: Catalog, files: np.ndarray, changed: np.ndarray, observer: Observer
) -> np.ndarray:
    """Those of `files` that describe a changed one. A table with a log cannot do without, and is refused."""
    suspects = files[arrays.ends_with(arrays.take(catalog.names, files), map(str.lower, sidecars.ENDINGS))]
    if not (len(suspects) and len(changed)):
        return changed[:0]
    names = dict(zip(suspects.tolist(), _names(catalog, suspects), strict=True))
    outdated = with_folders(_names(catalog, changed))
    for kind, table in filter(None, map(sidecars.table_logged_by, names.values())):
        if table in outdated:
            raise LshdedupError(
                f"{table or '.'} is a table in the {kind} format, whose log would not fit the copy. "
                "Export its rows to plain Parquet, and filter that."
            )
    facts = catalog.facts
    described = {
        file: sidecars.described_by(name, int(facts["size"][file]), FORMATS[facts["format"][file]])
        for file, name in names.items()
    }
    outdated |= {names[file] for file in names if described[file] in outdated}  # they have checksums too
    stale = [file for file in names if described[file] in outdated]
    if stale:
        listed = first_few([names[file] for file in stale])
        observer.warn(f"not copied, because they describe the files as they were before: {listed}.")
    return np.array(stale, np.int64)


def changes_to_data_sets(edit: Edit) -> dict[int, Callable[[bytes], bytes]]:
    """How to mend the files that describe a Hugging Face data set whose shards change."""
    from lshdedup.sources.records.labelling.columnar import card_with_labels, with_label_features

    catalog = edit.originals.corpus.catalog
    suspects = np.flatnonzero(catalog.facts["format"] == FORMATS.index(sidecars.SIDECAR))
    cards = np.flatnonzero(arrays.ends_with(catalog.names, map(str.lower, sidecars.CARDS)))
    changed = edit.changed[catalog.facts["format"][edit.changed] > 0] if len(suspects) + len(cards) else cards
    shards = defaultdict(list)
    for file, name in zip(changed.tolist(), _names(catalog, changed), strict=True):
        shards[posixpath.dirname(name)].append(file)
    changes: dict[int, Callable[[bytes], bytes]] = {}
    for file, name in zip(suspects.tolist(), _names(catalog, suspects), strict=True):
        own = shards.get(posixpath.dirname(name))
        if own and posixpath.basename(name) == sidecars.STATE:
            changes[file] = partial(sidecars.with_new_fingerprint, change=b"".join(map(edit.digest, own)))
        elif own and edit.adds_columns and posixpath.basename(name) == sidecars.INFO:
            changes[file] = with_label_features
    outdated = with_folders(shards)
    for file, name in zip(cards.tolist(), _names(catalog, cards), strict=True):
        if posixpath.dirname(name) in outdated and posixpath.basename(name) in sidecars.CARDS:
            changes[file] = card_with_labels if edit.adds_columns else sidecars.card_without_sizes
    return changes


def _names(catalog: Catalog, files: np.ndarray) -> list[str]:
    return list(map(os.fsdecode, arrays.take(catalog.names, files).to_pylist()))
