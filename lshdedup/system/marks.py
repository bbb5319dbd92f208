"""What Windows and macOS note of a file apart from its name. Linux has no such marks, and is never asked."""

import os
import stat
import sys
from contextlib import suppress
from typing import Any

IN_THE_CLOUD = "only its name is on this disk; download it to have it read"

_JUNCTION = 0xA000_0003
_RECALL_ON_DATA_ACCESS, _SF_DATALESS = 0x40_0000, 0x4000_0000


def are_kept() -> bool:
    return sys.platform != "linux"


def _has(file: Any, attributes: int, flags: int) -> bool:
    """`file` is a path, or an entry of a folder, which remembers the answer."""
    with suppress(OSError):  # whoever reads it will say why
        status = file.stat(follow_symlinks=False) if hasattr(file, "is_dir") else os.stat(file)
        marked = (
            getattr(status, "st_file_attributes", 0) & attributes | getattr(status, "st_flags", 0) & flags
        )
        return bool(marked)
    return False


def is_hidden(file: Any) -> bool:
    return _has(file, stat.FILE_ATTRIBUTE_HIDDEN, stat.UF_HIDDEN)


def is_placeholder(file: Any) -> bool:
    """Whether reading it would download it, as from OneDrive or iCloud."""
    return _has(file, stat.FILE_ATTRIBUTE_OFFLINE | _RECALL_ON_DATA_ACCESS, _SF_DATALESS)


def is_link(file: os.DirEntry[Any] | str) -> bool:
    """A symbolic link, or a junction, which Python takes for a folder."""
    if sys.platform == "win32":
        with suppress(OSError):
            status = os.lstat(file) if isinstance(file, str) else file.stat(follow_symlinks=False)
            if status.st_reparse_tag == _JUNCTION:
                return True
    return os.path.islink(file) if isinstance(file, str) else file.is_symlink()
