"""One column of a user's table as numbers, and back."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from norta_fit.containers.arrays import AnyArray, Floats
from norta_fit.containers.label_json import label_from_json, label_to_json
from norta_fit.containers.labels import as_index
from norta_fit.errors import DataWarning, InputError, InputTypeError, warn
from norta_fit.text.messages import either, option
from norta_fit.times.durations import WRITTEN, Durations
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_choice

UNKNOWN_LEVEL = -1.0
_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
_MOMENTS = {"datetime64", "datetime", "date", "time", "period"}
_SECOND = pd.Timedelta(seconds=1)


@dataclass(frozen=True)
class Column:
    """Numbers stay numbers and durations become seconds. A label becomes its place in `levels`."""

    label: Hashable
    dtype: Any
    #: The labels of a categorical column, in their latent order.
    levels: tuple[Any, ...] | None = None
    #: For durations: what the two numbers of "05:30" are, if the fit settled that.
    written: str | None = None

    @classmethod
    def of(cls, label: Hashable, values: pd.Series) -> Column:
        """How to model `values`, or why they cannot be."""
        dtype = values.dtype.subtype if isinstance(values.dtype, pd.SparseDtype) else values.dtype
        if not values.notna().any():
            raise InputError(
                f"Column {label!r} has no values, only missing ones. "
                + either("Drop it.", "Name it after --drop.")
            )
        if isinstance(dtype, pd.CategoricalDtype):
            levels = tuple(values.cat.remove_unused_categories().cat.categories)
        else:
            inferred = types.infer_dtype(values, skipna=True)
            if inferred in _MOMENTS or dtype.kind == "M":
                lengths = " If they are durations, pass " + option("durations", "hh:mm") + "."
                raise InputError(
                    f"Column {label!r} holds dates or times, which are not a random variable. "
                    + either(
                        f"Make it the index, with frame.set_index({label!r}), or drop it.",
                        "Pass " + option("index", [label]) + " or " + option("drop", [label]) + ".",
                    )
                    + lengths * (inferred == "time")
                )
            if inferred == "complex":
                raise InputError(f"Complex data not supported: column {label!r}.")
            if inferred in _NUMBERS or dtype.kind in "iufm":
                return cls(label, dtype)
            levels = _distinct_labels(label, values)
        way_out = "Group its rare labels, or " + either("drop it.", "name it after --drop.")
        limits.enforce(
            f"The number of labels in {label!r}", len(levels), limits.CATEGORIES, way_out
        )
        return cls(label, dtype, levels)

    @property
    def unordered(self) -> bool:
        """Whether the levels have an order to choose."""
        return len(self.levels or ()) > 2 and not getattr(self.dtype, "ordered", False)

    def holding(self, integer: bool) -> Column:
        """This column with a type that can hold a marginal's values."""
        if self.levels is None and not integer and self.dtype.kind in "iu":
            return dataclasses.replace(self, dtype=np.dtype(float))
        return self

    def encode(self, values: pd.Series, *, unknown_ok: bool = False) -> Floats:
        """Floats, with NaN for missing. With `unknown_ok` a new label is `UNKNOWN_LEVEL`."""
        if self.levels is not None:
            return self._codes(values, unknown_ok)
        try:
            if self.dtype.kind == "m":
                is_seconds = types.infer_dtype(values, skipna=True) in _NUMBERS
                values = values if is_seconds else self._seconds(values)
            elif values.dtype.kind in "mMc":
                raise TypeError(f"they are {values.dtype}")
            numbers: Floats = values.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The values of column {self.label!r} must be "
                f"{'durations' if self.dtype.kind == 'm' else 'numbers'}: {error}."
            ) from error
        if np.isinf(numbers).any():
            row = int(np.isinf(numbers).argmax())
            raise InputError(
                f"Column {self.label!r} holds an infinite value, {numbers[row]}, in row "
                f"{values.index[row]}. Correct it, or replace it by "
                + either("NaN", "NA")
                + " to mark it as missing."
            )
        return numbers

    def decode(self, numbers: AnyArray) -> Any:
        """An array of this column's type, without a copy where the type is already right."""
        if self.levels is not None:
            if numbers.dtype.kind == "f" and (holes := np.isnan(numbers)).any():
                codes = np.where(holes, -1, numbers).astype(np.intp)
                return pd.api.extensions.take(self._level_array, codes, allow_fill=True)
            return self._level_array.take(numbers.astype(np.intp, copy=False))
        if numbers.dtype == self.dtype:
            return numbers
        if self.dtype.kind == "m":
            return pd.to_timedelta(numbers, unit="s").astype(self.dtype).array
        if self.dtype.kind in "iuf" and len(numbers):
            plain = getattr(self.dtype, "numpy_dtype", self.dtype)
            room = np.finfo(plain) if self.dtype.kind == "f" else np.iinfo(plain)
            if np.fmin.reduce(numbers) < float(room.min) or np.fmax.reduce(numbers) > float(
                room.max
            ):
                warn(
                    f"Some values of column {self.label!r} do not fit {self.dtype}, so it is "
                    f"returned as {numbers.dtype}.",
                    DataWarning,
                )
                return numbers
        if isinstance(self.dtype, np.dtype):
            return numbers.astype(self.dtype)
        return pd.array(numbers, dtype=self.dtype)

    @cached_property
    def _level_array(self) -> Any:
        levels = pd.Series(as_index(list(self.levels or ())), dtype=object).astype(self.dtype)
        return levels.to_numpy() if isinstance(self.dtype, np.dtype) else levels.array

    def _seconds(self, values: pd.Series) -> pd.Series:
        if values.dtype.kind == "m":
            return pd.to_timedelta(values) / _SECOND
        found = Durations.of(values)
        if found.is_ambiguous and self.written is None:
            warn(
                f"Column {self.label!r} has {found.first(found.two_parts)!r}, which is read as "
                "minutes and seconds. Write it as H:MM:SS, or fit with "
                + option("durations", "mm:ss")
                + " or "
                + option("durations", "hh:mm")
                + ".",
                DataWarning,
            )
        seconds = pd.Series(found.seconds(self.written), values.index)
        others = found.unreadable[found.codes]
        seconds[others] = [_other_duration(value) for value in values[others]]
        return seconds

    def _codes(self, values: pd.Series, unknown_ok: bool) -> Floats:
        found, labels = pd.factorize(values)
        place = {level: float(code) for code, level in enumerate(self.levels or ())}
        unknown = [label for label in labels if label not in place]
        if unknown and not unknown_ok:
            known = ", ".join(map(repr, list(place)[:10]))
            raise InputError(
                f"Column {self.label!r} has no label {unknown[0]!r} in the model; it has {known}."
            )
        codes = np.array([*(place.get(label, UNKNOWN_LEVEL) for label in labels), np.nan])
        return np.asarray(codes[found])

    def to_json(self) -> dict[str, Any]:
        data = {"label": label_to_json(self.label), "dtype": str(self.dtype)}
        if self.written is not None:
            data["written"] = self.written
        if self.levels is not None:
            data["levels"] = [label_to_json(level) for level in self.levels]
        if isinstance(self.dtype, pd.CategoricalDtype):
            data["categories"] = [label_to_json(label) for label in self.dtype.categories]
            data["ordered"] = bool(self.dtype.ordered)
        return data

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Column:
        if "categories" in data:
            categories = as_index([label_from_json(label) for label in data["categories"]])
            dtype = pd.CategoricalDtype(categories, data["ordered"])
        else:
            # Where pandas has no "str" type, this gives its "object".
            dtype = pd.Series([], dtype=str(data["dtype"])).dtype
        levels = tuple(map(label_from_json, data["levels"])) if "levels" in data else None
        written = check_choice("written", data["written"], WRITTEN) if "written" in data else None
        return cls(label_from_json(data["label"]), dtype, levels, written)


def _other_duration(value: object) -> float:
    """Seconds as a number, or text with its unit, such as "90 seconds"."""
    try:
        return float(str(value))
    except ValueError:
        if not isinstance(value, str) or ":" in value or not any(map(str.isdigit, value)):
            raise ValueError(f"{value!r} is neither seconds nor such as 0:05:30") from None
        return float(pd.Timedelta(value) / _SECOND)


def _distinct_labels(label: Hashable, values: pd.Series) -> tuple[Any, ...]:
    try:
        distinct = values.dropna().unique().tolist()
    except TypeError as error:
        raise InputTypeError(f"Column {label!r} must hold numbers or labels: {error}.") from error
    rows = int(values.count())
    if len(distinct) > max(20, rows / 2) or len(distinct) == rows >= 5:
        raise InputError(
            f"Column {label!r} looks like an identifier: {len(distinct):,} different labels in "
            f"{rows:,} rows, such as {distinct[0]!r}. "
            + either(
                "Drop it or make it the index. If it holds numbers, convert it with "
                'pd.to_numeric; if categories, with .astype("category").',
                "Pass " + option("drop", [label]) + " or " + option("index", [label]) + ".",
            )
        )
    return tuple(sorted(distinct, key=str))
