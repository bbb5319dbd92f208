"""What a shell and a terminal do for a program, where those of Windows do not."""

import os
import re
import shlex
import sys
from collections.abc import Iterable
from typing import Any

from lshdedup.system.paths import slashed


def use_utf8_and_line_feeds() -> None:
    """In pipes and files too, whatever the code page."""
    if sys.platform == "win32":
        import colorama  # Click's and tqdm's

        stream: Any
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
        colorama.just_fix_windows_console()


def typed_path(word: str) -> str:
    if sys.platform == "win32" and re.match(r"~(?:[/\\]|$)", word):
        word = os.path.expanduser(word)
    return slashed(word)


def expanded(path: str) -> list[str]:
    """No name on Windows has `*` or `?` in it, but many have brackets."""
    if sys.platform == "win32" and re.search(r"[*?]", path) and "://" not in path:
        from glob import glob

        return sorted(map(slashed, glob(path.replace("[", "[[]"), recursive=True))) or [path]
    return [path]


def split(command: str) -> list[str]:
    words = shlex.shlex(command, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if sys.platform == "win32":
        words.escape = ""  # a backslash is part of a path
    return list(words)


def quoted(word: str) -> str:
    """On Windows, for PowerShell, and for cmd.exe too wherever one spelling serves both."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w/.:=+-]+", word):
        return word
    if re.search(r'[$%!`"“-„]|\\$', word):
        return "'" + re.sub("['‘-‛]", r"\g<0>\g<0>", word) + "'"
    return f'"{word}"'


def joined(words: Iterable[str]) -> str:
    return " ".join(map(quoted, words))


def in_folder(quoted_folder: str, command: str) -> str:
    if sys.platform == "win32":  # the PowerShell that comes with it has no &&
        return f"cd -LiteralPath {quoted_folder} -ErrorAction Stop; {command}"
    return f"cd {quoted_folder} && {command}"


def reads_arguments_as_code(program: str) -> bool:
    return (
        sys.platform == "win32"
        and re.search(r"(?i)(?:\bcmd(?:\.exe)?|\.bat|\.cmd)[. ]*$", program) is not None
    )
