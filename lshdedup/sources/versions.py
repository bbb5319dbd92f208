"""The version of each reader. Raise it when the reader would make something else of the same file.

An index notes which reader and version read each file, and the next update reads a file again if they are
out of date.
"""

from lshdedup.record_formats import RECORD_FORMATS

# The names are those of `Content.format`. Indexes store them by position, so a new one goes last.
_VERSIONS = {
    "text": 2,
    "pdf": 2,
    "docx": 2,
    "pptx": 2,
    "xlsx": 2,
    "opendocument": 2,
    "epub": 2,
    "rtf": 2,
    "html": 2,
    "mail": 2,
    "command": 1,
    "xls": 2,
    "xlsb": 2,
    "notebook": 1,
}
# Of the files that version 1 read as text, only these may have another reader now. The rest are left alone.
ONCE_TEXT = (".ipynb", ".mbox")
_FIRST_OF_RECORDS = 64  # the position of the first record format, so that both lists have room to grow

_NUMBERED = [
    *_VERSIONS.items(),
    *[(None, 0)] * (_FIRST_OF_RECORDS - 1 - len(_VERSIONS)),
    *((name, format.version) for name, format in RECORD_FORMATS.items()),
]
# First comes that of the files which no reader took. Any change may give them one.
READERS = (None, *(name for name, _ in _NUMBERED))
READER_VERSIONS = (sum(version for _, version in _NUMBERED), *(version for _, version in _NUMBERED))
