"""The shape of a user's table, so that samples come back looking like it."""

from __future__ import annotations

import datetime
from collections import namedtuple
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats
from norta_fit.containers.frames import in_pandas, is_dask
from norta_fit.containers.label_json import label_from_json, label_to_json
from norta_fit.containers.labels import as_index
from norta_fit.containers.polars_frames import is_polars
from norta_fit.errors import InputError, InputTypeError
from norta_fit.marginals import Marginal
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.table.column import Column
from norta_fit.models.table.duration_columns import duration_columns
from norta_fit.sampling import Rows
from norta_fit.text.formatting import listing, suggest
from norta_fit.text.messages import argument, either
from norta_fit.times.durations import refuse_months
from norta_fit.validation import limits

_NO_NUMBERS = (str, datetime.timedelta, np.timedelta64)


def is_labelled(table: Any) -> bool:
    """Whether a table has column labels of its own."""
    # Not any subclass of dict: one of scipy's sparse formats is such.
    is_dict = type(table) is dict
    convertible = is_polars(table) or is_dask(table) or hasattr(table, "to_pandas")
    return isinstance(table, pd.DataFrame | pd.Series) or is_dict or convertible


def as_frame(table: Any) -> pd.DataFrame:
    """A DataFrame of any table that scikit-learn would take, or of a Series."""
    if isinstance(table, str | bytes) or hasattr(table, "__fspath__"):
        raise InputTypeError(f"Give a table and not its name; read {table!r} with nf.read_table.")
    table = in_pandas(table, dated=True)
    for values in table.values() if type(table) is dict else [table]:
        refuse_months(values, "the data")
    if is_labelled(table):
        frame = pd.DataFrame(table.to_pandas() if hasattr(table, "to_pandas") else table)
    else:
        from sklearn.utils import check_array

        array = check_array(table, dtype=None, ensure_all_finite=False)
        if array.dtype == object and not any(
            isinstance(value, _NO_NUMBERS) for value in array.flat
        ):
            array = np.where(pd.isna(array), np.nan, array).astype(float)
        frame = pd.DataFrame(array, dtype=object if array.dtype.kind in "OSU" else None)
    if frame.columns.has_duplicates:
        repeated = listing(frame.columns[frame.columns.duplicated()].unique())
        raise InputError(f"The column labels {repeated} occur more than once. Rename them.")
    return frame


@lru_cache
def row_type(names: tuple[str, ...]) -> Any:
    # Pickle finds a class by its name, which one that is made here does not have.
    members = {"__slots__": (), "__reduce__": lambda row: (named_row, (names, tuple(row)))}
    return type("Row", (namedtuple("Row", names, rename=True),), members)


def named_row(names: tuple[str, ...], values: tuple[Any, ...]) -> Any:
    """A row of a stream. Pickles refer to this function."""
    return row_type(names)._make(values)


@dataclass(frozen=True)
class Schema:
    columns: tuple[Column, ...]
    #: The names of the column index: one for each of its levels.
    level_names: tuple[Hashable, ...] = (None,)
    #: Whether the table was an array, so that samples are arrays too.
    is_array: bool = False

    @classmethod
    def of(
        cls, table: Any, durations: str | None = None, notes: Notes | None = None
    ) -> tuple[Schema, pd.DataFrame]:
        """The schema of a table that is fit to be modelled, and the table as a DataFrame."""
        frame = as_frame(table)
        rows, width = frame.shape
        if rows < 2 or width == 0:
            raise InputError(
                f"The data must have at least 2 rows and 1 column; got {rows} "
                + either("sample(s)", "row(s)")
                + f" of {width} column(s). Without data, "
                + either("build a model with from_marginals", "use norta-fit build")
                + "."
            )
        limits.enforce("The number of columns", width, limits.COLUMNS, "Split the model.")
        timed = duration_columns(frame, durations, notes or Notes())
        columns = tuple(
            timed.get(at) or Column.of(label, values)
            for at, (label, values) in enumerate(frame.items())
        )
        return cls(columns, tuple(frame.columns.names), not is_labelled(table)), frame

    @classmethod
    def of_marginals(cls, labels: Sequence[Hashable], integer: Sequence[bool]) -> Schema:
        dtypes = [np.dtype(np.int64 if whole else float) for whole in integer]
        return cls(tuple(map(Column, labels, dtypes)))

    def holding(self, marginals: Sequence[Sequence[Marginal]]) -> Schema:
        """With types that can hold the values of `marginals[phase][column]`."""
        integer = [all(m.integer for m in phases) for phases in zip(*marginals, strict=True)]
        columns = tuple(map(Column.holding, self.columns, integer))
        return Schema(columns, self.level_names, self.is_array)

    @cached_property
    def labels(self) -> pd.Index:
        labels = [column.label for column in self.columns]
        if len(self.level_names) > 1:
            return pd.MultiIndex.from_tuples(labels, names=self.level_names)
        return as_index(labels).rename(self.level_names[0])

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {column.label: at for at, column in enumerate(self.columns)}

    def position(self, label: Hashable, named_by: str) -> int:
        """Where a column is; `named_by` is the option that named it, for the error."""
        if label not in self._positions:
            raise InputError(
                argument(named_by)
                + f" names {label!r}, which is not a column.{suggest(label, self._positions)} The "
                f"columns are {listing(self._positions)}."
            )
        return self._positions[label]

    def align(self, table: Any, owner: str) -> pd.DataFrame:
        """New data with this schema's columns: by label if both have labels, else by place."""
        table = in_pandas(table, dated=True)
        frame = as_frame(table)
        lone_series = isinstance(table, pd.Series) and len(self.columns) == 1
        if is_labelled(table) and not self.is_array and not lone_series:
            found = {label: at for at, label in enumerate(frame.columns)}
            if missing := [label for label in self._positions if label not in found]:
                raise InputError(
                    f"The data lack the model's columns {listing(missing)}; they have "
                    f"{listing(found)}."
                )
            return frame.iloc[:, [found[label] for label in self._positions]]
        if frame.shape[1] != len(self.columns):
            raise InputError(
                f"X has {frame.shape[1]} features, but {owner} is expecting {len(self.columns)} "
                "features as input."
            )
        return frame

    def encode(self, frame: pd.DataFrame, *, unknown_ok: bool = False) -> Floats:
        """An aligned frame as floats of shape (rows, columns), with NaN for missing."""
        values = np.empty(frame.shape, order="F")
        for at, (column, (_, series)) in enumerate(zip(self.columns, frame.items(), strict=True)):
            values[:, at] = column.encode(series, unknown_ok=unknown_ok)
        return values

    def to_frame(self, rows: Rows, index: pd.Index | None = None) -> pd.DataFrame:
        """Sampled rows with their labels and types. The frame takes over the rows' memory."""
        arrays = rows.columns()
        for at, column in enumerate(self.columns):
            if column.dtype == np.float64 and column.levels is None and rows.integer[at]:
                rows.storage[at] = arrays[at].astype(float)
                arrays[at] = rows.storage[at]
        decoded = list(map(Column.decode, self.columns, arrays))
        untouched = all(new is old for new, old in zip(decoded, arrays, strict=True))
        if untouched and len({array.dtype for array in arrays}) == 1:
            block = rows.storage.view(arrays[0].dtype).T
            return pd.DataFrame(block, index=index, columns=self.labels, copy=False)
        series = {at: pd.Series(a, dtype=a.dtype, copy=False) for at, a in enumerate(decoded)}
        frame = pd.DataFrame(series, copy=False)
        frame.columns = self.labels
        if index is not None:
            frame.index = index
        return frame

    def like_input(self, frame: pd.DataFrame) -> Any:
        """`frame`, or its values if the model was fitted to an array."""
        if not self.is_array:
            return frame
        array = frame.to_numpy()
        array.flags.writeable = True
        return array

    def tuples(self, blocks: Iterator[Rows]) -> Iterator[Any]:
        """The rows of `blocks` as named tuples of plain Python values."""
        make = partial(tuple.__new__, row_type(tuple(str(each.label) for each in self.columns)))

        def rows_of(block: Rows) -> Iterator[Any]:
            decoded = map(Column.decode, self.columns, block.columns())
            return map(make, zip(*(array.tolist() for array in decoded), strict=True))

        return chain.from_iterable(map(rows_of, blocks))

    def survives_saving(self) -> bool:
        """Whether JSON keeps the types of the columns and labels."""
        again = Schema.from_json(self.to_json())
        return again == self and again._label_types() == self._label_types()

    def _label_types(self) -> list[object]:
        """What equality overlooks: an enumeration's member equals its value."""
        labels = [part for each in self.columns for part in (each.label, *(each.levels or ()))]
        return [type(label.item() if isinstance(label, np.generic) else label) for label in labels]

    def to_json(self) -> dict[str, Any]:
        return {
            "columns": [column.to_json() for column in self.columns],
            "level_names": [label_to_json(name) for name in self.level_names],
            "is_array": self.is_array,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Schema:
        columns = tuple(map(Column.from_json, data["columns"]))
        return cls(columns, tuple(map(label_from_json, data["level_names"])), data["is_array"])
