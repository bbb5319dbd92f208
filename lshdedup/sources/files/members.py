"""Listing what is in an archive, and in the archives in that."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.formats import too_large
from lshdedup.storage import place_at
from lshdedup.storage.archive import MOST_MEMBERS, MOST_SIZES, SEPARATOR, as_damage, has_members, members_of

MOST_DEPTH = 3


def listed_members(
    path: str, max_size: int, is_wanted: Callable[[str], bool]
) -> Iterator[tuple[str, int | UnreadableError]]:
    """What follows the archive's name in that of each, with its size or why it cannot be read."""
    waiting, count, room = deque([""]), 0, MOST_SIZES * max_size
    while waiting:
        inner = waiting.popleft()
        try:
            if inner.count(SEPARATOR) >= MOST_DEPTH:
                raise UnreadableError(Reason.TOO_LARGE, f"an archive within {MOST_DEPTH} others; unpack it")
            with as_damage(), ExitStack() as stack, place_at(path + inner).open() as stream:
                members = members_of(stream, path + inner, max_size, stack)
            count, room = count + len(members), room - sum(each.size for each in members.values())
            if count > MOST_MEMBERS or room < 0:
                waiting.clear()
                raise UnreadableError(
                    Reason.TOO_LARGE, "the archives in its archive hold too much; unpack it"
                )
        except UnreadableError as problem:
            yield inner, problem
            continue
        for own, (size, _) in members.items():
            if is_wanted(name := inner + SEPARATOR + own):
                yield name, size if size <= max_size else too_large(max_size)
                waiting += [name] * (size <= max_size and has_members(own))
