"""The passages that `joins.runs` has found: `pairs` gives them to users, and `page` shows them for review."""
