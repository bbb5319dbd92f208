"""Every file under the sources, with what it holds and how likely it is to be the copy."""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from lshdedup.results.groups.model import ComparedFile
from lshdedup.results.tidy.bundles import HIDDEN, Bundle, Bundles
from lshdedup.results.tidy.marks import NAMED, TEMPORARY, Mark, file_marks, folded, folder_marks
from lshdedup.sources.files.globs import names_or_holds
from lshdedup.system.paths import is_absolute

NO_BYTES = "0" * 32  # the digest of an empty file
MOST_TRIED = 20  # keepers for one file or bundle, so that many copies do not cost their square


class Rank(NamedTuple):
    """The lower, the likelier to be the original. Marks are counted, so those that two share cancel."""

    preference: int = 0
    temporary: int = 0  # whatever else is marked, it will outlast what is here
    place: int = 0
    name: int = 0


@dataclass(slots=True, eq=False)
class File:
    id: str
    path: str
    size: int
    modified: int = 0
    inode: tuple[int, int] = (0, 0)  # with its device; 0 where the file system has none
    number: int = -1  # in the catalog
    digest: str = ""  # of its bytes, unless no other file can have them
    content: str = ""  # the same for copies
    # Known only for a file that was `placed`:
    rank: Rank = Rank()  # noqa: RUF009
    marks: tuple[str, ...] = ()  # the reasons for its rank
    bundle: Bundle | None = None

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def may_keep(self) -> bool:
        return self.bundle is None or self.bundle.may_keep

    def id_of(self, folder: str) -> str:
        """That of a folder above it."""
        return self.id[: len(folder) - len(self.path)] or "/"

    def matches(self, glob: str) -> bool:
        return names_or_holds(glob)(self.path if is_absolute(glob) else self.id)

    def add(self, mark: Mark) -> None:
        marks = self.marks = (*self.marks, mark.why)
        own = marks.count(NAMED)
        self.rank = Rank(self.rank.preference, marks.count(TEMPORARY), len(marks) - own, own)

    def compared(self) -> ComparedFile:
        bundle = self.bundle.path if self.bundle and self.bundle.what != HIDDEN else None
        return ComparedFile(self.path, self.size, self.digest, bundle=bundle)

    def set_content(self, digest: str) -> None:
        """All that an empty file says is its name."""
        self.digest = digest if self.size else NO_BYTES
        unique = str(self.inode) if self.inode[1] else self.path
        self.content = (digest or unique) if self.size else f"empty {folded(self.name)}"


class Drive:
    """`files` are in the order of their paths, so those of a folder are neighbours."""

    def __init__(
        self, files: Iterable[File], roots: Sequence[str], prefer: Sequence[str], hidden: bool
    ) -> None:
        self.files = sorted(files, key=attrgetter("path"))
        self.by_path = {file.path: file for file in self.files}
        self.roots, self.bundles = set(roots), Bundles(set(roots), hidden)
        self._prefer, self._paths = prefer, list(self.by_path)
        self._neighbours = Counter(file.folder for file in self.files)
        self.by_content: dict[str, list[File]] = {}  # the likeliest keeper first
        self.copies: dict[str, list[File]] = {}  # those that several files have
        for file in self.files:
            self.by_content.setdefault(file.content, []).append(file)
        self._in_series = _series(self.files)
        for content in self.by_content:
            self._rank(content)

    def _rank(self, content: str) -> None:
        if len(files := self.by_content[content]) > 1:
            self.place(files)
            files.sort(key=self._order)
            self.copies[content] = files

    def merge(self, contents: Iterable[str]) -> None:
        """Take some contents for one, as their text is the same."""
        files = [file for content in contents for file in self.by_content.pop(content)]
        common = min(file.digest for file in files)
        for file in files:
            self.copies.pop(file.content, None)
            file.content = common
        self.by_content[common] = files
        self._rank(common)

    def span(self, folder: str) -> range:
        return range(bisect_left(self._paths, folder + "/"), bisect_left(self._paths, folder + "0"))

    def source_of(self, folder: str) -> str:
        """The innermost that it is, or is in. Empty if there is none."""
        while folder and folder not in self.roots:
            folder = folder.rpartition("/")[0]
        return folder or "/" * ("/" in self.roots)

    def sources_of(self, files: Iterable[File]) -> tuple[str, ...]:
        return tuple(filter(None, dict.fromkeys(self.source_of(file.folder) for file in files)))

    def is_own(self, file: File) -> bool:
        return self.bundles.is_own(file.path, file.bundle)

    def idle_preferences(self) -> list[str]:
        return [glob for glob in self._prefer if not any(file.matches(glob) for file in self.files)]

    def place(self, twins: Sequence[File]) -> None:
        """Rank all the files that have one content."""
        for file in twins:
            favoured = (at for at, glob in enumerate(self._prefer) if file.matches(glob))
            file.rank, file.marks = Rank(next(favoured, len(self._prefer))), ()
            file.bundle = self.bundles.of_file(file.path)
        _mark(twins, [(file, mark) for file in twins for mark in folder_marks(file.folder)])
        _mark(
            twins, [(file, mark) for file in twins for mark in file_marks(file.path, self._is_series(file))]
        )

    def _is_series(self, file: File) -> bool:
        """One in a marked folder may lose members, and must not be judged otherwise the next time."""
        return file in self._in_series and file.rank.place <= len(folder_marks(self.source_of(file.folder)))

    def _order(self, file: File) -> tuple[object, ...]:
        """Of two with the same marks, the original is likelier in the fuller folder, and the older."""
        is_tied = file.bundle is not None and not file.bundle.files
        return not file.may_keep, file.rank, is_tied, -self._neighbours[file.folder], file.modified, file.path


def _series(files: Sequence[File]) -> set[File]:
    """As "Chapter (1)" beside "Chapter (2)": their numbers tell them apart, and mark no copy."""
    numbered = defaultdict(list)
    named = {(file.content, file.name) for file in files}
    for file in files:
        plain = re.sub(r" ?\(\d+\)(?=(\.\w+)?$)", "", file.name)
        if plain != file.name and (file.content, plain) not in named:
            numbered[file.folder, plain].append(file)
    return {file for own in numbered.values() if len({each.content for each in own}) > 1 for file in own}


def _mark(twins: Sequence[File], marks: list[tuple[File, Mark]]) -> None:
    """A doubtful mark needs its namesake, in a place that is as good: one in a worse place may leave."""
    for file, mark in marks:
        if not mark.namesakes:
            file.add(mark)
    doubtful, named = [each for each in marks if each[1].namesakes], defaultdict(list)
    for file in sorted(twins, key=attrgetter("rank")) if doubtful else ():
        for name in (path := folded(file.path), *path.split("/")):
            named[name].append((file.rank[:3], file.path + "/"))
    for file, mark, own in [(file, mark, file.rank[:3]) for file, mark in doubtful]:
        others = (twin for name in mark.namesakes for twin in named[name][:MOST_TRIED])
        if any(rank <= own and not path.startswith(mark.path + "/") for rank, path in others):
            file.add(mark)
