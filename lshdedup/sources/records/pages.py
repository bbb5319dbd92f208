"""Web pages that a field holds, for `--main-content`."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.documents import read_content
from lshdedup.sources.records.model import Records
from lshdedup.sources.records.values import texts_column

# Other markup, such as <think> or XML, is text. Arrow matches bytes, as of the byte-order mark.
_PAGE = (
    r"(?is)^(?:\xef\xbb\xbf)?\s*(?:<[?!].*?>\s*)*"
    r"<(?:html|head|meta|title|link|script|style|body|header|nav|main|article|section|div|table|ul|h\d|p)[\s>]"
)


def pages_in(column: pa.Array) -> list[int]:
    return np.flatnonzero(arrays.matches(column, _PAGE)).tolist()


def with_articles(records: Records, reading: Reading) -> Records:
    """Each page is read as a file would be."""
    reading, columns = replace(reading, read_as="auto", encoding="utf-8"), list(records.marked_columns)
    problems, extras = dict(records.problems), dict(records.extras)
    for field, column in enumerate(records.columns):
        if pages := pages_in(column):
            texts = columns[field].to_pylist()
            for at in pages:
                try:
                    content = read_content(column[at].as_py(), "page.html", reading)
                except UnreadableError as error:
                    problems[at] = UnreadableError(error.reason, error.detail)
                    continue
                texts[at] = content.text
                if content.extras:
                    extras[at] = tuple(sorted({*extras.get(at, ()), *content.extras}))
            columns[field] = texts_column(texts)
    if len(problems) > len(records.problems):
        rows = np.arange(len(records.rows))
        sound = pa.array(rows, mask=np.isin(rows, list(problems)))
        columns = [column.take(sound) for column in columns]
    return replace(records, marked_columns=tuple(columns), problems=problems, extras=extras)
