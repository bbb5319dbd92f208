"""The hidden names under which outputs are written, and clearing those that killed runs have left."""

import os
import re
import secrets
import shutil
import time
import zlib
from contextlib import suppress

from lshdedup.system.files import is_running, process_space

_DAY = 86_400


def _space() -> str:
    return f"{zlib.crc32(process_space()):08x}"


def partial_name(path: str) -> str:
    """An unused hidden name beside `path`, for what will become it. It says which process writes it."""
    folder, name = os.path.split(path)
    writer = f"lshdedup-{_space()}-{os.getpid()}"
    return os.path.join(folder, f".{name[:40]}.{writer}-{secrets.token_hex(4)}.partial")


def remove_abandoned_beside(path: str) -> None:
    """One whose writer cannot be asked after, on another machine or of an earlier release, gets a day."""
    folder, name = os.path.split(path)
    ours = re.compile(
        rf"\.(?:.+\.lshdedup-(\w{{8}})-(\d{{1,9}})-|{re.escape(name[:40])}\.)[0-9a-f]{{8}}\.partial(?:-ending)?"
    )
    with suppress(OSError), os.scandir(folder) as entries:
        for entry, found in ((entry, found) for entry in entries if (found := ours.fullmatch(entry.name))):
            with suppress(OSError):
                if found[1] == _space() and int(found[2]) != os.getpid():
                    is_abandoned = not is_running(int(found[2]))
                else:
                    is_abandoned = time.time() - entry.stat().st_mtime > _DAY
                if is_abandoned:
                    (shutil.rmtree if entry.is_dir(follow_symlinks=False) else os.unlink)(entry.path)
