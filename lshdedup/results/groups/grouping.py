"""The former home, until its last user has moved."""

from lshdedup.joins.grouping import Grouped

__all__ = ["Grouped"]
