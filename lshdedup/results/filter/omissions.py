"""What a copy would lack besides duplicates. Each such thing fails the run, or is named in a warning."""

import os
import posixpath
from collections.abc import Iterable, Mapping, Sequence

from lshdedup.errors import LshdedupError, Reason
from lshdedup.index.catalog import Catalog
from lshdedup.observer import Observer
from lshdedup.sources.files.named import Source
from lshdedup.storage.archive import SEPARATOR, has_members
from lshdedup.system.paths import real_path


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
        if root not in by_root or _is_copied_unopened(name, Reason(reason)):
            continue
        if not Reason(reason).is_failure and reason != Reason.PLACEHOLDER:
            others.append(f"{name} ({detail})")
            if "--follow-links" in detail:
                links[name] = real_path(name)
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
            f"the copy lacks {len(others):,} of the sources' links and special files: {first_few(others)}."
        )


def _is_copied_unopened(name: str, reason: Reason) -> bool:
    return reason.is_failure and not reason.may_pass and has_members(name.partition(SEPARATOR)[0])


def _links_to_more(links: Mapping[str, str], copied: Catalog) -> list[str]:
    """Those that lead to something which is not copied under its own name."""
    if not links:
        return []
    held = with_folders(map(os.fsdecode, copied.paths.to_pylist()))
    return [name for name, target in links.items() if target not in held and os.path.exists(target)]


def with_folders(names: Iterable[str]) -> set[str]:
    found = set(names)
    latest = found
    while latest := set(map(posixpath.dirname, latest)) - found:
        found |= latest
    return found


def first_few(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")
