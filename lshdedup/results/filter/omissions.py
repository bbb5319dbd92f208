"""What a copy would lack besides duplicates. Each such thing fails the run, or is named in a warning."""

import os
import posixpath
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason
from lshdedup.index.catalog import FORMATS, Catalog
from lshdedup.observer import Observer
from lshdedup.sources.files.named import Source
from lshdedup.sources.records import sidecars


def account_for_passed_over(
    passed_over: Iterable[tuple[str, str, str, str]],
    sources: Sequence[Source],
    copied: Catalog,
    observer: Observer,
) -> None:
    """What the walk met, and did not list."""
    by_root = {source.path: source for source in sources}
    links: dict[str, str] = {}  # where each that was not followed leads
    others = []
    for root, name, reason, detail in passed_over:
        if root not in by_root:
            continue
        if not Reason(reason).is_failure:
            others.append(f"{name} ({detail})")
            if "--follow-links" in detail:
                links[name] = os.path.realpath(name)
        elif not by_root[root].is_listed:  # a listed file that is missing has had its warning
            raise LshdedupError(f"cannot copy {name}: {detail}. Mend that, or --exclude it.")
    if lost := _links_to_more(links, copied):
        raise LshdedupError(
            f"the copy would lack what symbolic links lead to ({len(lost):,} of them, such as {lost[0]}). "
            "Add --follow-links, or --exclude them."
        )
    if others and not len(copied):
        raise LshdedupError(f"there is no file to copy, only such as {others[0]}. Check the sources.")
    if others:
        observer.warn(
            f"the copy lacks {len(others):,} of the sources' links and special files: {_some(others)}."
        )


def _links_to_more(links: Mapping[str, str], copied: Catalog) -> list[str]:
    """Those that lead to something which is not copied under its own name."""
    if not links:
        return []
    held = _with_folders(map(os.fsdecode, copied.paths.to_pylist()))
    return [name for name, target in links.items() if target not in held and os.path.exists(target)]


def stale_sidecars(
    catalog: Catalog, files: np.ndarray, changed: np.ndarray, observer: Observer
) -> np.ndarray:
    """Those of `files` that describe a changed one. A table with a log cannot do without, and is refused."""
    suspects = files[arrays.ends_with(arrays.take(catalog.names, files), map(str.lower, sidecars.ENDINGS))]
    if not (len(suspects) and len(changed)):
        return changed[:0]
    names = dict(zip(suspects.tolist(), _names(catalog, suspects), strict=True))
    outdated = _with_folders(_names(catalog, changed))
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
        listed = _some([names[file] for file in stale])
        observer.warn(f"not copied, because they describe the files as they were before: {listed}.")
    return np.array(stale, np.int64)


def _names(catalog: Catalog, files: np.ndarray) -> list[str]:
    return list(map(os.fsdecode, arrays.take(catalog.names, files).to_pylist()))


def _with_folders(names: Iterable[str]) -> set[str]:
    found = set(names)
    latest = found
    while latest := set(map(posixpath.dirname, latest)) - found:
        found |= latest
    return found


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")
