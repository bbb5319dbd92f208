"""Which folders repeat others, by content.

A few of a folder's files propose the folders of their likeliest keepers, and only the best of those are
counted in full. So neither many folders nor many copies of a file cost their square.
"""

import os
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import groupby, islice

from lshdedup.results.quarantine.checks import leaves_of
from lshdedup.results.tidy.bundles import LITTER
from lshdedup.results.tidy.drive import Drive, File
from lshdedup.results.tidy.marks import folded
from lshdedup.results.tidy.model import FolderLine
from lshdedup.system.paths import slashed

_SAMPLED, _KEEPERS_EACH, _COUNTED = 12, 4, 4


def _parent(folder: str) -> str:
    return folder.rpartition("/")[0]


def _is_within(path: str, folder: str) -> bool:
    return f"{path}/".startswith(f"{folder}/")


def _is_most(some: Sequence[File], files: Sequence[File]) -> bool:
    """One file alone is a copy, and not a copied folder."""
    sizes = [sum(file.size for file in each) for each in (some, files)]
    several = len({file.content for file in some if file.size}) > 1
    return several and 2 * len(some) > len(files) and 2 * sizes[0] > sizes[1]


def _subfolders(folder: str, files: list[File]) -> list[tuple[str, list[File]]]:
    by_start = groupby(files, lambda file: file.path[: file.path.find("/", len(folder) + 1) + 1])
    return [(start[:-1], list(own)) for start, own in by_start if start]


class Folders:
    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self._paths = {
            content: sorted(file.path for file in files) for content, files in drive.copies.items()
        }

    def lines(self) -> Iterator[tuple[FolderLine, list[File]]]:
        """Each with the copy's shared files."""
        drive = self._drive
        for root in sorted(drive.roots):
            if root == "/" or not drive.source_of(_parent(root)):
                span = drive.span(top := root.rstrip("/"))
                yield from self._lines_in(top, drive.files[span.start : span.stop], is_packed=False)

    def lines_of_archive(self, archive: File, members: list[File]) -> Iterator[tuple[FolderLine, list[File]]]:
        for file in members:
            if file.content not in self._paths and (loose := self._drive.by_content.get(file.content)):
                self._drive.place(loose)
                self._paths[file.content] = [loose[0].path]
        return self._lines_in(archive.path + "!", sorted(members, key=lambda file: file.path), is_packed=True)

    def _lines_in(
        self, top: str, files: list[File], is_packed: bool
    ) -> Iterator[tuple[FolderLine, list[File]]]:
        waiting = [(top, [file for file in files if not LITTER.fullmatch(file.name)])]
        while waiting:
            folder, files = waiting.pop()
            twinned = [file for file in files if file.content in self._paths]
            if len(twinned) < 2:
                continue
            if _is_most(twinned, files) and (found := self._keeper(folder, files, twinned, is_packed)):
                yield self._line(folder, files, *found, is_packed), found[1]
            elif is_packed or not self._drive.bundles.of_folder(folder) or self._drive.is_own(twinned[0]):
                waiting += _subfolders(folder, files)

    def _held(self, folder: str, files: Sequence[File]) -> list[File]:
        start, found = folder + "/", []
        for file in files:
            paths = self._paths[file.content]
            if (at := bisect_left(paths, start)) < len(paths) and paths[at].startswith(start):
                found.append(file)
        return found

    def _standing(self, folder: str) -> tuple[int, int, str]:
        """Among folders with the same marks, the fuller and the older keeps."""
        span = self._drive.span(folder)
        return -len(span), self._drive.files[span.start].modified, folder

    def _proposed(self, folder: str, sample: list[File], is_packed: bool) -> dict[str, tuple[int, ...]]:
        """Folders that may keep this one, each with the rank of the files that it would keep."""
        proposed: dict[str, tuple[int, ...]] = {}
        own = (min(file.rank[:3] for file in sample), None if is_packed else self._standing(folder))
        for file in sample:
            twins = (
                each for each in self._drive.by_content[file.content] if not _is_within(each.path, folder)
            )
            for twin in islice(twins, _KEEPERS_EACH):
                rank = twin.rank[:3]
                for other in (
                    self._above(twin.path, folder, is_packed) if twin.may_keep or file.bundle else ()
                ):
                    if is_packed or (rank, self._standing(other)) < own:
                        proposed[other] = min(rank, proposed.get(other, rank))
        return proposed

    def _above(self, path: str, copy: str, is_packed: bool) -> Iterator[str]:
        """An archive may have been unpacked right where it is. A folder is no copy of its parent."""
        while (
            (path := _parent(path))
            and self._drive.source_of(path)
            and (is_packed or not _is_within(copy, path))
        ):
            yield path

    def _keeper(
        self, folder: str, files: list[File], twinned: list[File], is_packed: bool
    ) -> tuple[str, list[File]] | None:
        full = [file for file in twinned if file.size]
        sample = [
            *full[:: len(full) // _SAMPLED + 1],
            min(full, key=lambda file: len(self._paths[file.content])),
        ]
        proposed = self._proposed(folder, sample, is_packed)
        hits = {other: len(self._held(other, sample)) for other in proposed}
        likely = [other for other in proposed if 3 * hits[other] > len(sample)]
        likely.sort(
            key=lambda other: (proposed[other], -hits[other], -other.count("/"), self._standing(other))
        )
        for keeper in likely[:_COUNTED]:
            shared = self._held(keeper, twinned)
            if not _is_most(shared, files):
                continue
            if len(shared) < len(twinned) and self._has_another_keeper(folder, files, set(shared)):
                break
            if (
                is_packed
                or (inner := slashed(os.path.commonpath([shared[0].folder, shared[-1].folder]))) == folder
            ):
                return keeper, shared
            # All that is shared lies further down, so this is the copy only if the keeper is laid out alike.
            outer = keeper.rsplit("/", inner.count("/", len(folder)))[0]
            if outer in self._above(keeper, folder, is_packed):
                is_alike = folded(keeper).endswith(folded(inner[len(folder) :]))
                if is_alike or self._is_all(outer, shared):
                    return outer, self._held(outer, twinned)
            break
        return None

    def _has_another_keeper(self, folder: str, files: list[File], held: set[File]) -> bool:
        """For a subfolder. A backup of several folders is no copy of the largest."""

        def is_elsewhere(file: File) -> bool:
            paths = self._paths.get(file.content, [folder])
            return file not in held and not (_is_within(paths[0], folder) and _is_within(paths[-1], folder))

        return any(_is_most([*filter(is_elsewhere, own)], own) for _, own in _subfolders(folder, files))

    def _is_all(self, keeper: str, shared: list[File]) -> bool:
        contents, files = (
            {file.content for file in shared},
            map(self._drive.files.__getitem__, self._drive.span(keeper)),
        )
        return all(file.content in contents or LITTER.fullmatch(file.name) for file in files)

    def _line(
        self, folder: str, files: list[File], keeper: str, shared: list[File], is_packed: bool
    ) -> FolderLine:
        name, held = files[0].id_of(folder), set(shared)
        own = [file.id for file in files if file not in held]
        own += [] if is_packed else [name + path[len(folder) :] for path in self._unseen(folder, keeper)]
        relation = "overlapping" if own else "identical" if self._is_all(keeper, shared) else "contained"
        kept = self._drive.files[self._drive.span(keeper).start].id_of(keeper)
        name = name.removesuffix("!") if is_packed and "!/" not in name else name
        size = sum(file.size for file in shared)
        return FolderLine(kept, name, relation, size, tuple(file.id for file in shared), tuple(sorted(own)))

    def _unseen(self, folder: str, keeper: str) -> Iterator[str]:
        """What was left out or could not be listed. Someone may delete a folder for being called a copy."""
        for path in leaves_of(folder):
            if not (
                path in self._drive.by_path or path.endswith("/") or LITTER.fullmatch(os.path.basename(path))
            ):
                links = [
                    os.readlink(each) for each in (path, keeper + path[len(folder) :]) if os.path.islink(each)
                ]
                if len(links) < 2 or links[0] != links[1]:
                    yield path
