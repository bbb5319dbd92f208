"""What a kernel takes and gives, and how that is laid out in the 64-bit slots through which it is called.

A number takes a slot. An array takes one for its address, and one for each dimension. A named tuple of those
takes the slots of its fields.
"""

import inspect
from collections.abc import Callable, Iterator
from typing import Annotated, Any, NamedTuple, get_args, get_origin

import numpy as np


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype
    dimensions: int = 0
    is_written: bool = False


class Bundle(NamedTuple):
    """Parameters that travel together, as a named tuple."""

    kind: type
    members: list[Parameter]


def _parameter(name: str, annotation: Any) -> Parameter:
    if get_origin(annotation) is not Annotated:
        return Parameter(name, np.dtype(annotation))
    array, dimensions, access = get_args(annotation)
    item = get_args(array)[-1]  # the item's type or its dtype, by NumPy's version
    return Parameter(name, np.dtype((get_args(item) or [item])[0]), dimensions, access == "write")


def parameters_of(kernel: Callable[..., Any]) -> list[Parameter | Bundle]:
    return [
        Bundle(kind, [_parameter(*member) for member in kind.__annotations__.items()])
        if hasattr(kind := each.annotation, "_fields")
        else _parameter(name, kind)
        for name, each in inspect.signature(kernel).parameters.items()
    ]


def result_count(kernel: Callable[..., Any]) -> int:
    returned = kernel.__annotations__["return"]
    return 0 if returned is None else len(get_args(returned)) or 1


def globals_used(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """The constants and routines that a kernel uses, and those that its routines use."""
    for name in function.__code__.co_names:
        if name in function.__globals__:
            yield name, (value := function.__globals__[name])
            if is_routine(value):
                yield from globals_used(value)


def is_routine(value: Any) -> bool:
    return inspect.isfunction(value) and hasattr(value, "inline")
