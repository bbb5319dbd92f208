"""Each document's role in a search, as bits. A search pairs those that ask with those that are listed."""

ASKS = 1
LISTED = 2
BOTH = ASKS | LISTED
COPIED = 4  # it stands for identical documents, which have no role of their own

LARGE_BUCKET = 128  # a bucket that lists more than this is worth the prefix filter
