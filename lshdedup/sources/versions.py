"""The version of each reader. Raise it when the reader would make something else of the same file.

An index notes which reader and version read each file, and the next update reads a file again if they are
out of date.
"""

# Indexes store these by position, so a new one goes last. The names are those of `Content.format`, and of
# the record formats.
_VERSIONS = {
    "text": 1,
    "pdf": 1,
    "docx": 1,
    "pptx": 1,
    "xlsx": 1,
    "opendocument": 1,
    "epub": 1,
    "rtf": 1,
    "html": 1,
    "mail": 1,
    "jsonl": 1,
    "json": 1,
    "csv": 1,
    "parquet": 1,
    "mbox": 1,
    "lines": 1,
    "npy": 1,
}

# First comes that of the files which no reader took. Any change may give them one.
READERS = (None, *_VERSIONS)
READER_VERSIONS = (sum(_VERSIONS.values()), *_VERSIONS.values())
