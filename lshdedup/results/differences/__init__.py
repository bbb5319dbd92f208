"""What two texts share and where they differ.

`alignment` lines up their words, and `symbols` finds what differs among equal ones. `changes` puts both in
order. `marking` gives them as `Passage`s for the report, and as `Difference`s for `compare`.
"""

from lshdedup.results.differences.changes import Mark
from lshdedup.results.differences.marking import Difference, Passage, differences, mark_passages

__all__ = ["Difference", "Mark", "Passage", "differences", "mark_passages"]
