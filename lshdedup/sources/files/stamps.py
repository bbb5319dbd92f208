"""What the file system says of a file: enough to tell later whether it has changed."""

import os

import numpy as np
import pyarrow as pa
from numpy import int32, int64, uint8, uint32, uint64

from lshdedup.arrays import c_strings
from lshdedup.native.instructions import address_of, array_at, call
from lshdedup.native.kernel import In, Out, Out2, kernel
from lshdedup.sources.files.named import is_stream
from lshdedup.storage import place_at
from lshdedup.system.calls import STATX, device_number, system_call
from lshdedup.system.files import change_time

STAMP = np.dtype([("size", "i8"), ("modified", "i8"), ("changed", "i8"), ("inode", "u8"), ("device", "u8")])
STAMP_FIELDS = list(STAMP.names or ())
Stamp = tuple[int, int, int, int, int]
_FEWEST_FOR_KERNEL = 256  # files: fewer are not worth compiling one for
_SECOND = 10**9
_LATEST = 2**63 - 1


def stamp_of(path: bytes, status: os.stat_result) -> Stamp:
    modified, changed = (
        max(-_LATEST, min(time, _LATEST)) for time in (status.st_mtime_ns, change_time(path, status))
    )
    return status.st_size, modified, changed, status.st_ino % 2**64, status.st_dev % 2**64


@kernel
def _ask(
    statx: int, paths: In[uint8], starts: In[int64], answer: Out[int64], stamps: Out2[int64], done: Out[uint8]
) -> None:
    halves = array_at(address_of(answer), 2 * len(answer), uint32)
    for file in range(len(done)):
        path = address_of(paths) + starts[file]
        if int32(call(statx, STATX.here, path, STATX.no_follow, STATX.wanted, address_of(answer))):
            continue
        stamps[file, 0], stamps[file, 3] = answer[STATX.size], answer[STATX.inode]
        stamps[file, 1] = answer[STATX.modified] * _SECOND + halves[2 * STATX.modified + 2]
        stamps[file, 2] = answer[STATX.changed] * _SECOND + halves[2 * STATX.changed + 2]
        stamps[file, 4] = int64(halves[2 * STATX.device]) << 32 | int64(halves[2 * STATX.device + 1])
        fits = max(abs(answer[STATX.modified]), abs(answer[STATX.changed])) < _LATEST // _SECOND
        done[file] = fits and halves[0] & STATX.wanted == STATX.wanted


def stamps_of(paths: pa.Array) -> tuple[np.ndarray, dict[int, OSError]]:
    """The stamp of each file, and by position the errors of those that have none."""
    stamps, done = np.zeros(len(paths), STAMP), np.zeros(len(paths), uint8)
    if len(paths) >= _FEWEST_FOR_KERNEL and (statx := system_call("statx")):
        answer = np.empty(STATX.words, int64)
        _ask(statx, *c_strings(paths), answer, stamps.view(int64).reshape(-1, len(STAMP_FIELDS)), done)
        devices, kinds = np.unique(stamps["device"], return_inverse=True)
        numbers = [device_number(*divmod(device, 1 << 32)) for device in devices.tolist()]
        stamps["device"] = np.array(numbers, uint64)[kinds]
    errors = {}
    for file in np.flatnonzero(done == 0).tolist():
        try:
            stamps[file] = stamp_of(path := paths[file].as_py(), os.lstat(path))
        except OSError as error:
            errors[file] = error
    return stamps, errors


def are_gone(paths: pa.Array) -> np.ndarray:
    """Which ones plainly lead to nothing."""
    is_gone = np.zeros(len(paths), bool)
    for file, error in stamps_of(paths)[1].items():
        if isinstance(error, FileNotFoundError | NotADirectoryError):
            path = os.fsdecode(paths[file].as_py())
            is_gone[file] = not is_stream(path) and bool(place_at(path).absence())
    return is_gone
