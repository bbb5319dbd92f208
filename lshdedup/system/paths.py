"""How systems spell paths. Within lshdedup, and in all that it stores, `/` is between the parts."""

import os
import posixpath
import re
import sys
from contextlib import suppress
from unicodedata import normalize

_DRIVE = re.compile(r"[A-Za-z]:[/\\]")
_VERBATIM = re.compile(r"^//\?/(?:(?=[A-Za-z]:)|UNC(/))")
_MAXPATHLEN = 1024  # of macOS


def slashed(path: str) -> str:
    """Windows takes `C:/a/b` and `//server/share/b` too."""
    return path if os.sep == "/" else _VERBATIM.sub(r"\1\1", path.replace(os.sep, "/"))


def real_path(path: str | bytes | os.PathLike[str]) -> str:
    """Absolute, with no links, and with its folders spelled as the disk has them."""
    try:
        real = slashed(os.path.realpath(text := os.fsdecode(path)))
    except OSError:  # not every file system can tell Windows a final name
        folder, name = os.path.split(os.path.abspath(text))
        if sys.platform != "win32" or not name:
            raise
        return posixpath.join(real_path(folder), name)
    return _as_on_disk(real) if sys.platform == "darwin" else real


def _as_on_disk(path: str) -> str:
    """macOS takes any case, and accents composed or not. Only a folder is sure to have just one name."""
    import fcntl

    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            answer = fcntl.fcntl(descriptor, vars(fcntl)["F_GETPATH"], bytes(_MAXPATHLEN))
        finally:
            os.close(descriptor)
        return os.fsdecode(answer.partition(b"\0")[0])
    folder, name = os.path.split(path)
    return os.path.join(_as_on_disk(folder), name) if name else path


def is_absolute(path: str) -> bool:
    """On any system: what one has written, another may read."""
    return path.startswith("/") or _DRIVE.match(path) is not None


def without_root(path: str) -> str:
    """What is left to put below another folder: no drive, and no `..` that would lead out."""
    drive, rest = os.path.splitdrive(path)
    return posixpath.normpath("/" + slashed(f"{drive.replace(':', '')}/{rest}").lstrip("/"))[1:]


def as_matched(text: str) -> str:
    """A glob or a path, without the differences that this system's file names ignore."""
    if sys.platform == "win32":
        return normalize("NFC", slashed(text)).lower()
    return normalize("NFC", text) if sys.platform == "darwin" else text


def is_device(path: str) -> bool:
    return path.startswith("/dev/") or path.lower() == os.devnull
