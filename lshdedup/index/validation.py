"""Whether stored settings have the types that their classes declare. A checksum shows only accidents."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

_annotations: Callable[[Any], dict[str, Any]] = cache(get_type_hints)
# As in a call: 1 will do for True, and for 1.0.
_STAND_INS = {bool: int, float: int | float}


def conforms(value: Any, kind: Any) -> bool:
    """For plain values, tuples, unions and dataclasses of those."""
    inner = get_args(kind)
    if isinstance(kind, UnionType):
        return any(conforms(value, one) for one in inner)
    if get_origin(kind) is tuple:
        if not isinstance(value, tuple):
            return False
        kinds = inner[:1] * len(value) if inner[-1] is ... else inner
        return len(kinds) == len(value) and all(map(conforms, value, kinds))
    if not isinstance(value, _STAND_INS.get(kind, get_origin(kind) or kind)):
        return False
    return not is_dataclass(kind) or all(
        conforms(getattr(value, field.name), _annotations(type(value))[field.name]) for field in fields(kind)
    )
