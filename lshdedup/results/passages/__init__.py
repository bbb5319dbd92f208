"""What two texts share and where they differ, word by word."""

from lshdedup.results.passages.marking import Difference, Mark, Passage, differences, mark_passages

__all__ = ["Difference", "Mark", "Passage", "differences", "mark_passages"]
