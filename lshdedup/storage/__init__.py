"""Places, and writing them whole or not at all.

`place_at` turns a text into a `Place`, which is `local` or in a `bucket` (whose `objects` are reached through
`client`), or a `member` of an `archive`. Callers ask a place what it can do, not where it is. A new kind is a
subclass, named in `kinds`.
A file that the user named is written through `open_result`, which goes by `seals` to lose none.
"""

from lshdedup.storage.kinds import access_costs, local_folder, open_input, open_output, output_at, place_at
from lshdedup.storage.place import Place, WritablePlace
from lshdedup.storage.seals import open_result

__all__ = [
    "Place",
    "WritablePlace",
    "access_costs",
    "local_folder",
    "open_input",
    "open_output",
    "open_result",
    "output_at",
    "place_at",
]
