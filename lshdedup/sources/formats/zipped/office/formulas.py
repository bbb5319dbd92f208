"""The formulas of a sheet, spelled alike whichever program saved them."""

import re

from lshdedup.sources.formats.xml_events import Attributes
from lshdedup.sources.formats.zipped.office.charts import column_number

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*")|'(?P<sheet>[^']*)'|\s|_xl\w+\.|(?<=TRUE)\(\)|(?<=FALSE)\(\)"""
    r"|(?<![\w.])(?P<column>\$?[A-Z]{1,3})(?P<row>\$?\d+)(?![\w(!])",
    re.IGNORECASE,
)


class Formulas:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self._shared: dict[str, str] = {}  # Excel writes a formula that was filled down only once

    def add(self, row: int, column: int, attributes: Attributes, source: str) -> None:
        formula = _TOKEN.sub(lambda token: _relative(token, row, column), source)
        if attributes.get("t") == "shared":
            formula = self._shared.setdefault(attributes.get("si", ""), formula)
        if formula not in ("TRUE", "FALSE"):  # how LibreOffice writes those values
            self.lines.append(f"{row},{column}={formula or sorted(attributes.items())}")


def _relative(token: re.Match[str], row: int, column: int) -> str:
    if not token["row"]:
        return token["text"] or token["sheet"] or ""
    down = token["row"] if "$" in token["row"] else int(token["row"]) - row
    across = token["column"] if "$" in token["column"] else column_number(token["column"].upper()) - column
    return f"[{down},{across}]"
