r"""Outlook stores an HTML body as RTF: tags are in `\htmltag` groups, and `\htmlrtf` marks what RTF adds."""

from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.rtf import Reader

_HEADER_SIZE = 256


def unwrapped_html(data: bytes) -> str:
    """Nothing for a body that was written as RTF."""
    if b"\\fromhtml" not in data[:_HEADER_SIZE]:
        return ""
    reader = _Unwrapper(Findings("rtf"))
    reader.text_of(data)
    return "".join(reader.markup)


class _Unwrapper(Reader):
    def __init__(self, found: Findings) -> None:
        super().__init__(found)
        self.markup: list[str] = []

    def obey(self, word: str, number: int) -> None:
        group = self.group
        if word == "htmltag":
            group.story, group.is_rtf_only, group.font = self.body, False, None
        elif word == "htmlrtf":
            group.is_rtf_only = number != 0
        elif word in ("par", "line"):
            self.write("\n")
        else:
            super().obey(word, number)

    def write(self, text: str) -> None:
        if self.group.story is self.body and not self.group.is_rtf_only:
            self.markup.append(text)
