"""The files inside a zip, a tar or a mail. None is ever written under a name that it gives."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

from lshdedup.errors import Reason, UnreadableError

PACKED = r"\.(?:zip|tar|tgz|tbz2?|txz|tar\.(?:gz|bz2|xz))"
MAIL = r"\.(?:eml|mbox)"
SEPARATOR = "!/"
MOST_MEMBERS = 100_000
MOST_SIZES, _MOST_RATIO = 16, 100  # unpacked: in times --max-size, and beyond that in times its own size


class Member(NamedTuple):
    size: int
    open: Callable[[], Any]


def is_packed(name: str) -> bool:
    return re.search(f"(?i){PACKED}$", name) is not None


def has_members(name: str) -> bool:
    return re.search(f"(?i)(?:{PACKED}|{MAIL})$", name) is not None


@contextmanager
def as_damage() -> Iterator[None]:
    try:
        yield
    except (UnreadableError, MemoryError):
        raise
    except NotImplementedError as error:
        raise UnreadableError(Reason.UNSUPPORTED, f"an archive: {error}; unpack it") from error
    except Exception as error:  # broken input makes parsers fail in more ways than they document
        if isinstance(error, OSError) and error.errno not in (None, 22):  # 22: a seek to before the start
            raise UnreadableError.from_os_error(error) from error
        raise UnreadableError(Reason.DAMAGED, "the archive is cut short or corrupt; get it again") from error


def members_of(stream: IO[bytes], name: str, max_size: int, stack: ExitStack) -> dict[str, Member]:
    """In their stored order, which is the quick one to read them in. They last as long as the `stack`."""
    members: dict[str, Member] = {}
    with as_damage():
        allowed = min(max(max_size, _MOST_RATIO * stream.seek(0, io.SEEK_END)), MOST_SIZES * max_size)
        stream.seek(0)
        kind = _zipped if name.lower().endswith(".zip") else _tarred if is_packed(name) else _attached
        for number, (own, member) in enumerate(kind(stream, name, stack), 1):
            allowed -= member.size
            if number > MOST_MEMBERS:
                raise UnreadableError(
                    Reason.TOO_LARGE, f"an archive of over {MOST_MEMBERS:,} files; unpack it"
                )
            if allowed < 0:
                raise UnreadableError(
                    Reason.TOO_LARGE, "an archive that unpacks to too much; raise --max-size"
                )
            parts = [part for part in re.split(r"[/\\]", own) if part not in ("", ".", "..")]
            own = "/".join(parts).replace(SEPARATOR, "!_/").replace("\0", "") or "unnamed"
            members[f"{number}~{own}" if own in members else own] = member
    return members


def _zipped(stream: IO[bytes], _: str, stack: ExitStack) -> Iterator[tuple[str, Member]]:
    import zipfile

    archive = stack.enter_context(zipfile.ZipFile(stream))
    for each in archive.infolist():
        if each.flag_bits & 1:
            raise UnreadableError(Reason.ENCRYPTED, "the archive needs a password; unpack it")
        if not each.filename.endswith("/"):
            name = each.filename
            if not each.flag_bits & 0x800:  # macOS and Linux write UTF-8 without saying so
                name = name.encode("cp437", "replace").decode(errors="replace")
            yield (
                each.filename if "\ufffd" in name else name,
                Member(each.file_size, partial(archive.open, each)),
            )


def _tarred(stream: IO[bytes], _: str, stack: ExitStack) -> Iterator[tuple[str, Member]]:
    import tarfile

    archive = stack.enter_context(tarfile.open(fileobj=stream))  # noqa: SIM115
    for each in archive:
        if each.isfile():
            yield each.name, Member(each.size, partial(archive.extractfile, each))


def _attached(stream: IO[bytes], name: str, _: ExitStack) -> Iterator[tuple[str, Member]]:
    """Those of a mailbox are in a folder for each mail, by its number."""
    from email import message_from_bytes, policy

    def attachments(start: int, stop: int) -> list[tuple[str, Any]]:
        stream.seek(start)
        parts = message_from_bytes(stream.read(stop - start), policy=policy.default).walk()
        named = ((part.get_filename(), part) for part in parts if not part.is_multipart())
        return [(own, part.get_payload(decode=True)) for own, part in named if own]

    def opened(start: int, stop: int, position: int) -> IO[bytes]:
        return io.BytesIO(attachments(start, stop)[position][1])

    is_mailbox, starts, offset = name.lower().endswith(".mbox"), [0], 0
    for line in stream:
        if is_mailbox and offset and re.match(rb"From .*\d:\d\d|From (?:- ?)?\r?$", line):
            starts.append(offset)
        offset += len(line)
    for number, (start, stop) in enumerate(zip(starts, [*starts[1:], offset], strict=True), 1):
        for position, (own, data) in enumerate(attachments(start, stop)):
            yield f"{number}/" * is_mailbox + own, Member(len(data), partial(opened, start, stop, position))
