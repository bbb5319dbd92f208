"""What earlier reviews say of a drive's files, which are mostly no documents for `Decisions` to follow."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from lshdedup.results.decisions.file import kept_line
from lshdedup.results.groups.model import Group
from lshdedup.results.tidy.drive import Drive, File
from lshdedup.results.tidy.model import Plan


def _key(digest: str | None) -> int:
    return int((digest or "0")[:16], 16) | 1  # as `--accept` writes it


def accepted(plan: Plan, drive: Drive) -> Iterator[bytes]:
    """A line for each group. It has all copies of its members, so that a further one stands out."""
    for group in (*plan.copies, *plan.versions):
        contents = {drive.by_path[file.path].content for file in group.files.values()}
        files = (file for content in contents for file in drive.by_content[content])
        yield kept_line((file.id, f"{_key(file.digest):016x}") for file in files)


class Decided:
    def __init__(self, groups: Iterable[Group], files: Sequence[File]) -> None:
        self.going: dict[File, File] = {}  # each with the keeper that was chosen
        self.staying: set[File] = set()
        self._kept_in: dict[File, set[int]] = defaultdict(set)  # lines, by number
        self._named_in: dict[File, set[int]] = defaultdict(set)
        holders: dict[int, dict[str, File]] = defaultdict(dict)
        for file in files:
            if file.digest:
                holders[_key(file.digest)][file.id] = file
        for number, group in enumerate(groups):
            going, staying = (
                dict.fromkeys(each.id for each in own) for own in (group.duplicates, group.kept)
            )
            keys = {id: _key(group.digest(id)) for id in (group.keep, *staying, *going, *group.files)}
            others = {
                key: (file for id, file in holders[key].items() if id not in keys) for key in keys.values()
            }
            # A renamed file stays by an old decision, but never goes by one: it may be a further copy.
            found = {
                id: own
                for id, key in keys.items()
                if (own := holders[key].get(id) or (None if id in going else next(others[key], None)))
            }
            for id, file in found.items():
                self._named_in[file].add(number)
                if id in going and group.keep in found:
                    self.going[file] = found[group.keep]
                    self.staying.discard(file)
                    self._kept_in.pop(file, None)
                elif id == group.keep or id in staying:
                    self.going.pop(file, None)
                    self.staying.add(file)
                    self._kept_in[file].update([number] * (id != group.keep))

    def are_kept(self, a: File, b: File) -> bool:
        """Whether someone has seen these two together, and kept both."""
        sides = ((a, b), (b, a)) if a in self._named_in else ()
        return any(self._kept_in[one] & self._named_in[other] for one, other in sides)
