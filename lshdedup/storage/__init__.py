"""Places, and writing them whole or not at all.

`place_at` turns a text into a `Place`, which is `local` or in a `bucket` (whose `objects` are reached through
`client`), or a `member` of an `archive`. Callers ask a place what it can do, not where it is. A new kind is a
subclass, named in `kinds`.
A file that the user named is written through `open_result`, which goes by `seals` to lose none.
"""

from lshdedup.storage.kinds import access_costs, local_folder, open_input, open_output, output_at, place_at
from lshdedup.storage.local import copy_attributes, replacing, sync_file, sync_folder, unless_refused
from lshdedup.storage.place import Place, WritablePlace
from lshdedup.storage.seals import open_result
from lshdedup.system.files import descriptor_named_by
from lshdedup.system.locks import LockHeldError, exclusive_lock

__all__ = [
    "LockHeldError",
    "Place",
    "WritablePlace",
    "access_costs",
    "copy_attributes",
    "descriptor_named_by",
    "exclusive_lock",
    "local_folder",
    "open_input",
    "open_output",
    "open_result",
    "output_at",
    "place_at",
    "replacing",
    "sync_file",
    "sync_folder",
    "unless_refused",
]
