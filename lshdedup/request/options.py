"""The options that a caller gives: their names and types, and the checks that need no index."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from lshdedup.errors import UsageError
from lshdedup.request.settings import (
    PLAN_OPTIONS,
    SIZES,
    Path,
    Reading,
    Resources,
    Target,
    flag,
    require_web_extra,
    updated,
)


class Options(TypedDict, total=False):
    """The command line's options under their Python names. What is left out, or None, is not given."""

    threshold: float | None
    max_distance: float | None
    contained: bool | None
    recall: float | None
    hashes: int | None
    bands: int | None
    rows: int | None
    construction: str | None
    seed: int | None
    sketch: str | None
    metric: str | None
    shingle: str | None
    hex: bool | None
    min_words: int | None
    ignore: Path | Sequence[Path] | None
    read_as: str | None
    text_fields: Sequence[str] | None
    id_field: str | None
    against_text_fields: Sequence[str] | None
    against_id_field: str | None
    set_field: str | None
    vector_field: str | None
    sheet: str | None
    encoding: str | None
    max_size: int | str | None
    extract_timeout: float | None
    extract_with: Sequence[str] | None
    main_content: bool | None
    include: Sequence[str] | None
    exclude: Sequence[str] | None
    hidden: bool | None
    follow_links: bool | None
    jobs: int | None
    memory: int | str | None
    scratch: Path | None
    scheduler: str | None
    wait: bool | None


def _parse_size(name: str, size: int | str) -> int:
    """Bytes, from a number of them or from text such as 500MB or 1.5G."""
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(?:([kmgt])i?)?b?", str(size).strip().lower())
    if not match:
        raise UsageError(f"{flag(name)} must be a size such as 500MB or 2GB, not {size!r}.")
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))


def given_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, in the types that settings hold. Refuses any that is wrong by itself."""
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option {min(unknown)!r}; there are: {', '.join(Options.__annotations__)}")
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & {"text_fields", "against_text_fields", "include", "exclude", "extract_with"}:
        given[name] = (given[name],) if isinstance(given[name], str) else tuple(map(str, given[name]))
        if not given[name]:
            del given[name]
    if isinstance(ignore := given.pop("ignore", ()), str | os.PathLike):
        ignore = [ignore]
    if ignore := tuple(map(os.fsdecode, ignore)):
        given["ignore"] = ignore
    for name in given.keys() & SIZES:
        given[name] = _parse_size(name, given[name])
    if "extract_with" in given:
        given["may_run_commands"] = True
    if given.get("main_content"):
        require_web_extra()
    if given.get("contained") and (idle := given.keys() & {*PLAN_OPTIONS, "hashes", "sketch"}):
        raise UsageError(f"--contained uses no signatures, so {flag(min(idle))} cannot apply. Leave one out.")
    if "scratch" in given:
        given["scratch"] = os.fspath(given["scratch"])
    for settings in (Reading(), Target(), Resources()):
        updated(settings, given)  # type: ignore[type-var]
    return given
