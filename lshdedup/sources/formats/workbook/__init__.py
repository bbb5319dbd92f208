"""Workbooks through calamine, which opens a `book` of any kind and gives the values of its cells.

`rows` gives one sheet as records. `document` gives the text of a binary workbook, with the `details` that
calamine passes over, which `xls` and `xlsb` find in the files' own records.
"""

from lshdedup.request.settings import Reading
from lshdedup.sources.formats.findings import Findings


def read(data: bytes, reading: Reading, found: Findings) -> str:
    """An `.xls` file. `.xlsb` is a zip archive, so it comes through `zipped`."""
    from lshdedup.sources.formats.workbook import xls

    return xls.read(data, reading, found)
