"""What the named sources hold now, set against what the index knows."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.errors import LshdedupError
from lshdedup.index.catalog import FACTS, SIGNS_OF_CHANGE, SPAN, Catalog, State, order_by, renumbered
from lshdedup.index.manifest import Manifest, SourceOptions
from lshdedup.request import Request
from lshdedup.request.settings import Reading
from lshdedup.sources.commands import command_for
from lshdedup.sources.files.listing import Listing
from lshdedup.sources.files.named import Source, is_stream
from lshdedup.sources.files.stamps import STAMP_FIELDS
from lshdedup.sources.files.walk import list_files
from lshdedup.sources.inputs import Reference
from lshdedup.stages.shingle.aliases import distinct_files, distinct_paths
from lshdedup.stages.shingle.options.by_source import choose_options, differences, without_unused
from lshdedup.storage import place_at


@dataclass(frozen=True)
class Changes:
    catalog: Catalog  # as it will be, with the files to read still UNREAD
    to_read: np.ndarray
    failed_before: np.ndarray  # for each file: whether it is unchanged since it last failed
    options: tuple[SourceOptions, ...]
    passed_over: tuple[tuple[str, str, str, str], ...]
    left_out: Counter[str]
    removed: int
    references: set[bytes]  # the sources of `--against`

    @classmethod
    def of_reading(cls, files: np.ndarray, catalog: Catalog, manifest: Manifest) -> "Changes":
        """None, but that these files are to be read."""
        failed = np.zeros(len(catalog), bool)
        return cls(catalog, files, failed, manifest.options, manifest.passed_over, Counter(), 0, set())


def _refuse_emptied(sources: Sequence[Source], roots: pa.Array, old: Catalog, listing: Listing) -> None:
    """An unmounted drive looks like an empty folder."""
    has_content = old.facts["size"] > 0
    had = arrays.positions_in(roots, arrays.take(old.sources, np.flatnonzero(has_content))) >= 0
    has = np.bincount(listing.found["source"], listing.found["size"], len(sources)) > 0
    for number in np.flatnonzero(~has).tolist():
        source, root = sources[number], roots[number].as_py()
        if source.is_listed or any(
            path.startswith(os.fsencode(source.place.prefix)) for path in listing.unlisted
        ):
            continue
        if had[number] or (os.path.isdir(root) and (old.under([root]) & has_content).any()):
            raise LshdedupError(
                f"{source.name} is empty, but the index holds documents from it. Is its drive mounted, "
                "and are --include and --exclude right? If it is meant to be empty, take it out with "
                f"`lshdedup forget {source.name}`."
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
    found, paths = listing.found.take(files), arrays.take(listing.paths, files)
    facts = np.zeros(len(files), FACTS)
    for name in STAMP_FIELDS:
        facts[name] = found[name]
    own_roots = arrays.take(roots, found["source"])
    named = arrays.take(roots, np.flatnonzero([not source.is_listed for source in sources]))
    facts["named"] = arrays.positions_in(paths, named) >= 0
    facts["options"] = np.array(chosen, int)[found["source"]]
    facts["state"] = State.UNREAD
    return Catalog(paths, arrays.take(listing.names, files), own_roots, facts, np.empty(0, SPAN))


def _have_same_commands(
    names: pa.Array, before: np.ndarray, now: np.ndarray, options: list[SourceOptions]
) -> np.ndarray:
    """From each file's earlier and present options."""
    readings, is_same = [reading for reading, _ in options], np.ones(len(names), bool)
    has_any = np.array([bool(reading.extract_with) for reading in readings], bool)
    for file in np.flatnonzero((before != now) & (has_any[before] | has_any[now])).tolist():
        name = os.fsdecode(names[file].as_py())
        is_same[file] = command_for(name, readings[before[file]]) == command_for(name, readings[now[file]])
    return is_same


def _with_history(new: Catalog, old: Catalog, options: list[SourceOptions]) -> tuple[Catalog, np.ndarray]:
    """Give known files what was read of them. Also says which are unchanged since they failed."""
    was = arrays.positions_in(new.paths, old.paths)
    known = np.flatnonzero(was >= 0)
    before, now = old.facts.take(was[known]), new.facts.take(known)
    reads_alike = np.array(
        [[not differences(one, other) for other, _ in options] for one, _ in options], bool, ndmin=2
    )
    is_same = reads_alike[before["options"], now["options"]] & (before["named"] >= now["named"])
    if any(reading.extract_with for reading, _ in options):
        is_same &= _have_same_commands(
            arrays.take(new.names, known), before["options"], now["options"], options
        )
    for name in SIGNS_OF_CHANGE:
        is_same &= before[name] == now[name]
    for name in ("format", "digest_low", "digest_high", "reader", "reader_version"):
        new.facts[name][known] = before[name]
    new.facts["was_reported"][known[is_same]] = before["was_reported"][is_same]
    new.facts["named"][known[is_same]] = before["named"][is_same]
    new.facts["state"][known[is_same]] = before["state"][is_same]
    new.facts["state"][new.is_outdated] = State.UNREAD
    position = np.full(len(old), -1)
    position[was[known]] = known
    return replace(new, spans=renumbered(old.spans, position)), new.facts["state"] == State.FAILED


def _source_order(old: Catalog, roots: pa.Array) -> pa.Array:
    """Known sources keep their places, except that the named ones take theirs in the order given now."""
    named = dict.fromkeys(roots.to_pylist())
    coming = iter(named)
    order = [next(coming) if root in named else root for root in old.sources.unique().to_pylist()]
    return arrays.binaries_of([*order, *coming])


def _ranks(sources: Sequence[Source], readings: set[Reading]) -> np.ndarray:
    """Which source gets a file that several reach: the first, or if they read differently the innermost."""
    ranks = [-len(source.path) for source in sources] if len(readings) > 1 else range(len(sources))
    return np.array(ranks, np.int32)


def find_changes(
    sources: Sequence[Source],
    old: Catalog,
    manifest: Manifest,
    request: Request,
    spooled: dict[str, str],
    inventory: bool,
) -> Changes:
    roots = arrays.binaries_of([os.fsencode(source.path) for source in sources])
    options, chosen = choose_options(sources, roots, old, manifest.options, request)
    wanted = [(reading, each.for_inventory() if inventory else each) for reading, each in options]
    listing = list_files(sources, [wanted[number] for number in chosen], spooled)
    pa.default_memory_pool().release_unused()  # or the walk's leavings would add to the peak
    if not inventory:  # which may have emptied the source itself
        _refuse_emptied(sources, roots, old, listing)

    kept = _untouched(old, sources, roots, listing)
    ranks = _ranks(sources, {options[number][0] for number in chosen})
    files = distinct_paths(listing) if inventory else distinct_files(listing, kept, ranks)
    # These often live in the folder that they are about.
    for what, paths in {"decisions": request.decisions, "earlier page": request.earlier_page}.items():
        if paths:
            own = arrays.binaries_of([os.fsencode(place_at(each).resolved().text) for each in paths])
            is_document = arrays.positions_in(arrays.take(listing.paths, files), own) < 0
            files = files[is_document]
            listing.left_out.update([what] * int((~is_document).sum()))
    listed, failed_before = _with_history(_listed(listing, files, sources, roots, chosen), old, options)
    unread, left_out = listing.passed_over, listing.left_out
    del listing  # each copy of a million paths is a hundred megabytes
    pa.default_memory_pool().release_unused()
    # A file of another source is read only if a repair or a killed run left it unread.
    is_due = np.concatenate([_can_be_read_again(kept), listed.facts["state"] != State.CURRENT])

    both = kept.plus(listed)
    order = order_by(
        arrays.from_numpy(arrays.positions_in(both.sources, _source_order(old, roots))), both.names
    )
    named = {source.path for source in sources}
    passed_over = [entry for entry in manifest.passed_over if entry[0] not in named]
    passed_over += dict.fromkeys(
        (sources[number].path, os.fsdecode(name), str(problem.reason), problem.detail)
        for number, name, problem in unread
    )
    used, catalog = without_unused(options, both.take(order), chosen)
    return Changes(
        catalog,
        np.flatnonzero(is_due[order]),
        np.concatenate([np.zeros(len(kept), bool), failed_before])[order],
        used,
        tuple(passed_over),
        left_out,
        int((arrays.positions_in(old.paths, both.paths) < 0).sum()),
        {os.fsencode(source.path) for source in sources if isinstance(source, Reference)},
    )


def _can_be_read_again(kept: Catalog) -> np.ndarray:
    can = kept.facts["state"] == State.UNREAD
    for file in np.flatnonzero(can):
        path = os.fsdecode(kept.paths[file].as_py())
        can[file] = not is_stream(path) and place_at(path).may_be_file()
    return can
