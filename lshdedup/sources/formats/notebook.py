"""Jupyter notebooks: the cells are the text. What running them gave, and pasted pictures, are extras."""

import json
from typing import Any

from lshdedup.request.settings import Reading
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.decoding.charsets import decode
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import joined

_OF_ONE_RUN = ("execution_count", "prompt_number", "metadata", "transient", "traceback")


def read(data: bytes, reading: Reading, found: Findings) -> str:
    text = decode(data, override=reading.encoding)
    try:
        notebook = json.loads(text)
        cells = [cell for sheet in notebook.get("worksheets", [notebook]) for cell in sheet["cells"]]
        sources = [_whole(cell.get("source", cell.get("input", ""))).rstrip() for cell in cells]
    except (ValueError, LookupError, TypeError, AttributeError):  # as after a merge conflict
        found.format = "text"
        return text
    for source, cell in zip(sources, cells, strict=True):
        with found.part("an output"):
            if outputs := list(map(_lasting, cell.get("outputs") or [])):
                # With its cell, since two cells may have swapped their results.
                found.add(ExtraKind.OUTPUTS, json.dumps([source, outputs], sort_keys=True).encode())
            for forms in (cell.get("attachments") or {}).values():
                found.add_words(ExtraKind.PICTURES, " ".join(map(_whole, forms.values())))
    return joined(sources)


def _whole(text: str | list[str]) -> str:
    """Programs store a text as it is, or as its lines."""
    return "".join(text).replace("\r\n", "\n")


def _lasting(output: dict[str, Any]) -> dict[str, Any]:
    """An output, as every run that gives it would store it."""
    parts = {key: value for key, value in output.items() if key not in _OF_ONE_RUN}
    parts |= parts.pop("data", {})
    return {key: value if "json" in key else _whole(value or "").rstrip() for key, value in parts.items()}
