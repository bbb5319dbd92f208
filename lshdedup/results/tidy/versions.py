"""Telling the drafts of a document from documents that only share a template."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache

from lshdedup.results.tidy.dates import date_of
from lshdedup.results.tidy.drive import File
from lshdedup.results.tidy.marks import folded, plain_name
from lshdedup.results.tidy.model import Member, TidyGroup

LEAST_SIMILARITY, LEAST_CONTAINED = 0.5, 0.8
_LEAST_PART, _FEWEST_SHINGLES = 0.1, 20  # a shorter text within a document is a quotation or a notice
_MOST_DRAFTS = 50  # in a larger cluster, only files of one name are set against each other
_WORD = re.compile(r"[^\W_]+")
_VERSION = re.compile(
    r"(?<![^\W\d_])(?:(?:v|ver|version|rev|revision)[ ._]?\d+(?:\.\d+)*[a-z]?|final|draft|revised|edited"
    r"|latest|new|old|entwurf|neu|brouillon|borrador|bozza|definitiv[oa]?|черновик)(?![^\W\d_])[ _]?\d?"
)

Overlaps = Mapping[tuple[File, File], tuple[float, int, int]]  # similarity, and the shingles of each


def _title(file: File) -> tuple[str, ...]:
    return tuple(_WORD.findall(_VERSION.sub("", os.path.splitext(plain_name(file.name))[0])))


def is_page(file: File) -> bool:
    return re.search(r"(?i)\.[xs]?html?$", file.name) is not None


def joined(links: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The sets that the links connect."""
    sets: dict[int, list[int]] = {}
    for link in links:
        small, large = sorted((sets.setdefault(end, [end]) for end in link), key=len)
        if small is not large:
            large += small
            sets |= dict.fromkeys(small, large)
    return list({id(each): each for each in sets.values()}.values())


def candidates(clusters: Iterable[list[File]]) -> Iterator[list[File]]:
    for cluster in clusters:
        by_title = defaultdict(list)
        for file in cluster:
            by_title[_title(file) if len(cluster) > _MOST_DRAFTS else ()].append(file)
        yield from (files for files in by_title.values() if 1 < len(files) <= _MOST_DRAFTS)


def _are_named_as_versions(a: File, b: File) -> bool:
    stems = {folded(os.path.splitext(file.name)[0]) for file in (a, b)}
    return _title(a) == _title(b) and (a.folder == b.folder or any(map(_VERSION.search, stems)))


def _is_filled_in(words: Counter[str]) -> bool:
    """Whether these are what goes into a form, numbers and names, and not running text."""
    weight = sum(count * (3 if word[0].isdigit() else word[0].isupper()) for word, count in words.items())
    return weight >= 0.7 * words.total() > 0


def _share_a_template(a: File, b: File, a_words: Counter[str], b_words: Counter[str]) -> bool:
    """As the pages of a site do, filled-in forms, and texts that differ in what their names differ in."""
    own, titles = (a_words - b_words, b_words - a_words), [set(_title(file)) for file in (a, b)]
    subjects = [(titles[at] - titles[1 - at]) & {*map(folded, own[at])} for at in (0, 1)]
    return all(own) and ((is_page(a) and is_page(b)) or all(subjects) or all(map(_is_filled_in, own)))


def families(files: list[File], overlaps: Overlaps, text_of: Callable[[File], str]) -> Iterator[TidyGroup]:
    """From the overlap of every pair of some candidates."""
    words = cache(lambda file: Counter(_WORD.findall(text_of(file))))
    family, wholes, parts = {file: [file] for file in files}, set(), set()
    for (a, b), (similarity, *sizes) in sorted(overlaps.items(), key=lambda item: -item[1][0]):
        if family[a] is family[b] or min(sizes) < _FEWEST_SHINGLES:
            continue
        if similarity < LEAST_SIMILARITY:
            part, whole = (a, b) if sizes[0] < sizes[1] else (b, a)
            is_within = similarity * sum(sizes) / (1 + similarity) >= LEAST_CONTAINED * min(sizes)
            # A collection does not make drafts of its items, nor a common passage of those that hold it.
            if not is_within or similarity < _LEAST_PART or part in parts or whole in wholes:
                continue
            parts.add(part)
            wholes.add(whole)
        if _are_named_as_versions(a, b) or not _share_a_template(a, b, words(a), words(b)):
            family |= dict.fromkeys(joined := family[a] + family[b], joined)
    for drafts in {id(each): each for each in family.values() if len(each) > 1}.values():
        dates = {file: date_of(file) for file in drafts}
        latest, *earlier = sorted(
            drafts, key=lambda file: (dates[file], file.modified, file.path), reverse=True
        )
        spared = tuple(
            Member(
                file.id,
                (overlaps.get((latest, file)) or overlaps[file, latest])[0],
                why="an earlier version",
                date=dates[file].date().isoformat(),
            )
            for file in earlier
        )
        compared = {file.id: file.compared() for file in (latest, *earlier)}
        date = dates[latest].date().isoformat()
        yield TidyGroup(latest.id, (), compared, spared, kind="versions", date=date)
