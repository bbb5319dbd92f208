"""Filling an HTML template so that the page runs its own script and style, and nothing else."""

import base64
import hashlib
import json
import zlib
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

from lshdedup.version import __version__

_COMMON = ("report/assets/common/page.css", "report/assets/common/display.js")


def _read(name: str) -> str:
    return files("lshdedup.results").joinpath(name).read_text("utf-8")


def filled(folder: str, assets: Iterable[str], **values: Any) -> str:
    """The folder's page.html. Its scripts are joined into one, so each comes after those that it uses."""
    from jinja2 import Environment, FunctionLoader, StrictUndefined

    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        loader=FunctionLoader(_read),
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["number"] = "{:,}".format
    names = [*_COMMON, *(f"{folder}/{name}" for name in assets)]
    for kind, ending in {"style": ".css", "script": ".js"}.items():
        content = values[kind] = "\n".join(_read(name) for name in names if name.endswith(ending))
        values[f"{kind}_hash"] = (
            f"sha256-{base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()}"
        )
    page = environment.get_template(f"{folder}/page.html").render(version=__version__, **values)
    return page.encode(errors="backslashreplace").decode()  # a source's name need not be valid Unicode


def packed(value: Any) -> str:
    """For what the page unpacks only when it is wanted."""
    return base64.b64encode(zlib.compress(json.dumps(value).encode(), 4)).decode()
