"""Asking the disk what files hold, and no more than it takes: most have no twin in size."""

import os
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack

import numpy as np

from lshdedup import arrays
from lshdedup.errors import UnreadableError
from lshdedup.families.randomness import mixed
from lshdedup.index.catalog import SIGNS_OF_CHANGE, State
from lshdedup.index.corpus import text_of
from lshdedup.results.relations.any_file import learn_digests, streamed_digest
from lshdedup.results.tidy.bundles import Bundles
from lshdedup.results.tidy.drive import File
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled
from lshdedup.storage import open_input
from lshdedup.storage.archive import SEPARATOR, as_damage, is_packed, members_of

_SETTLED = 2 * 10**9  # nanoseconds, after which a further change is sure to show in a file's times

Skip = Callable[[File, UnreadableError], None]


def listed_files(shingled: Shingled, roots: Sequence[str]) -> list[File]:
    """Those of these sources: an index may hold others."""
    catalog = shingled.corpus.catalog
    sources = arrays.binaries_of([*map(os.fsencode, roots)])
    numbers = np.flatnonzero(arrays.positions_in(catalog.sources, sources) >= 0)
    names, paths = (
        map(text_of, arrays.take(each, numbers).to_pylist()) for each in (catalog.names, catalog.paths)
    )
    sizes, times, *inodes = (
        catalog.facts[name][numbers].tolist() for name in ("size", "modified", "device", "inode")
    )
    return list(map(File, names, paths, sizes, times, zip(*inodes, strict=True), numbers.tolist()))


def _unpacked(archive: File, sizes: Collection[int], max_size: int) -> list[File]:
    """Its members. Only those of these sizes are read."""
    files = []
    with as_damage(), ExitStack() as stack, open_input(archive.path) as stream:
        for name, (size, opened) in members_of(stream, archive.path, max_size, stack).items():
            files.append(file := File(archive.id + SEPARATOR + name, archive.path + SEPARATOR + name, size))
            file.set_content(
                streamed_digest(opened(), size).tobytes().hex() if size and size in sizes else ""
            )
    return files


def read_archives(
    files: Sequence[File], roots: Sequence[str], max_size: int, context: Context, skip: Skip
) -> dict[File, list[File]]:
    """The members of each archive, unless it is a program's own."""
    sizes, bundles, found = {file.size for file in files}, Bundles(set(roots), hidden=False), {}
    archives = [file for file in files if file.size and is_packed(file.path)]
    archives = [file for file in archives if bundles.is_own(file.path, bundles.of_file(file.path))]
    context.observer.begin("Looking into archives", sum(file.size for file in archives), "B")
    for archive in archives:
        try:
            found[archive] = _unpacked(archive, sizes, max_size)
        except UnreadableError as problem:
            skip(archive, problem)
        context.observer.advance(archive.size)
    return found


def read_contents(
    files: Sequence[File],
    other_sizes: list[int],
    known: np.ndarray,
    shingled: Shingled,
    context: Context,
    skip: Skip,
) -> np.ndarray:
    """Give each file its content. Takes and gives what to remember: sorted rows of a stamp and a digest."""
    numbers, started = np.array([file.number for file in files], np.int64), time.time_ns()
    facts = shingled.corpus.catalog.facts[numbers]
    digests = np.column_stack([facts["digest_low"], facts["digest_high"]])
    digests[facts["state"] != State.CURRENT] = 0
    stamps = np.zeros(len(files), np.uint64)
    for name in SIGNS_OF_CHANGE:  # but not the path, so that a renamed folder is not read again
        stamps = mixed(stamps + facts[name].astype(np.uint64))
    is_known = arrays.contains(known[:, 0], stamps)
    digests[is_known] = known[np.searchsorted(known[:, 0], stamps[is_known]), 1:]

    first_names = arrays.classes_of(facts["device"], facts["inode"], np.where(facts["inode"], 0, numbers))
    own = np.unique(first_names)
    digests[own], failures = learn_digests(numbers[own], digests[own], shingled, context, other_sizes)
    for file, digest in zip(
        files, digests[first_names].astype("<u8").view("V16").ravel().tolist(), strict=True
    ):
        file.set_content(digest.hex() if any(digest) else "")
        if file.number in failures:
            skip(file, failures[file.number])
    # Files that were made in one tick can share a stamp where a file system has no inodes.
    is_sure = digests.any(axis=1) & (facts["changed"] < started - _SETTLED) & (facts["inode"] != 0)
    return np.unique(np.column_stack([stamps, digests])[is_sure], axis=0)
