"""Reading many small files in one call, and picking out those that are their own text.

This is only a shortcut. A file that is at all in doubt goes the usual way, which also explains any error.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy import int32, int64, uint8

from lshdedup import arrays
from lshdedup.native.instructions import address_of, array_at, call
from lshdedup.native.kernel import In, Out, kernel, routine
from lshdedup.request.settings import Reading
from lshdedup.sources import formats
from lshdedup.sources.decoding.compression import SUFFIXES
from lshdedup.sources.records import detect
from lshdedup.storage import access_costs
from lshdedup.system.calls import WILL_NEED, system_call
from lshdedup.system.files import READING
from lshdedup.workspace import Workspace

_UNREAD, _READ, _PRINTABLE = range(3)
_FUNCTIONS = ("open", "posix_fadvise", "read", "close")
_ALL = slice(None)
_AHEAD = 16  # files that a thread holds open
_FEWEST_FILES, _FEWEST_BYTES = 64, 256 << 10  # less than both is not worth compiling the kernel for


@routine
def _is_printable(data: In[uint8]) -> bool:
    """Whether this is ASCII with no control code but white space."""
    worst = uint8(0)
    for position in range(len(data)):
        byte = data[position]
        worst = max(worst, uint8(0) if uint8(byte - 0x09) < 5 else uint8(byte - 0x20))
    return bool(worst < 0x7F - 0x20)


@kernel
def _read(
    functions: In[int64],
    paths: In[uint8],
    path_starts: In[int64],
    offsets: In[int64],
    beyond: int,
    descriptors: Out[int64],
    data: Out[uint8],
    states: Out[uint8],
) -> None:
    """Each file into its stretch of `data`. Asking for a byte `beyond` shows whether it has grown.

    Files are opened and announced some way ahead, so that a disk has several to fetch at once.
    """
    open_file, advise, read_file, close_file = functions[0], functions[1], functions[2], functions[3]
    for coming in range(len(states) + _AHEAD):
        file, slot = coming - _AHEAD, coming % _AHEAD
        if file >= 0 and descriptors[slot] >= 0:
            start, size = address_of(data) + offsets[file], offsets[file + 1] - offsets[file]
            if call(read_file, descriptors[slot], start, size + beyond) == size:
                states[file] = _PRINTABLE if _is_printable(array_at(start, size, uint8)) else _READ
            call(close_file, descriptors[slot])
        descriptors[slot] = -1
        if coming < len(states) and offsets[coming + 1] > offsets[coming]:
            descriptors[slot] = int32(call(open_file, address_of(paths) + path_starts[coming], READING))
            if advise and descriptors[slot] >= 0:
                call(advise, descriptors[slot], 0, 0, WILL_NEED)


@dataclass(frozen=True)
class Bulk:
    """The bytes of some files. They last until this thread reads the next lot."""

    data: np.ndarray
    offsets: np.ndarray
    states: np.ndarray

    @classmethod
    def read(
        cls, paths: pa.Array, sizes: np.ndarray, largest: int, workspace: Workspace, whole: bool = True
    ) -> "Bulk":
        """Unless they are to be `whole`, the `sizes` may be those of the files' beginnings."""
        is_wanted = (sizes <= largest) & (access_costs(paths) == 0)
        offsets, states = arrays.offsets_from(sizes * is_wanted), np.full(len(paths), _UNREAD, uint8)
        data = workspace.buffer("files", int(offsets[-1]) + 1, uint8)
        if offsets[-1] >= (1 if len(paths) >= _FEWEST_FILES else _FEWEST_BYTES) and system_call("read"):
            functions = np.array([*map(system_call, _FUNCTIONS)], int64)
            _read(
                functions,
                *arrays.c_strings(paths),
                offsets,
                int(whole),
                np.empty(_AHEAD, int64),
                data,
                states,
            )
        return cls(data, offsets, states)

    @property
    def is_read(self) -> np.ndarray:
        return self.states != _UNREAD

    def views(self, files: np.ndarray | slice = _ALL) -> Iterator[memoryview]:
        starts, stops = self.offsets[:-1][files].tolist(), self.offsets[1:][files].tolist()
        return map(self.data.data.__getitem__, map(slice, starts, stops))

    def content(self, file: int) -> bytes | None:
        start, stop = self.offsets[file : file + 2]
        return None if self.states[file] == _UNREAD else self.data[start:stop].tobytes()

    def own_texts(self, names: pa.Array, named: np.ndarray, reading: Reading) -> np.ndarray:
        """Which files are one ASCII document, which `read_content` would return as it is."""
        is_own = self.states == _PRINTABLE
        if reading.read_as != "auto" or reading.encoding:
            return is_own & (reading.read_as == "text")
        extensions = (*formats.BY_EXTENSION, *detect.BY_EXTENSION, *(ending[1:] for ending in SUFFIXES))
        is_own &= ~named & ~arrays.ends_with(names, ["."], extensions)
        is_telling = (bool(formats.announced_by(view) or detect.may_tell(view)) for view in self.views())
        return is_own & ~np.fromiter(is_telling, bool, len(is_own))
