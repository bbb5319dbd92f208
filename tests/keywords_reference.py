"""Prints lshdedup/api/keywords.py from the declared options, for type checkers, which run no code."""

from lshdedup.request.options import OPTIONS

HEAD = '''\
"""The keywords that every function takes. `make docs` writes this file from `request/options.py`."""

from collections.abc import Sequence
from typing import TypedDict

from lshdedup.request.settings import Path


class Options(TypedDict, total=False):
    """The command line's options under their Python names. What is left out, or None, is not given."""

'''
TYPES = {"int": "int", "float": "float", "size": "int | str", "path": "Path", "text": "str", "line": "str"}


def _type_of(option):
    one = TYPES.get(option.kind, "bool")
    many = f"Path | Sequence[{one}]" if option.kind == "path" else f"Sequence[{one}]"
    return many if option.repeats else one


def keywords():
    general = (option for option in OPTIONS.values() if not option.is_named)
    return HEAD + "".join(f"    {option.name}: {_type_of(option)} | None\n" for option in general)


if __name__ == "__main__":
    print(keywords(), end="")  # noqa: T201
