"""A whole search in one call, for results that fit in memory."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar, Unpack

from lshdedup.api.keywords import Options
from lshdedup.api.search import Search
from lshdedup.request.settings import USUAL_KEEP, Path
from lshdedup.results.groups.model import Group
from lshdedup.results.pair_table import Pair
from lshdedup.sources.inputs import References, Sources, refuse_texts_as_paths

Result = TypeVar("Result")


def _collected(results: Callable[[Search], Iterable[Result]], search: Search) -> list[Result]:
    with search:
        found = list(results(search))
        search.mark_reported()
        return found


def find_pairs(
    sources: Sources = (),
    *,
    index: Path | None = None,
    against: References = (),
    new: bool = False,
    same: Sequence[str] = (),
    weights: str = "none",
    best: bool = False,
    explain: bool = False,
    show: Sequence[str] = (),
    **options: Unpack[Options],
) -> list[Pair]:
    """The near-duplicate pairs in files and folders, or in (id, text) pairs."""
    refuse_texts_as_paths(sources)
    search = partial(Search, sources, index=index, against=against, same=same, weights=weights, best=best)
    return _collected(Search.pairs, search(new=new, explain=explain, show=show, **options))


def find_groups(
    sources: Sources = (),
    *,
    index: Path | None = None,
    against: References = (),
    keep: str = USUAL_KEEP,
    prefer: Sequence[str] = (),
    keep_by: str | None = None,
    linkage: str = "keeper",
    same: Sequence[str] = (),
    text_only: bool = False,
    weights: str = "none",
    best: bool = False,
    **options: Unpack[Options],
) -> list[Group]:
    """Each document to keep, with its near-duplicates."""
    refuse_texts_as_paths(sources)
    search = partial(Search, sources, index=index, against=against, same=same, weights=weights, best=best)
    search = partial(search, keep=keep, prefer=prefer, keep_by=keep_by, linkage=linkage, text_only=text_only)
    return _collected(Search.groups, search(explain=True, **options))
