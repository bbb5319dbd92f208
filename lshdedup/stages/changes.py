"""What the named sources hold now, set against what the index knows."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.index.catalog import FACTS, SPAN, STAMP, Catalog, State, renumbered
from lshdedup.index.manifest import Manifest, SourceOptions
from lshdedup.settings import Reading, Selection, flag, updated
from lshdedup.sources.walk import Listing, PassedOver, Source, is_stream, list_files
from lshdedup.storage import is_remote

_LIMITS = ("max_size", "extract_timeout")  # they decide whether a document is read, never how


@dataclass(frozen=True)
class Changes:
    catalog: Catalog  # as it will be, with the files to read still UNREAD
    to_read: np.ndarray
    failed_before: np.ndarray  # for each file: whether it is unchanged since it last failed
    options: tuple[SourceOptions, ...]
    passed_over: tuple[tuple[str, str, str, str], ...]
    left_out: Counter[str]
    removed: int


def contradiction(name: str, stored: Any, given: Any, what: str = "the index") -> LshdedupError:
    def shown(value: Any) -> str:
        if value in (None, (), False, ""):
            return f"no {flag(name)}"
        values = value if isinstance(value, tuple) else (value,)
        return flag(name) if value is True else " ".join(f"{flag(name)} {each}" for each in values)

    return LshdedupError(
        f"{what} was made with {shown(stored)}, but this run has {shown(given)}. "
        "Leave the flag out, or start again with --rebuild."
    )


def _differences(stored: Reading, wanted: Reading) -> list[str]:
    def effective(reading: Reading, name: str) -> Any:
        return getattr(reading, name) or {"text_fields": ("text",), "id_field": "id"}.get(name)

    names = (field.name for field in fields(Reading) if field.name not in _LIMITS)
    return [name for name in names if effective(stored, name) != effective(wanted, name)]


def _source_options(
    sources: Sequence[Source], roots: pa.Array, old: Catalog, manifest: Manifest, given: Mapping[str, Any]
) -> tuple[list[SourceOptions], list[int]]:
    """All sets of options, and each source's: its remembered ones, with what is given now."""
    options, chosen = list(manifest.options), {}
    working = np.flatnonzero(old.facts["state"] == State.CURRENT)
    known = arrays.positions_in(roots, arrays.take(old.sources, working))
    remembered = [int(old.facts["options"][working[at]]) if at >= 0 else -1 for at in known]
    for source, stored in zip(sources, remembered, strict=True):
        if stored in chosen:
            continue
        reading, selection = options[max(stored, 0)] if manifest.options else (Reading(), Selection())
        wanted = updated(reading, given), updated(selection, given)
        if stored >= 0 and (names := _differences(reading, wanted[0])):
            values = getattr(reading, names[0]), getattr(wanted[0], names[0])
            raise contradiction(names[0], *values, f"the index of {source.name}")
        if wanted not in options:
            options.append(wanted)
        chosen[stored] = options.index(wanted)
    return options, [chosen[stored] for stored in remembered]


def _order(*keys: pa.Array) -> np.ndarray:
    table = pa.Table.from_arrays(keys, [str(position) for position in range(len(keys))])
    return arrays.to_numpy(
        pc.sort_indices(table, [(name, "ascending") for name in table.column_names])
    ).astype(int)


def _each_file_once(listing: Listing) -> np.ndarray:
    """A file goes by its first name: own names before links, then by source, then by path."""
    found = listing.found
    order = _order(arrays.from_numpy(found["linked"]), arrays.from_numpy(found["source"]), listing.names)
    paths = arrays.take(listing.paths, order)
    same_path = arrays.positions_in(paths, paths)
    first = same_path.copy()
    inodes, devices = found["inode"][order], found["device"][order]
    by_inode = np.lexsort((devices, inodes))
    earlier, later = by_inode[:-1], by_inode[1:]
    for at in np.flatnonzero(
        (inodes[earlier] == inodes[later]) & (devices[earlier] == devices[later]) & (inodes[later] != 0)
    ):
        first[later[at]] = first[earlier[at]]
    is_first = first == np.arange(len(first))
    for at in np.flatnonzero(~is_first & ((same_path == np.arange(len(first))) | found["linked"][order])):
        _pass_over_link(listing, order[at], listing.names[order[first[at]]].as_py())
    return order[is_first]


def _pass_over_link(listing: Listing, file: int, other_name: bytes) -> None:
    problem = UnreadableError(Reason.LINK, f"the same file as {os.fsdecode(other_name)}")
    listing.passed_over.append(
        PassedOver(listing.found["source"][file], listing.names[file].as_py(), problem)
    )


def _without_links_to(kept: Catalog, listing: Listing, files: np.ndarray) -> np.ndarray:
    """Leave out hard links to files that the index holds for a source which this run does not name."""
    inodes = listing.found["inode"][files]
    is_link = np.zeros(len(files), bool)
    by_inode = np.argsort(kept.facts["inode"])
    ordered = kept.facts["inode"][by_inode]
    for at in np.flatnonzero(arrays.contains(ordered, inodes) & (inodes != 0)):
        other = by_inode[np.searchsorted(ordered, inodes[at])]
        with suppress(OSError):  # inodes are reused, so ask the disk
            if os.path.samefile(kept.paths[other].as_py(), listing.paths[files[at]].as_py()):
                is_link[at] = True
                _pass_over_link(listing, files[at], kept.names[other].as_py())
    return files[~is_link]


def _refuse_emptied(sources: Sequence[Source], roots: pa.Array, old: Catalog, listing: Listing) -> None:
    had = arrays.positions_in(roots, arrays.take(old.sources, np.flatnonzero(old.facts["size"]))) >= 0
    has = np.bincount(listing.found["source"], listing.found["size"], len(sources)) > 0
    for number in np.flatnonzero(had & ~has):
        source = sources[number]
        is_unlisted = any(path.startswith(os.fsencode(source.path)) for path in listing.unlisted)
        if not (source.is_listed or is_unlisted):
            raise LshdedupError(
                f"{source.name} is empty, but the index holds documents from it. Is its drive mounted, and "
                f"are --include and --exclude right? If it is meant to be empty: `lshdedup forget {source.name}`."
            )


def _untouched(old: Catalog, sources: Sequence[Source], roots: pa.Array, listing: Listing) -> Catalog:
    """The files that this run has nothing to say about."""
    absent = old.take(np.flatnonzero(arrays.positions_in(old.paths, listing.paths) < 0))
    is_gone = arrays.positions_in(absent.sources, roots) >= 0
    folders = [
        os.fsencode(source.path) for source in sources if not source.is_listed and os.path.isdir(source.path)
    ]
    for file in np.flatnonzero(absent.under(folders) & ~is_gone):  # they came from an outer or inner source
        is_gone[file] = not os.path.lexists(absent.paths[file].as_py())
    kept = absent.take(np.flatnonzero(~is_gone | absent.under(listing.unlisted)))
    # From another working folder, the same relative name can mean another file.
    clashes = arrays.from_numpy(arrays.positions_in(kept.names, listing.names) >= 0)
    return replace(kept, names=pc.if_else(clashes, kept.paths, kept.names))


def _listed(
    listing: Listing, files: np.ndarray, sources: Sequence[Source], roots: pa.Array, chosen: list[int]
) -> Catalog:
    found, paths = listing.found[files], arrays.take(listing.paths, files)
    facts = np.zeros(len(files), FACTS)
    for name in (*STAMP, "device"):
        facts[name] = found[name]
    own_roots = arrays.take(roots, found["source"])
    is_named = np.array([not source.is_listed for source in sources], bool)[found["source"]]
    facts["named"] = is_named & arrays.to_mask(pc.equal(paths, own_roots))
    facts["options"] = np.array(chosen, int)[found["source"]]
    facts["state"] = State.UNREAD
    return Catalog(paths, arrays.take(listing.names, files), own_roots, facts, np.empty(0, SPAN))


def _with_history(new: Catalog, old: Catalog, options: list[SourceOptions]) -> tuple[Catalog, np.ndarray]:
    """Give known files what was read of them. Also says which are unchanged since they failed."""
    was = arrays.positions_in(new.paths, old.paths)
    known = np.flatnonzero(was >= 0)
    before, now = old.facts[was[known]], new.facts[known]
    reads_alike = np.array(
        [[not _differences(one, other) for other, _ in options] for one, _ in options], bool, ndmin=2
    )
    is_same = reads_alike[before["options"], now["options"]] & (before["named"] >= now["named"])
    for name in STAMP:
        is_same &= before[name] == now[name]
    for name in ("format", "digest_low", "digest_high"):
        new.facts[name][known] = before[name]
    new.facts["named"][known[is_same]] = before["named"][is_same]
    new.facts["state"][known[is_same]] = before["state"][is_same]
    position = np.full(len(old), -1)
    position[was[known]] = known
    return replace(new, spans=renumbered(old.spans, position)), new.facts["state"] == State.FAILED


def _source_order(old: Catalog, roots: pa.Array) -> pa.Array:
    """Known sources keep their places, except that the named ones take theirs in the order given now."""
    named = dict.fromkeys(roots.to_pylist())
    coming = iter(named)
    order = [next(coming) if root in named else root for root in old.sources.unique().to_pylist()]
    return arrays.binaries_of([*order, *coming])


def find_changes(
    sources: Sequence[Source],
    old: Catalog,
    manifest: Manifest,
    given: Mapping[str, Any],
    spooled: dict[str, str],
) -> Changes:
    roots = arrays.binaries_of([os.fsencode(source.path) for source in sources])
    options, chosen = _source_options(sources, roots, old, manifest, given)
    listing = list_files(sources, [options[number][1] for number in chosen], spooled)
    _refuse_emptied(sources, roots, old, listing)

    kept = _untouched(old, sources, roots, listing)
    files = _without_links_to(kept, listing, _each_file_once(listing))
    listed, failed_before = _with_history(_listed(listing, files, sources, roots, chosen), old, options)
    # A file of another source is read only if a repair or a killed run left it unread.
    is_due = np.concatenate([_can_be_read_again(kept), listed.facts["state"] != State.CURRENT])

    both = kept.plus(listed)
    order = _order(
        arrays.from_numpy(arrays.positions_in(both.sources, _source_order(old, roots))), both.names
    )
    named = {source.path for source in sources}
    passed_over = [entry for entry in manifest.passed_over if entry[0] not in named]
    passed_over += dict.fromkeys(
        (sources[number].path, os.fsdecode(name), str(problem.reason), problem.detail)
        for number, name, problem in listing.passed_over
    )
    return Changes(
        both.take(order),
        np.flatnonzero(is_due[order]),
        np.concatenate([np.zeros(len(kept), bool), failed_before])[order],
        tuple(options),
        tuple(passed_over),
        listing.left_out,
        int((arrays.positions_in(old.paths, both.paths) < 0).sum()),
    )


def _can_be_read_again(kept: Catalog) -> np.ndarray:
    can = kept.facts["state"] == State.UNREAD
    for file in np.flatnonzero(can):
        path = os.fsdecode(kept.paths[file].as_py())
        can[file] = is_remote(path) or (not is_stream(path) and os.path.isfile(path))
    return can
