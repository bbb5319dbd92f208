"""Which files in a folder were moved there by `quarantine`, so that a search can pass over just those.

`results/quarantine/journal.py` writes the journal. This reads only where each file went.
"""

import json
import os
import posixpath

from lshdedup.errors import Reason, UnreadableError
from lshdedup.system.marks import is_link

JOURNAL_NAME = ".lshdedup-quarantine.jsonl"
JOURNAL_FORMAT, JOURNAL_VERSION = "lshdedup-quarantine", 1
_OWN_NAMES_START = b".lshdedup-"  # the journal, the lock, and a copy that was cut short


def held_in(folder: bytes) -> set[bytes]:
    """The paths of the files that are in a quarantine, or on their way in or out."""
    held: set[bytes] = set()
    try:
        with open(posixpath.join(folder, JOURNAL_NAME.encode()), "rb") as stream:
            for line in stream:
                if line.endswith(b"\n") and line.strip():  # a crash may have cut the last one short
                    _follow(json.loads(line), folder, held)
    except OSError as error:
        reason = UnreadableError.from_os_error(error).reason
        raise UnreadableError(reason, f"a quarantine, whose {JOURNAL_NAME} cannot be read") from error
    except (ValueError, RecursionError):
        detail = f"a quarantine, whose {JOURNAL_NAME} is damaged or from a newer lshdedup"
        raise UnreadableError(Reason.DAMAGED, detail) from None
    return held


def _follow(line: object, folder: bytes, held: set[bytes]) -> None:
    match line:
        case {"state": "restored", "target": str(target)}:
            held.discard(posixpath.join(folder, os.fsencode(target)))
        case {"state": str(), "target": str(target)}:
            held.add(posixpath.join(folder, os.fsencode(target)))
        case {"format": name, "version": int(version)} if name == JOURNAL_FORMAT:
            if version > JOURNAL_VERSION:
                raise ValueError(line)
        case _:
            raise ValueError(line)


def has_other_files(folder: bytes, held: set[bytes], hidden: bool) -> bool:
    """Whether a quarantine has more in it than what it holds. A folder that cannot be listed may have."""
    passed_over = _OWN_NAMES_START if hidden else b"."
    folders = [folder]
    while folders:
        try:
            with os.scandir(posixpath.join(folders.pop(), b"")) as entries:
                for entry in entries:
                    if entry.name.startswith(passed_over) or entry.path in held:
                        continue
                    if is_link(entry) or not entry.is_dir():
                        return True
                    folders.append(entry.path)
        except OSError:
            return True
    return False
