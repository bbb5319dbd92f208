"""Reading and writing a path that is either local or an `s3://` URL.

`streams` opens either kind. `local` and `locking` ask of a file system only what it can do, and
`objects` reaches S3 through `client`. Whatever goes wrong in a read is an OSError, wherever the file is.
"""

from lshdedup.storage.local import (
    copy_attributes,
    partial_name,
    replacing,
    sync_file,
    sync_folder,
    unless_refused,
)
from lshdedup.storage.locking import LockHeldError, exclusive_lock
from lshdedup.storage.objects import S3_SCHEME, s3
from lshdedup.storage.streams import descriptor_named_by, is_remote, open_input, open_output

__all__ = [
    "S3_SCHEME",
    "LockHeldError",
    "copy_attributes",
    "descriptor_named_by",
    "exclusive_lock",
    "is_remote",
    "open_input",
    "open_output",
    "partial_name",
    "replacing",
    "s3",
    "sync_file",
    "sync_folder",
    "unless_refused",
]
