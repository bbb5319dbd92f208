"""The globs of `--include`, `--exclude` and `--prefer`."""

import fnmatch
import os
import re
from collections.abc import Callable
from functools import lru_cache


@lru_cache
def glob_matcher(globs: tuple[str, ...]) -> Callable[[str], bool]:
    """Whether a glob matches a path, or its end from any folder on. `*` matches slashes too."""
    endings = (re.sub(r"^(\./|\*\*/)+", "", glob).replace("/**/", "/*").rstrip("/") for glob in globs)
    pattern = re.compile("|".join(f"(?s:.*/)?{fnmatch.translate(ending)}" for ending in endings) or "(?!)")
    return lambda path: pattern.match(path) is not None


def matches_below(globs: tuple[str, ...], name: bytes, root_length: int) -> bool:
    """Globs see a path from the source down, and also as it is printed if they have a slash."""
    with_slash = tuple(glob for glob in globs if "/" in glob.rstrip("/") and not glob.startswith("*"))
    return glob_matcher(globs)(os.fsdecode(name[root_length:])) or glob_matcher(with_slash)(os.fsdecode(name))
