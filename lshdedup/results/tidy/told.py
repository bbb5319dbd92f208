"""What the owner has been told, as marks that outlast a renaming and an absence.

A file is known by its path or by its inode, and a content by the most copies that it ever had. The marks with
the lowest bit set are those of the latest run alone: how many copies each content had then.
"""

from collections.abc import Collection, Sequence

import mmh3

from lshdedup.results.tidy.drive import File


def _mark(*facts: object) -> int:
    return mmh3.hash64(ascii(facts), signed=False)[0] & ~1


class Told:
    def __init__(self, marks: Collection[int]) -> None:
        self._before = set(marks)
        self.marks = {mark for mark in marks if not mark & 1}  # to store, once the news is delivered

    def is_news(self, *facts: object) -> bool:
        self.marks.add(mark := _mark(*facts))
        return mark not in self._before

    def _unknown(self, kind: str, files: Sequence[File]) -> list[File]:
        return [
            file
            for file in files
            if self.is_news(kind, file.path) & self.is_news(kind, file.inode[1], file.modified, file.size)
        ]

    def new_copies(self, content: str, files: Sequence[File], staying: int) -> list[File]:
        """Of all that have one content. A file that went to another disk is unknown, but not one more."""
        unknown, counts = self._unknown("copy", files), range(2, len(files) + 1)
        is_new_content, *_, is_record = [self.is_news(content, count) for count in (2, *counts)]
        self.marks.update(_mark(content, count) | 1 for count in range(2, staying + 1))
        if unknown and _mark(content, len(files)) | 1 not in self._before:
            return unknown
        return list(files) if is_record and not is_new_content else []

    def new_drafts(self, files: Sequence[File]) -> set[File]:
        """One that was edited in place is not new."""
        new_contents = [file for file in files if self.is_news("draft", file.digest)]
        return {*self._unknown("draft", files)} & {*new_contents}
