"""A user's days, covariates and counts so far, as checked arrays."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.containers.labels import as_index
from norta_fit.containers.polars_frames import from_polars
from norta_fit.errors import InputError, InputTypeError
from norta_fit.models.table.schema import Schema, as_frame
from norta_fit.text.formatting import counted, listing, name_of
from norta_fit.text.messages import argument, either, option
from norta_fit.times.dates import as_days, date_index, date_text, indexed_by_time
from norta_fit.times.periods import PeriodLayout, period_layout

#: Poisson draws and their sums stay exact far beyond this.
MOST_COUNT = 1e12
_COUNTS = either("count_arrivals", "norta-fit counts")


def day_layout(labels: Sequence[Hashable]) -> PeriodLayout:
    """As `period_layout`, but plain names, such as "sales", are types of daily counts."""
    layout = period_layout(labels)
    named = all(isinstance(each, str) and not any(map(str.isdigit, each)) for each in labels)
    if named and len(labels) > 1:
        return dataclasses.replace(layout, types=tuple(labels), columns=layout.columns.T)
    return layout


def dated(table: Any, what: str) -> tuple[Ints, pd.DataFrame]:
    """A table's days, and its rows in their order."""
    frame = indexed_by_time(as_frame(table))
    try:
        days = as_days(frame.index, "index")
    except InputError:
        found = f"; its rows have labels such as {frame.index[:1].tolist()[0]!r}"
        raise InputError(
            f"The table of {what} needs a date for each row{found}. "
            + either(
                "Give it a DatetimeIndex", "Name the column of dates after " + argument("index")
            )
            + ". Rows without dates are for "
            + either("Norta", "a fit without --calendar")
            + "."
        ) from None
    order = np.argsort(days, kind="stable")
    if (twice := np.flatnonzero(np.diff(days[order]) == 0)).size:
        raise InputError(
            f"The table of {what} has several rows for {date_text(days[order][twice[0]])}. It "
            "needs a row for each day and a column for each period, as " + _COUNTS + " gives."
        )
    return days[order], frame.iloc[order]


def counts_of(frame: pd.DataFrame, days: Ints) -> Floats:
    """Shape (days, columns), with NaN for missing."""
    values = np.empty(frame.shape)
    for at, (label, column) in enumerate(frame.items()):
        numbers = pd.to_numeric(column, errors="coerce") if column.dtype == object else column
        values[:, at] = -1
        if numbers.dtype.kind in "iuf":
            values[:, at] = numbers.to_numpy(float, na_value=np.nan)
        bad = ~_are_counts(values[:, at]) & column.notna().to_numpy()
        if bad.any():
            row = int(bad.argmax())
            raise InputError(
                f"Column {label!r} has {column.iloc[row : row + 1].tolist()[0]!r} on "
                f"{date_text(days[row])}, which is not a count: a whole number from 0. Fit the "
                "table that " + _COUNTS + " gives. Other values that differ from day to day, such "
                "as the weather, go in " + argument("covariates") + "."
            )
        values[column.isna().to_numpy(), at] = np.nan
    return values


def counts_so_far(given: Any, schema: Schema) -> Floats:
    """A count for each column, NaN where none is given. A plain list is the first columns'."""
    known = np.full(len(schema.columns), np.nan)
    given = from_polars(given, dated=True)
    if isinstance(given, pd.DataFrame) and len(given) == 1:
        given = given.iloc[0]
    if (
        isinstance(given, list | tuple | np.ndarray)
        and np.ndim(given) == 1
        and len(given) <= len(known)
    ):
        given = dict(zip(schema.labels, given, strict=False))
    if not isinstance(given, Mapping | pd.Series):
        raise InputTypeError(
            argument("given") + " must map periods to their counts so far, such as "
            f"{{{schema.labels[0]!r}: 12}}; got a {type(given).__name__}."
        )
    for label, count in given.items():
        at = schema.position(label, "given")
        number = isinstance(count, int | float | np.integer | np.floating)
        if count is None or count is pd.NA or (number and np.isnan(count)):
            continue
        if not (number and _are_counts(np.array(float(count)))):
            raise InputError(
                argument("given") + f" has {count!r} for {name_of(label)}, which is not a count: a "
                "whole number from 0."
            )
        known[at] = count
    return known


def _are_counts(values: Floats) -> Any:
    return (values >= 0) & (values <= MOST_COUNT) & (values == np.floor(values))


@dataclass(frozen=True, eq=False)
class Covariates:
    labels: Sequence[Hashable]
    #: In order, and their values of shape (days, covariates), which may be NaN.
    days: Ints
    values: Floats

    @classmethod
    def of(cls, table: Any, labels: Sequence[Hashable] | None = None) -> Covariates:
        """All of a table's columns, or those with `labels`."""
        if table is None:
            return cls(labels or [], np.empty(0, np.int64), np.empty((0, len(labels or []))))
        days, frame = dated(table, "covariates")
        labels = list(frame.columns) if labels is None else labels
        if lacking := [label for label in labels if label not in frame.columns]:
            raise InputError(
                f"The covariates lack {listing(lacking)}, which the model was fitted with; they "
                f"have {listing(frame.columns)}."
            )
        values = np.empty((len(frame), len(labels)))
        for at, label in enumerate(labels):
            column = frame[label].infer_objects()
            if column.dtype.kind not in "biuf":
                raise InputError(
                    f"The covariate {label!r} holds {column.dtype} values, not numbers. Make a "
                    "column of 0 and 1 for each label, or give kinds of day in "
                    + argument("holidays")
                    + "."
                )
            values[:, at] = column.to_numpy(float, na_value=np.nan)
        return cls(labels, days, values)

    def varying_on(self, days: Ints) -> Covariates:
        """Those that are not the same on all of these days."""
        varies = pd.DataFrame(self._look_up(days)).nunique().to_numpy() != 1
        return Covariates(list(compress(self.labels, varies)), self.days, self.values[:, varies])

    def table(self) -> pd.DataFrame | None:
        """As a user would give them."""
        return (
            pd.DataFrame(self.values, date_index(self.days), as_index(self.labels))
            if self.labels
            else None
        )

    def over(self, earlier: Covariates) -> Covariates:
        """These values, and the `earlier` ones on other days."""
        days, first = np.unique(np.append(self.days, earlier.days), return_index=True)
        return Covariates(self.labels, days, np.vstack([self.values, earlier.values])[first])

    def reach(self, days: Ints) -> int:
        """How many of these days, from the first, have all their values."""
        return int(np.append(np.isfinite(self._look_up(days)).all(axis=1), False).argmin())

    def _look_up(self, days: Ints) -> Floats:
        rows = pd.Index(self.days).get_indexer(days)
        return np.asarray(np.vstack([self.values, np.full((1, len(self.labels)), np.nan)])[rows])

    def on(self, days: Ints) -> Floats:
        """Shape (days, covariates). A missing value is an error."""
        values = self._look_up(days)
        if (lacking := ~np.isfinite(values)).any():
            row, at = np.argwhere(lacking)[0]
            raise InputError(
                f"The covariate {self.labels[at]!r} has no value for {date_text(days[row])} "
                f"({counted(int(lacking.any(axis=1).sum()), 'open day')} in all). Pass "
                + option("covariates")
                + " with a value for every open day; where it is unknown, fill in a usual one."
            )
        return values
