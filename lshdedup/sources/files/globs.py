"""The globs of `--include`, `--exclude` and `--prefer`."""

import fnmatch
import os
import re
from collections.abc import Callable
from functools import lru_cache
from unicodedata import normalize

from lshdedup.system.paths import as_matched, is_absolute, slashed


@lru_cache
def glob_matcher(globs: tuple[str, ...]) -> Callable[[str], bool]:
    """Whether a glob matches a path, or its end from any folder on. `*` matches slashes too."""
    globs = tuple(map(as_matched, globs))
    endings = (re.sub(r"^(\./|\*\*/)+", "", glob).replace("/**/", "/*").rstrip("/") for glob in globs)
    pattern = re.compile("|".join(f"(?s:.*/)?{fnmatch.translate(ending)}" for ending in endings) or "(?!)")
    return lambda path: pattern.match(as_matched(path)) is not None


@lru_cache
def names_or_holds(glob: str) -> Callable[[str], bool]:
    """Whether a glob matches a path or a folder above it, however either composes its accents."""
    glob = normalize("NFC", slashed(glob))
    matches = glob_matcher((glob, glob.rstrip("/") + "/*"))
    return lambda path: matches(normalize("NFC", path))


@lru_cache
def with_contents(globs: tuple[str, ...]) -> tuple[str, ...]:
    """A plain name stands for what a folder of that name holds too. `*.js` does not, for all of chart.js/."""
    names = (
        glob.rstrip("/")
        for glob in map(slashed, globs)
        if glob.endswith("/") or not re.search(r"[*?[][^/]*$", glob)
    )
    return (*globs, *(f"{name}/*" for name in names))


def matches_below(globs: tuple[str, ...], name: bytes, root_length: int) -> bool:
    """Globs see a path from the source down. With a slash they also see it as printed, or in full."""
    with_slash = tuple(
        glob for glob in map(slashed, globs) if "/" in glob.rstrip("/") and not glob.startswith("*")
    )
    absolute = tuple(glob for glob in with_slash if is_absolute(glob))
    return (
        glob_matcher(globs)(os.fsdecode(name[root_length:]))
        or glob_matcher(with_slash)(os.fsdecode(name))
        or (bool(absolute) and glob_matcher(absolute)(os.fsdecode(os.path.abspath(name))))
    )
