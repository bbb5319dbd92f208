"""The former home, until its last user has moved."""

from lshdedup.joins.grouping.extras_rule import ExtrasRule

Sparing = ExtrasRule
