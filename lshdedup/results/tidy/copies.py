"""Which copies are sure, and so may move."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

from lshdedup.results.tidy.bundles import HIDDEN, LITTER, Bundle
from lshdedup.results.tidy.decided import Decided
from lshdedup.results.tidy.drive import MOST_TRIED, Drive, File
from lshdedup.results.tidy.marks import NAMED
from lshdedup.results.tidy.model import Member, TidyGroup
from lshdedup.storage.archive import is_packed

UNSURE, ARCHIVE = "both may be in use", "tidy never moves an archive"


def is_hidden(file: File) -> bool:
    return file.bundle is not None and file.bundle.what == HIDDEN


def _follows(file: File) -> bool:
    """Whether it moves only as a part of its folder."""
    return is_hidden(file) or not (file.size or file.bundle)


class Copies:
    """`leaving` has each sure copy with its keeper, which stays."""

    def __init__(self, drive: Drive, linked: Collection[str], decided: Decided) -> None:
        """`linked` are the paths that symbolic links lead to."""
        self._drive, self._linked, self._decided = drive, linked, decided
        self._names = Counter(
            file.inode for files in drive.copies.values() for file in files if file.inode[1]
        )
        self.leaving: dict[File, File] = {}
        for file, keeper in decided.going.items():
            is_free = file.size and not (file.bundle or self._obstacle(file) or keeper in decided.going)
            if is_free and file.content == keeper.content:
                self.leaving[file] = keeper
        self._choose_bundles()
        for files in drive.copies.values():
            keeper = next(file for file in files if file not in self.leaving)
            # Of two equally good keepers with the same text, a copy gets the one with its very bytes.
            equals = (each for each in files if each.rank == keeper.rank and each.may_keep)
            by_digest = {each.digest: each for each in [*equals][::-1] if each not in self.leaving}
            for file in files:
                if file.size and not file.bundle and file.rank > keeper.rank and not self._obstacle(file):
                    self.leaving.setdefault(file, by_digest.get(file.digest, keeper))
        followers = dict(self._followers())
        self.leaving |= {
            file: keeper
            for file, keeper in followers.items()
            if not (keeper in followers or keeper in self.leaving)
        }

    def _obstacle(self, file: File) -> str | None:
        if file in self._decided.staying:
            return "you chose to keep it"
        if is_packed(file.name):
            return ARCHIVE
        if file.path in self._linked:
            return "a symbolic link leads to it"
        return "it has another name, a hard link" if self._names[file.inode] > 1 else None

    def _choose_bundles(self) -> None:
        """One goes if a single other has every one of its files, with the same bytes and in the same part."""
        parts: dict[Bundle, dict[tuple[str, str], File]] = defaultdict(dict)
        for files in self._drive.copies.values():
            for file in files:
                if file.bundle and not is_hidden(file):
                    parts[file.bundle][file.bundle.part(file.path), file.digest] = file
        ranks = {bundle: min(file.rank for file in own.values()) for bundle, own in parts.items()}
        holders: dict[tuple[str, str], list[Bundle]] = defaultdict(list)
        for bundle in sorted(parts, key=lambda each: (ranks[each], each.path)):
            own = parts[bundle]
            tried = min((holders[part] for part in own), key=len)[:MOST_TRIED]
            better = (parts[each] for each in tried if ranks[each] < ranks[bundle])
            kept = next((other for other in better if own.keys() <= other.keys()), None)
            free = {file.path for file in own.values() if kept and not self._obstacle(file)}
            if kept and len(free) == len(own) and free.issuperset(bundle.paths()):
                self.leaving |= {file: kept[part] for part, file in own.items()}
            else:
                for part in own:
                    holders[part].append(bundle)

    def _followers(self) -> Iterator[tuple[File, File]]:
        """Empty and hidden files go with all else in their folder, if the keeper's has the same."""
        drive, by_folder = self._drive, defaultdict(list)
        for file, keeper in self.leaving.items():
            own = drive.by_path.get(f"{file.folder}/._{file.name}")  # where macOS keeps its labels
            if own and not file.bundle and (other := self._twin(own, f"{keeper.folder}/._{keeper.name}")):
                yield own, other
        leaders: dict[str, File] = {}  # a sure copy in each folder, at any depth
        for file in self.leaving:
            folder = file.folder
            while folder and folder not in leaders:
                leaders[folder], folder = file, folder.rpartition("/")[0]
        for file in drive.files if leaders else ():
            if file not in self.leaving:
                folder = file.folder
                while folder and folder not in leaders:
                    folder = folder.rpartition("/")[0]
                by_folder[folder].append(file)
        blocked = {""}
        for folder in sorted(by_folder, reverse=True):  # inner ones first
            pairs = (
                [] if folder in blocked else list(self._beside(folder, leaders[folder], by_folder[folder]))
            )
            if pairs and all(keeper or LITTER.fullmatch(file.name) for file, keeper in pairs):
                yield from ((file, keeper) for file, keeper in pairs if keeper)
                continue
            while folder:
                blocked.add(folder := folder.rpartition("/")[0])

    def _beside(self, folder: str, leader: File, files: list[File]) -> Iterator[tuple[File, File | None]]:
        other = self.leaving[leader].path.rsplit("/", leader.path.count("/", len(folder)))[0]
        for file in files:
            yield file, self._twin(file, other + file.path[len(folder) :])

    def _twin(self, file: File, path: str) -> File | None:
        twin = self._drive.by_path.get(path)
        is_same = twin and twin is not file and twin.content == file.content
        return twin if is_same and _follows(file) and not self._obstacle(file) else None

    def _why_it_goes(self, file: File, keeper: File) -> str:
        if self._decided.going.get(file) is keeper:
            return "you decided so"
        if _follows(file):
            return "goes with its folder" if not file.name.startswith("._") else "goes with its file"
        if file.rank.preference > keeper.rank.preference:
            return "its keeper is preferred"
        return next(iter(Counter(file.marks) - Counter(keeper.marks)), NAMED)

    def _why_it_stays(self, file: File) -> str:
        return f"part of {file.bundle.what}" if file.bundle else self._obstacle(file) or UNSURE

    def group(self, keeper: File, others: Sequence[File]) -> TidyGroup:
        duplicates, spared = list[Member](), list[Member]()
        for file in others:
            goes = file in self.leaving
            why = self._why_it_goes(file, keeper) if goes else self._why_it_stays(file)
            relation = "identical" if file.digest == keeper.digest else "same-text"
            (duplicates if goes else spared).append(Member(file.id, 1.0, relation=relation, why=why))
        files = {file.id: file.compared() for file in (keeper, *others)}
        return TidyGroup(
            keeper.id, tuple(duplicates), files, tuple(spared), self._drive.sources_of([keeper, *others])
        )

    def is_kept(self, file: File) -> bool:
        """Whether someone chose to keep it beside the likeliest other copy."""
        others = (each for each in self._drive.by_content[file.content] if each is not file)
        return self._decided.are_kept(file, next((each for each in others if each not in self.leaving), file))

    def by_keeper(self) -> Iterator[tuple[File, list[File]]]:
        """Each keeper with its copies, sure or not. Two names of one file are no copies."""
        for files in self._drive.copies.values():
            staying = [file for file in files if not (file in self.leaving or _follows(file))]
            groups: dict[File, list[File]] = defaultdict(list)
            for file in files:
                if file in self.leaving:
                    groups[self.leaving[file]].append(file)
            for file in staying[1:]:
                if (
                    file.size
                    and (file.inode != staying[0].inode or not file.inode[1])
                    and not self.is_kept(file)
                ):
                    groups[staying[0]].append(file)
            yield from groups.items()
