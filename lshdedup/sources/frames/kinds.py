"""Each kind of table: getting at its columns, and giving one of the same kind back."""

import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import chain, compress
from operator import methodcaller, or_
from typing import Any

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import UsageError

TEXT = "text"  # what a column is called that has no name
_ROWS_AT_ONCE = 1 << 15

Column = Callable[[slice], pa.Array | pa.ChunkedArray]  # some rows at a time, so that none is copied whole


class Objects:
    """A column of Python objects, which may turn out to be of no one Arrow type."""

    def __init__(self, values: Sequence[Any] | np.ndarray) -> None:
        self.values = values

    @cached_property
    def _type(self) -> pa.DataType:
        return pa.infer_type(self.values, from_pandas=True)

    def __call__(self, rows: slice) -> pa.Array | pa.ChunkedArray:
        return pa.array(self.values[rows], self._type, from_pandas=True)


class Frame(ABC):
    names: Sequence[str]
    is_column = False

    def __init__(self, given: Any) -> None:
        self.given, self.count = given, len(given)

    def row_names(self) -> Column:
        """For a table without ids."""
        return lambda rows: arrays.from_numpy(np.arange(*rows.indices(self.count)))

    @abstractmethod
    def column(self, name: str) -> Column: ...

    @abstractmethod
    def only(self, is_kept: np.ndarray) -> Any: ...

    @abstractmethod
    def with_labels(self, labels: pa.Table) -> Any:
        """The columns of `annotate` come last, or take the places of those of an earlier run."""

    @abstractmethod
    def with_values(self, columns: Mapping[str, Any]) -> Any:
        """With other values in some columns: a list for `Objects`, and else Arrow."""


class _Pandas(Frame):
    def __init__(self, given: Any) -> None:
        super().__init__(given)
        self.is_column = given.ndim == 1
        self._table = given.to_frame(TEXT if given.name is None else given.name) if self.is_column else given
        self._levels = {str(name): name for name in given.index.names if name is not None}
        self.names = [*map(str, self._table.columns), *self._levels]

    def row_names(self) -> Column:
        index = self.given.index
        if index.nlevels > 1 or not index.is_unique:
            return super().row_names()
        return self._column_of(index if index.dtype.kind in "iu" else index.astype(str))

    def column(self, name: str) -> Column:
        if (position := self.names.index(name)) < self._table.shape[1]:
            return self._column_of(self._table.iloc[:, position])
        return self._column_of(self.given.index.get_level_values(self._levels[name]))

    @staticmethod
    def _column_of(values: Any) -> Column:
        if values.dtype == object or getattr(values.dtype, "storage", None) == "python":
            return Objects(np.asarray(values, object))
        try:
            return pa.array(values, from_pandas=True).__getitem__
        except (pa.ArrowException, TypeError):  # such as a sparse column, or categories of mixed types
            return Objects(np.asarray(values, object))

    def only(self, is_kept: np.ndarray) -> Any:
        """A slice at a time, because pandas would first make one copy of each column that is in chunks."""
        parts = [
            self.given.iloc[rows].take(np.flatnonzero(is_kept[rows]))
            for rows in arrays.slices(max(self.count, 1), _ROWS_AT_ONCE)
        ]
        if len(parts) == 1:
            return parts[0]
        return sys.modules["pandas"].concat(parts).set_axis(self.given.index[is_kept])

    def with_labels(self, labels: pa.Table) -> Any:
        return self._table.assign(**{name: labels[name].to_pandas().array for name in labels.column_names})

    def with_values(self, columns: Mapping[str, Any]) -> Any:
        table = self._table.copy(deep=False)
        for name, values in columns.items():
            if (position := self.names.index(name)) >= table.shape[1]:
                raise UsageError(
                    f"{name!r} is the table's index, which is not changed. Call reset_index() first."
                )
            kind, own = (
                table.dtypes.iloc[position],
                values if isinstance(values, list) else values.to_pylist(),
            )
            table.isetitem(
                position,
                sys.modules["pandas"].Series(
                    own, table.index, "category" if kind.name == "category" else kind
                ),
            )
        return table.iloc[:, 0].rename(self.given.name) if self.is_column else table


class _Polars(Frame):
    def __init__(self, given: Any) -> None:
        super().__init__(given)
        self.is_column = len(given.shape) == 1
        self._table = given.to_frame(given.name or TEXT) if self.is_column else given
        self.names = self._table.columns

    def column(self, name: str) -> Column:
        series = self._table[name]
        # Arrow would be given the addresses of objects, and has no integers that wide.
        if series.dtype == sys.modules["polars"].Object or "Int128" in str(series.dtype):
            return Objects(series.to_list())
        return lambda rows: series[rows].to_arrow()

    def only(self, is_kept: np.ndarray) -> Any:
        return self.given.filter(sys.modules["polars"].Series(is_kept))

    def with_labels(self, labels: pa.Table) -> Any:
        return self._table.with_columns(sys.modules["polars"].from_arrow(labels).get_columns())

    def with_values(self, columns: Mapping[str, Any]) -> Any:
        table = self._table.with_columns(
            sys.modules["polars"].Series(name, columns[name]) for name in columns
        )
        return table.to_series().rename(self.given.name) if self.is_column else table


class _DataSet(Frame):
    def __init__(self, given: Any) -> None:
        super().__init__(given)
        self.names = given.column_names

    def column(self, name: str) -> Column:
        shown = self.given.with_format("arrow", columns=[name])  # in the order that `shuffle` has left
        return lambda rows: shown[rows][name]

    def only(self, is_kept: np.ndarray) -> Any:
        return self.given.select(np.flatnonzero(is_kept), keep_in_memory=True)

    def with_labels(self, labels: pa.Table) -> Any:
        earlier = [name for name in labels.column_names if name in self.names]
        result = self.given.remove_columns(earlier) if earlier else self.given
        for name in labels.column_names:
            result = result.add_column(name, labels[name])
        return result.select_columns(self.names) if earlier else result

    def with_values(self, columns: Mapping[str, Any]) -> Any:
        result = self.given
        for name, values in columns.items():  # in this order, because a set with no columns has no rows
            result = (
                result.add_column(f"{name} anew", values)
                .remove_columns(name)
                .rename_column(f"{name} anew", name)
            )
        return result.select_columns(self.names)


class _Arrow(Frame):
    def __init__(self, given: Any) -> None:
        self.is_column = isinstance(given, pa.Array | pa.ChunkedArray)
        self._table = pa.table({TEXT: given} if self.is_column else given)
        super().__init__(given if self.is_column or isinstance(given, pa.RecordBatch) else self._table)
        self.names = self._table.column_names

    def column(self, name: str) -> Column:
        return self._table.column(self.names.index(name)).__getitem__

    def only(self, is_kept: np.ndarray) -> Any:
        from lshdedup.sources.records.binary.pandas_index import dropping_with_index, range_index
        from lshdedup.sources.records.columns import dropping

        dropped_rows, batches = np.flatnonzero(~is_kept) + 1, self._table.to_batches()
        starts = arrays.offsets_for(batches)[:-1].tolist()
        index = range_index(self._table.schema, self.count) if len(dropped_rows) else None
        change = dropping_with_index(dropped_rows, index) if index else dropping(dropped_rows)
        table = pa.Table.from_batches(map(change.batch, batches, starts), change.schema(self._table.schema))
        return self._of_its_kind(table)

    def with_values(self, columns: Mapping[str, Any]) -> Any:
        table = self._table
        for name, values in columns.items():
            table = table.set_column(position := self.names.index(name), table.field(position), values)
        return self._of_its_kind(table)

    def _of_its_kind(self, table: pa.Table) -> Any:
        if not self.is_column:
            return self._as_given(table)
        return arrays.whole(table[TEXT]) if isinstance(self.given, pa.Array) else table[TEXT]

    def with_labels(self, labels: pa.Table) -> Any:
        from lshdedup.sources.records.labelling.columnar import with_labels

        return self._as_given(with_labels(self._table, labels, "the table"))

    def _as_given(self, table: pa.Table) -> Any:
        if not isinstance(self.given, pa.RecordBatch):
            return table
        return pa.RecordBatch.from_arrays(list(map(arrays.whole, table.columns)), schema=table.schema)


class _List(Frame):
    names: Sequence[str] = (TEXT,)
    is_column = True

    def column(self, name: str) -> Column:
        return Objects(self.given)

    def only(self, is_kept: np.ndarray) -> Any:
        if isinstance(self.given, np.ndarray):
            return self.given[is_kept]
        return type(self.given)(compress(self.given, is_kept.tolist()))

    def with_labels(self, labels: pa.Table) -> Any:
        return [{TEXT: text, **row} for text, row in zip(self.given, labels.to_pylist(), strict=True)]

    def with_values(self, columns: Mapping[str, Any]) -> Any:
        values = columns.get(TEXT, self.given)
        return (
            np.fromiter(values, self.given.dtype)
            if isinstance(self.given, np.ndarray)
            else type(self.given)(values)
        )


class _Dicts(_List):
    is_column = False

    def __init__(self, given: Any) -> None:
        super().__init__(given)
        if not all(issubclass(kind, dict) for kind in set(map(type, given))):
            raise UsageError("This list holds dicts and other things. Give only dicts, or only texts.")
        self.names = [name for name in dict.fromkeys(chain.from_iterable(given)) if isinstance(name, str)]

    def column(self, name: str) -> Column:
        return Objects(list(map(methodcaller("get", name), self.given)))

    def with_labels(self, labels: pa.Table) -> Any:
        return list(map(or_, self.given, labels.to_pylist()))

    def with_values(self, columns: Mapping[str, Any]) -> Any:
        return [
            row | {name: columns[name][at] for name in columns if name in row}
            for at, row in enumerate(self.given)
        ]


_NOT_AT_HAND = {
    ("polars", "LazyFrame"): "Give its .collect()",
    ("datasets", "DatasetDict"): 'Give one split, such as data["train"], with another as `against`',
    ("datasets", "IterableDataset"): "Load it without streaming, or name its files",
}


def _is_a(given: Any, library: str, kind: str) -> bool:
    """Whoever has such an object has imported its library."""
    return isinstance(given, getattr(sys.modules.get(library), kind, ()))


def table_frame(given: Any) -> Frame | None:
    """None for all that is not a table. That includes a list or a series of strings, which may hold paths."""
    if isinstance(given, Frame):
        return given
    for (library, kind), fix in _NOT_AT_HAND.items():
        if _is_a(given, library, kind):
            raise UsageError(f"{library}.{kind} is not one table in memory. {fix}.")
    if _is_a(given, "pandas", "Series") or _is_a(given, "polars", "Series"):
        return None
    if type(given) is list and given and isinstance(given[0], dict):
        return _Dicts(given)
    if _is_a(given, "pandas", "DataFrame"):
        return _Pandas(given)
    if _is_a(given, "polars", "DataFrame"):
        return _Polars(given)
    if _is_a(given, "datasets", "Dataset"):
        return _DataSet(given)
    return _Arrow(given) if isinstance(given, pa.Array) or hasattr(given, "__arrow_c_stream__") else None


def column_frame(given: Any) -> Frame | None:
    """For a list or a series that holds the documents themselves."""
    if _is_a(given, "pandas", "Series"):
        return _Pandas(given)
    if _is_a(given, "polars", "Series"):
        return _Polars(given)
    if not (type(given) in (list, tuple) or (isinstance(given, np.ndarray) and given.ndim == 1)):
        return None
    first = next((each for each in given if each is not None), None)
    return None if isinstance(first, tuple | dict | os.PathLike) else _List(given)
