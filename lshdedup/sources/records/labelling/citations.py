"""BibTeX gains three fields. RIS has no free names for tags, so it gains three notes."""

import re
from typing import BinaryIO

from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.labels import NAMES, Labels, earlier_places
from lshdedup.sources.records.text.citations import LABEL_LINES, Bibliography


def copy_labelled(file: RecordFile, labels: Labels, out: BinaryIO) -> None:
    bibliography, coming = Bibliography(file), iter(labels)
    encoding, is_ris = bibliography.codec[0], file.format == "ris"
    place, line = (r"(?=\r?\n?ER\W+\Z)", "N1  - {}: {}") if is_ris else (",", "  {} = {{{}}},")

    def labelled(row: int, text: str) -> str:
        label, fields = next(coming), bibliography.references[row - 1].fields
        if not isinstance(fields, dict):
            return text
        text, earlier = LABEL_LINES.subn("", text, 1)
        if earlier_places(list(fields), file.name) and not earlier:  # another program has laid them out anew
            text = re.sub(rf"\s*(?:{'|'.join(NAMES)})\s*=\s*\{{[^{{}}]*\}},?", "", text, flags=re.IGNORECASE)
        if not (found := re.search(place, text)):  # an entry with no fields
            return text
        values = (re.sub(r"[{}\\\r\n]", "_", "" if value is None else str(value)) for value in label)
        newline = next(iter(re.findall(r"\r\n?", text)), "\n")
        lines = "".join(newline + line.format(*each) for each in zip(NAMES, values, strict=True))
        lines = lines.encode(encoding, "replace").decode(encoding)
        return text[: found.end()] + lines + text[found.end() :]

    bibliography.write(labelled, out)
