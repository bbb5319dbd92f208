"""Files that work only together, and so move all or not at all."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from lshdedup.results.groups.model import Group
from lshdedup.results.quarantine.move import RefusedError


def leaves_of(folder: str) -> Iterator[str]:
    """All that is in a folder, however hidden. An empty folder ends in a slash, and a closed one does not."""
    closed: list[OSError] = []
    for path, folders, files in os.walk(folder, onerror=closed.append):
        yield from (f"{path}/{name}" for name in files)
        yield from filter(os.path.islink, (f"{path}/{name}" for name in folders))
        if not (folders or files):
            yield f"{path}/"
    yield from (error.filename for error in closed if os.path.isdir(error.filename))


class Bundles:
    def __init__(self, groups: Sequence[Group]) -> None:
        self.leaving: dict[str, list[tuple[Group, str]]] = defaultdict(list)
        self._sizes = Counter(file.bundle for group in groups for file in group.files.values())
        for group in groups:
            for each in group.duplicates:
                if (file := group.files.get(each.id)) and file.bundle:
                    self.leaving[file.bundle].append((group, each.id))

    def require_whole(self, bundle: str) -> list[str]:
        """Refuse unless all of it is to move. Gives the empty folders in it, which it may need too."""
        paths = {group.files[name].path for group, name in self.leaving[bundle]}
        others = [leaf for leaf in leaves_of(bundle) if leaf not in paths]
        if len(paths) < self._sizes[bundle] or not all(leaf.endswith("/") for leaf in others):
            raise RefusedError(f"it belongs with {bundle}, not all of which is listed to move")
        return [leaf.rstrip("/") for leaf in others]
