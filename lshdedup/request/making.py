"""From a caller's keywords, and from what an index remembers, to a checked request."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lshdedup.errors import LshdedupError
from lshdedup.request.conflicts import checked
from lshdedup.request.model import Request, Settings
from lshdedup.request.option import Given, Origin
from lshdedup.request.options import OPTIONS
from lshdedup.request.settings import USUAL_KEEP, Scheme, Target, flag, require_web_extra

READY = "_request"  # the keyword under which the command line hands over the request that it has made
_FIXED = ("metric", "shingle", "hex", "min_words", "each_field")  # for the life of an index


def request_of(command: str, options: Mapping[str, Any], **named: Any) -> Request:
    """From a function's `**options`, and the options that it names itself."""
    if READY in options:
        ready: Request = options[READY]
        return ready
    general = [name for name, option in OPTIONS.items() if not option.is_named]
    if unknown := options.keys() - general:
        raise TypeError(f"unknown option {min(unknown)!r}; there are: {', '.join(general)}")
    values = {**options, **named}
    return request_from(command, {name: Given(values[name], Origin.ASKED) for name in values})


def request_from(command: str, values: Mapping[str, Given]) -> Request:
    given = {
        name: Given(taken, origin)
        for name, (value, origin) in values.items()
        if value is not USUAL_KEEP and (taken := OPTIONS[name].taken(value)) is not None
    }
    request = Request(given, command)
    if request.extract_with:
        request = request.having(may_run_commands=True)
    if request.into:  # a split keeps whole chains together, and extras hide no leak
        request = request.having(linkage="connected", text_only=True)
    if request.main_content:
        require_web_extra()
    return remembering(request, Scheme(), Target(), is_empty=True)


def extended(request: Request, command: str, **named: Any) -> Request:
    """For a call on an open search or index, which has rules or options of its own."""
    return checked(replace(request.having(Origin.ASKED, **named), command=command))


def remembering(
    request: Request, scheme: Scheme, target: Target, is_empty: bool, has_arrays: bool = False
) -> Request:
    """With an index's settings where the request says nothing. Only an empty one may change its scheme."""
    is_vectors = request.asks_for("vector_field") or request.metric == "euclidean" or has_arrays
    content = "set" if request.asks_for("set_field") else "vector" if is_vectors else scheme.content
    if is_empty:
        metric = "cosine" if is_vectors else "hamming" if request.hex else scheme.metric
        fields = len(request.text_fields) if request.each_field else 1
        scheme = request.over(replace(scheme, metric=metric, content=content, length=0, fields=fields or 1))
    else:
        for name in _FIXED:
            if (stored := getattr(scheme, name)) != (wanted := getattr(request.over(scheme), name)):
                raise contradiction(name, stored, wanted)
        if content != scheme.content:
            raise LshdedupError(
                f"the index holds {scheme.content}s, but this run gives {content}s. "
                "Use another --index, or --rebuild."
            )
        stored = {**vars(scheme), **vars(request.over(target))}
        unsaid = stored.keys() & OPTIONS.keys() - request.given.keys()
        request = request.having(Origin.INDEX, **{name: stored[name] for name in unsaid})
    return checked(replace(request, scheme=scheme, target=request.over(target)))


def contradiction(name: str, stored: Any, given: Any, what: str = "the index") -> LshdedupError:
    def shown(value: Any) -> str:
        if value in (None, (), False, ""):
            return f"no {flag(name)}"
        values = value if isinstance(value, tuple) else (value,)
        return flag(name) if value is True else " ".join(f"{flag(name)} {each}" for each in values)

    return LshdedupError(
        f"{what} was made with {shown(stored)}, but this run has {shown(given)}. "
        "Leave the flag out, or start again with --rebuild."
    )


def restored(kind: type[Settings], stored: Mapping[str, Any]) -> Settings:
    """Settings from their JSON form, held to the checks of their options."""
    for name in stored.keys() & OPTIONS.keys():
        OPTIONS[name].taken(stored[name])
    values: dict[str, Any] = {
        key: tuple(each) if isinstance(each, list) else each for key, each in stored.items()
    }
    return kind(**values)
