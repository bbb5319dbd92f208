"""Whether `filter` or `annotate` can write to an output, and in which shape."""

import os
import stat
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import BinaryIO

from lshdedup.errors import LshdedupError, UnreadableError, UsageError
from lshdedup.index.catalog import FORMATS
from lshdedup.record_formats import RECORD_FORMATS, has_columns
from lshdedup.request.settings import Reading
from lshdedup.results.filter.edits import no_columns
from lshdedup.results.originals import Originals
from lshdedup.sources.decoding.compression import ENDINGS, compression_of, without_compression_suffix
from lshdedup.sources.files.named import STANDARD_INPUT, Source, is_stream
from lshdedup.sources.inputs import Table
from lshdedup.sources.records import RecordFile, record_format
from lshdedup.sources.records.detect import SAMPLE_BYTES
from lshdedup.sources.records.sheets.writer import names_a_sheet, require_room
from lshdedup.storage import open_input, output_at, place_at
from lshdedup.system.paths import is_device

# The endings that promise a format or a compression. The usual one comes first.
_FORMAT_ENDINGS = {
    name: tuple(f".{extension}" for extension in format.extensions + format.other_extensions)
    for name, format in RECORD_FORMATS.items()
}


def names_a_folder(output: str) -> bool:
    return (place := place_at(output)).text.endswith("/") or os.path.isdir(place.text)


def check_destination(
    sources: Sequence[Source], output: str | BinaryIO, reading: Reading, spooled: Mapping[str, str]
) -> None:
    """Refuse an output that cannot be right. What a stream holds is known only once it is `spooled`."""
    if not sources:
        raise UsageError("Name the sources to filter.")
    if any(isinstance(source, Table) for source in sources):
        raise UsageError(
            "A table in memory is not written to a file. `deduplicate` and `annotate` give it back."
        )
    _refuse_inputs(sources, output)
    first = sources[0]
    is_one_file = len(sources) == 1 and not first.is_listed and not first.place.is_folder()
    if not isinstance(output, str):
        if not is_one_file:
            raise UsageError("A folder or several files need an output folder: -o DIR.")
    elif not is_one_file or names_a_folder(output):
        if not output_at(output).is_vacant():
            raise LshdedupError(
                f"{output} exists, and is not an empty folder. Choose another -o, or move it away."
            )
    elif first.path in spooled or not is_stream(first.path):
        _refuse_unfit_name(first.name, spooled.get(first.path, first.path), output, reading)


def _file_identity(place: str | BinaryIO) -> tuple[int, int] | None:
    with suppress(OSError, ValueError, AttributeError):  # a stream need not have a descriptor
        named = place if isinstance(place, str) else place.fileno()
        status = os.stat(0 if named == STANDARD_INPUT else named)
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    return None


def _refuse_inputs(sources: Sequence[Source], output: str | BinaryIO) -> None:
    """Also where the shell has joined them, as in `filter a >> a` and `filter - -o a < a`."""
    name, path = (output, Source.named(output).path) if isinstance(output, str) else ("The output", None)
    identity = _file_identity(output)
    for source in sources:
        is_inside = path and source.place.holds(path)
        if is_inside or (identity and identity == _file_identity(source.path)):
            raise UsageError(
                f"{name} would be written over, or into, the input {source.name}. Choose another -o."
            )


def _endings(name: str) -> tuple[str, str]:
    """Those for the format and for the compression."""
    plain = without_compression_suffix(name.lower())
    return os.path.splitext(plain)[1], name.lower()[len(plain) :]


def ending_of(originals: Originals, file: int) -> str:
    """For a copy that is named by us: the file's own, or else what its content calls for."""
    if any(endings := _endings(originals.name(file))):
        return "".join(endings)
    format = FORMATS[originals.corpus.catalog.facts["format"][file]] or ""
    packing = compression_of(_head(originals.path(file)) or b"") if format else None
    return (*_FORMAT_ENDINGS.get(format, ()), "")[0] + ENDINGS.get(packing or "", ("",))[0]


def _head(path: str) -> bytes | None:
    with suppress(OSError, ValueError):  # reading the source will report it
        if place_at(path).may_be_file():
            with open_input(path) as stream:
                return stream.read(SAMPLE_BYTES)
    return None


def require_columns(sources: Sequence[Source], reading: Reading) -> None:
    """Refuse to annotate one file that has none. Other sources are judged once they are read."""
    name, path = sources[0].name, sources[0].path
    if len(sources) > 1 or sources[0].is_listed or is_stream(path) or not (head := _head(path)):
        return
    if not has_columns(record_format(name, head, reading, True, path)):
        raise no_columns()


def _refuse_unfit_name(name: str, path: str, output: str, reading: Reading) -> None:
    if (head := _head(path)) is None:
        return
    format = record_format(name, head, reading, True, path)
    if format and has_columns(format) and names_a_sheet(output):
        _require_room_in_sheet(RecordFile(path, name, format, reading))
    elif format == "workbook" and _endings(output)[0] and not is_device(output):
        raise UsageError(
            f"the copy of a workbook is an .xlsx file, so {output} would not be what its name says. "
            "Name an output that ends in .xlsx."
        )
    elif format != "workbook" and _endings(output) != _endings(name):
        _refuse_misleading_name(name, output, format, compression_of(head))


def _require_room_in_sheet(file: RecordFile) -> None:
    """Counting the rows costs far less than comparing them, or than writing them as a sheet."""
    count = 1
    with suppress(OSError, UnreadableError):  # reading the source will report it
        for rows, _ in file.field_values("id") if file.format != "workbook" else ():
            require_room(count := count + len(rows))


def _refuse_misleading_name(name: str, output: str, format: str | None, compression: str | None) -> None:
    """A name may promise nothing, but not another format or compression than the input has."""
    own_ending, (ending, packing) = _endings(name)[0], _endings(output)
    endings = (*_FORMAT_ENDINGS.get(format or "", ()), own_ending)
    packings = ENDINGS.get(compression or "", ("",))
    promises_format = ending != ".txt" and any(ending in each for each in _FORMAT_ENDINGS.values())
    if (promises_format and ending not in endings) or (
        (promises_format or packing) and packing not in packings
    ):
        raise UsageError(
            f"a copy keeps the format and compression of its input, so {output} would not be what its "
            f"name says. Name an output that ends in {endings[0]}{packings[0]}."
        )
