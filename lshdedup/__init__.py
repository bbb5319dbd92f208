"""Find near-duplicate documents and records. What `__all__` names is public; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lshdedup.errors import IndexBusyError, LshdedupError, UsageError
from lshdedup.version import __version__

if TYPE_CHECKING:
    from lshdedup.api.comparing import Comparison, compare
    from lshdedup.api.data_sets.splitting import split
    from lshdedup.api.data_sets.stripping import strip
    from lshdedup.api.index import Answer, Index
    from lshdedup.api.keywords import Options
    from lshdedup.api.passages import PassageSearch, find_passages
    from lshdedup.api.passages.decontaminating import decontaminate
    from lshdedup.api.reading import Document, read_documents
    from lshdedup.api.search import Search
    from lshdedup.api.search.calls import find_groups, find_pairs
    from lshdedup.api.search.frames import annotate, deduplicate
    from lshdedup.api.summary import Summary
    from lshdedup.api.tidy import tidy
    from lshdedup.api.tuning import Tuning, tune
    from lshdedup.observer import Observer
    from lshdedup.results.groups.file import read_groups
    from lshdedup.results.groups.model import Group, Match
    from lshdedup.results.pair_table import Pair
    from lshdedup.results.passages.pairs import PassagePair
    from lshdedup.results.quarantine import Move, quarantine, restore
    from lshdedup.results.tidy.model import Plan

__all__ = [
    "Answer",
    "Comparison",
    "Document",
    "Group",
    "Index",
    "IndexBusyError",
    "LshdedupError",
    "Match",
    "Move",
    "Observer",
    "Options",
    "Pair",
    "PassagePair",
    "PassageSearch",
    "Plan",
    "Search",
    "Summary",
    "Tuning",
    "UsageError",
    "__version__",
    "annotate",
    "compare",
    "decontaminate",
    "deduplicate",
    "find_groups",
    "find_pairs",
    "find_passages",
    "quarantine",
    "read_documents",
    "read_groups",
    "restore",
    "split",
    "strip",
    "tidy",
    "tune",
]

# Imported on first use, so that `--help` does not wait for NumPy and Arrow.
_HOMES = {
    "api.comparing": ("Comparison", "compare"),
    "api.passages.decontaminating": ("decontaminate",),
    "api.search.frames": ("annotate", "deduplicate"),
    "api.index": ("Answer", "Index"),
    "api.reading": ("Document", "read_documents"),
    "api.passages": ("PassageSearch", "find_passages"),
    "api.search": ("Search",),
    "api.search.calls": ("find_groups", "find_pairs"),
    "results.pair_table": ("Pair",),
    "api.summary": ("Summary",),
    "api.data_sets.splitting": ("split",),
    "api.data_sets.stripping": ("strip",),
    "api.tidy": ("tidy",),
    "results.tidy.model": ("Plan",),
    "api.tuning": ("Tuning", "tune"),
    "observer": ("Observer",),
    "results.groups.file": ("read_groups",),
    "results.groups.model": ("Group", "Match"),
    "results.passages.pairs": ("PassagePair",),
    "results.quarantine": ("Move", "quarantine", "restore"),
    "api.keywords": ("Options",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"lshdedup.{home}"), name)
    raise AttributeError(f"module 'lshdedup' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
