"""A file that is reached by several names is read once, and is no duplicate of itself."""

import os
from contextlib import suppress

import numpy as np

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.index.catalog import Catalog, order_by
from lshdedup.sources.files.listing import Listing, PassedOver


def _each_file_once(listing: Listing, ranks: np.ndarray) -> np.ndarray:
    """A file goes by its first name: own names before links, then by its source's rank, then by path."""
    found = listing.found
    may_repeat = found["source"].any() or found["linked"].any()  # one walk meets no path twice
    order = order_by(
        arrays.from_numpy(found["linked"]), arrays.from_numpy(ranks[found["source"]]), listing.names
    )
    same_path = np.arange(len(order))
    if may_repeat:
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


def distinct_files(listing: Listing, kept: Catalog, ranks: np.ndarray) -> np.ndarray:
    """The positions of the files to index. The other names join those that the listing passed over."""
    return _without_links_to(kept, listing, _each_file_once(listing, ranks))


def distinct_paths(listing: Listing) -> np.ndarray:
    """The same, but that hard links count as files."""
    return np.unique(arrays.positions_in(listing.paths, listing.paths))
