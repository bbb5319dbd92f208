"""Taking the common lines out of texts, in whatever shape those come."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.families.texts import Texts
from lshdedup.results.strip.lines import Lines
from lshdedup.sources.records import chats
from lshdedup.sources.records.fields import WantedFields, key_paths
from lshdedup.stages.shingle.digests import value_digests
from lshdedup.workspace import SharedArray


def without(data: np.ndarray, offsets: np.ndarray, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bytes less some ranges of addresses, which are in order, and where the offsets then are."""
    cuts = cuts - data.ctypes.data
    pieces = arrays.binaries(data, np.concatenate([[0], cuts.ravel(), [len(data)]]))
    kept, _ = arrays.flat_bytes(arrays.take(pieces, np.arange(0, len(pieces), 2)))
    return kept, offsets - arrays.offsets_from(cuts[:, 1] - cuts[:, 0])[
        np.searchsorted(cuts[:, 1], offsets, "right")
    ]


@dataclass(frozen=True)
class Cutter:
    common: SharedArray
    wanted: WantedFields

    def goes(self, lines: Lines) -> np.ndarray:
        return arrays.contains(self.common.array, value_digests(lines.trimmed))

    def binaries(self, texts: pa.LargeBinaryArray) -> pa.LargeBinaryArray:
        lines = Lines.of(Texts.of(texts))
        data, offsets = without(*arrays.flat_bytes(texts), lines.cuts(self.goes(lines)))
        return arrays.binaries(data, offsets, ~arrays.null_mask(texts) if texts.null_count else None)

    def text(self, text: bytes) -> bytes:
        return bytes(self.binaries(arrays.binaries_of([text]))[0].as_py())

    def objects(self, column: str, values: Sequence[Any] | np.ndarray) -> list[Any]:
        """The values that some records have under one key. What is no compared text stays as it is."""
        paths = {path[1:] for name in self.wanted.fields for path in key_paths(name) if path[0] == column}
        for path in paths:
            found: list[str] = []
            self._changed(values, path, found.append)
            texts = self.binaries(arrays.binaries_of([text.encode(errors="surrogatepass") for text in found]))
            coming = (text.decode(errors="surrogatepass") for text in texts.to_pylist())
            values = self._changed(values, path, lambda _: next(coming))  # noqa: B023
        return list(values)

    def _changed(self, value: Any, path: tuple[str, ...], change: Callable[[str], Any]) -> Any:
        if isinstance(value, list | tuple | np.ndarray):
            return [self._changed(item, path, change) for item in value]
        if not isinstance(value, dict) or chats.is_left_out(value, self.wanted.roles):
            return change(value) if isinstance(value, str) and not path else value
        keys = (key for key in path[:1] or chats.MESSAGE_KEYS if key in value)
        return value | {key: self._changed(value[key], path[1:], change) for key in keys}

    def column(self, name: str, column: pa.Array) -> pa.Array:
        """The same for Arrow, where the type stays too."""
        kind = column.type
        if pa.types.is_dictionary(kind):  # two of its values may become one
            new = self.column(name, column.dictionary).dictionary_encode()
            indices = new.indices.take(column.indices).cast(kind.index_type)
            return pa.DictionaryArray.from_arrays(indices, new.dictionary, ordered=kind.ordered)
        if pa.types.is_nested(kind):
            return pa.array(self.objects(name, column.to_pylist()), kind)
        is_text = (
            str(kind).removeprefix("large_").startswith(("string", "binary")) and name in self.wanted.fields
        )
        return self.binaries(column.cast(pa.large_binary())).cast(kind) if is_text else column
