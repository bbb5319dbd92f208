"""Filling an HTML template so that the page runs its own script and style, and nothing else."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from lshdedup.version import __version__


def read_assets(*names: str, package: str = "lshdedup.results.report") -> str:
    return "\n".join((files(package) / "assets" / name).read_text("utf-8") for name in names)


def filled(template: str, style: str, script: str, **values: Any) -> str:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["number"] = "{:,}".format
    hashes = {"style_hash": _policy_hash(style), "script_hash": _policy_hash(script)}
    page = environment.from_string(template).render(
        version=__version__, style=style, script=script, **hashes, **values
    )
    return page.encode(errors="backslashreplace").decode()  # a source's name need not be valid Unicode


def _policy_hash(content: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()
