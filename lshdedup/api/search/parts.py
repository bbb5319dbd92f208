"""What `--contained` and `--ignore` cannot go with in a search."""

from collections.abc import Mapping
from typing import Any

from lshdedup.api.search.linking import Linking
from lshdedup.errors import UsageError
from lshdedup.results.groups.keepers import KeepPolicy
from lshdedup.results.relations.sameness import Sameness


def check_part_options(
    given: Mapping[str, Any], same: Sameness, policy: KeepPolicy, linking: Linking
) -> None:
    for name in ("contained", "ignore"):
        if given.get(name) and same.equality:
            raise UsageError(
                f"--same {same.equality} compares whole documents, so --{name} cannot apply. Leave one out."
            )
    clashes = {
        "--weights": (linking.is_weighted, "counts all shingles alike"),
        "--best": (linking.best, "matches a whole with all of its parts"),
        "--linkage connected": (
            policy.linkage == "connected",
            "drops no whole for a chain through its parts",
        ),
    }
    for other, (is_given, why) in clashes.items():
        if is_given and given.get("contained"):
            raise UsageError(f"--contained {why}, so {other} cannot apply. Leave one out.")
