"""Reading a corpus and the shingle rule, in plain Python that shares nothing with lshdedup."""

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

# Scripts written without spaces: Thai, Lao, Myanmar, Khmer, kana and Han.
UNSPACED = re.compile(
    "[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u4dbf\u4e00-\u9fff"
    "\uf900-\ufaff\U00020000-\U000323af]"
)
WORD_SIZE = 5


class _Spacing(dict[int, str]):
    """What each character becomes before the text is split at spaces: a table for `str.translate`."""

    def __missing__(self, code: int) -> str:
        char = chr(code)
        category = unicodedata.category(char)
        if category == "Cf" and char != "\u200b":
            self[code] = ""
        elif category[0] not in "LNM":
            self[code] = " "
        else:
            self[code] = f" {char} " if UNSPACED.match(char) else char
        return self[code]


_SPACING = _Spacing()


def words(text: str) -> list[str]:
    return unicodedata.normalize("NFKC", text).casefold().translate(_SPACING).split()


def word_shingles(text: str) -> Iterator[tuple[str, ...]]:
    """Every run of five words, repeats included. A shorter text is one shingle."""
    found = words(text)
    return zip(*(found[start:] for start in range(min(WORD_SIZE, len(found)))), strict=False)


def trigrams(text: str) -> set[str]:
    """The shingles of `char:3`."""
    joined = " ".join(words(text))
    return {joined[start : start + 3] for start in range(max(len(joined) - 2, bool(joined)))}


def jaccard(first: set[str], second: set[str]) -> float:
    return len(first & second) / len(first | second)


def files_in(folder: Path) -> list[Path]:
    return sorted(Path(parent, name) for parent, _, names in os.walk(folder) for name in names)


def documents(corpus: Path) -> Iterator[tuple[str, str]]:
    """Ids and texts of a JSON Lines file, or of a folder whose ids start with its own name."""
    if corpus.is_dir():
        for path in files_in(corpus):
            yield str(path.relative_to(corpus.parent)), path.read_bytes().decode()
    else:
        with corpus.open("rb") as lines:
            for record in map(json.loads, lines):
                yield record["id"], record["text"]


def write_records(out: Path, texts: Iterable[str]) -> None:
    with out.open("w", encoding="utf-8") as lines:
        for number, text in enumerate(texts):
            lines.write(f'{{"id": "r{number}", "text": {json.dumps(text)}}}\n')
