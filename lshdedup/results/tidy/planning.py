"""From what was decided to the lines of a plan: all of them, or only the news."""

from collections.abc import Iterable, Iterator, Mapping

from lshdedup.results.tidy.copies import Copies, is_hidden
from lshdedup.results.tidy.drive import Drive, File
from lshdedup.results.tidy.folders import Folders
from lshdedup.results.tidy.model import FolderLine, Plan, TidyGroup
from lshdedup.results.tidy.told import Told


def _size(group: TidyGroup) -> tuple[int, int, str]:
    sizes = [
        sum(group.files[each.id].size for each in members) for members in (group.duplicates, group.spared)
    ]
    return -sizes[0], -sizes[1], group.keep


def _folder_lines(
    drive: Drive,
    copies: Copies,
    archives: Mapping[File, list[File]],
    news: set[File] | None,
    told: Told | None,
) -> Iterator[FolderLine]:
    folders = Folders(drive)
    for line, shared in folders.lines():
        is_news = news is None or 2 * len(news.intersection(shared)) > len(shared)
        if is_news and not all(copies.is_kept(file) for file in shared if file.size and not is_hidden(file)):
            yield line
    for archive, members in archives.items():
        for line, _ in folders.lines_of_archive(archive, members):
            if not told or told.is_news(archive.size, len(members), line.copy[len(archive.id) :]):
                yield line


def plan_of(
    drive: Drive,
    copies: Copies,
    archives: Mapping[File, list[File]],
    versions: Iterable[TidyGroup],
    told: Told | None,
    will_move: bool,
) -> Plan:
    """Nothing moves without a word, even if the owner has heard of it before."""
    news = None
    if told:
        leaving = copies.leaving.keys() if will_move else set()
        news = set(leaving)
        for content, files in drive.copies.items():
            news.update(told.new_copies(content, files, sum(file not in leaving for file in files)))
    lines = sorted(
        _folder_lines(drive, copies, archives, news, told), key=lambda line: (-line.bytes, line.copy)
    )
    in_lines, groups = {name for line in lines for name in line.shared}, []
    for keeper, others in copies.by_keeper():
        if news is not None and keeper not in news:
            others = [file for file in others if file in news]
        # What programs keep twice among their own files is no business of the owner's.
        matters = (file in copies.leaving or file.id in in_lines or drive.is_own(file) for file in others)
        if others and (any(matters) or (drive.is_own(keeper) and (news is None or keeper in news))):
            groups.append(copies.group(keeper, others))
    return Plan(lines, sorted(groups, key=_size), sorted(versions, key=_size))
