"""A user's covariates by date, as numbers."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.containers.labels import as_index
from norta_fit.errors import InputError
from norta_fit.models.calendar.constants import MOST_LABELS
from norta_fit.models.calendar.input_tables import dated
from norta_fit.text.formatting import counted, listing
from norta_fit.text.messages import option
from norta_fit.times.dates import date_index, date_text


@dataclass(frozen=True, eq=False)
class Covariates:
    labels: Sequence[Hashable]
    #: In order, and their values of shape (days, covariates), which may be NaN.
    days: Ints
    values: Floats
    #: For the place of each covariate that holds text: the texts, whose places are its values.
    levels: Mapping[int, tuple[str, ...]]

    @classmethod
    def of(cls, table: Any) -> Covariates:
        """All of a table's columns."""
        if table is None:
            return cls([], np.empty(0, np.int64), np.empty((0, 0)), {})
        frame = dated(table, "covariates")[1]
        columns = [(label, frame[label].infer_objects()) for label in frame.columns]
        levels = {
            at: _levels(label, column)
            for at, (label, column) in enumerate(columns)
            if column.dtype.kind not in "biuf"
        }
        empty = np.empty((0, frame.shape[1]))
        return cls(list(frame.columns), np.empty(0, np.int64), empty, levels).updated(frame)

    def updated(self, table: Any) -> Covariates:
        """With the values of a table that has these columns, in the place of any on its days."""
        if table is None:
            return self
        days, frame = dated(table, "covariates")
        if lacking := [label for label in self.labels if label not in frame.columns]:
            raise InputError(
                f"The covariates lack {listing(lacking)}, which the model was fitted with; they "
                f"have {listing(frame.columns)}."
            )
        values = np.empty((len(frame), len(self.labels)))
        for at, label in enumerate(self.labels):
            values[:, at] = _encoded(label, frame[label].infer_objects(), self.levels.get(at))
        days, first = np.unique(np.append(days, self.days), return_index=True)
        return Covariates(self.labels, days, np.vstack([values, self.values])[first], self.levels)

    def table(self) -> pd.DataFrame | None:
        """As a user would give them."""
        if not self.labels:
            return None
        table = pd.DataFrame(self.values, date_index(self.days))
        for at, levels in self.levels.items():
            table[at] = table[at].map(dict(enumerate(levels)))
        return table.set_axis(as_index(self.labels), axis=1)

    def varying_on(self, days: Ints) -> pd.DataFrame | None:
        """The table of those that are not the same on all of these days."""
        varies, table = pd.DataFrame(self._look_up(days)).nunique().to_numpy() != 1, self.table()
        return table.loc[:, varies] if table is not None and varies.any() else None

    def reach(self, days: Ints) -> int:
        """How many of these days, from the first, have all their values."""
        return int(np.append(np.isfinite(self._look_up(days)).all(axis=1), False).argmin())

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

    def _look_up(self, days: Ints) -> Floats:
        rows = pd.Index(self.days).get_indexer(days)
        return np.asarray(np.vstack([self.values, np.full((1, len(self.labels)), np.nan)])[rows])


def _levels(label: Hashable, column: pd.Series) -> tuple[str, ...]:
    is_declared = isinstance(column.dtype, pd.CategoricalDtype)
    texts = (column.cat.categories if is_declared else column.dropna()).astype(str).unique()
    # Numbers with a stray word among them, or with decimal commas, are no labels.
    numbers = pd.to_numeric(pd.Series(texts, dtype=object).str.replace(",", "."), errors="coerce")
    if (
        column.dtype.kind in "mM"
        or len(texts) > MOST_LABELS
        or (not is_declared and numbers.notna().mean() > 0.5)
    ):
        raise InputError(
            f"The covariate {label!r} holds {column.dtype} values such as {listing(texts, 3)}: not "
            f"numbers, nor up to {MOST_LABELS} labels. Convert it to numbers, or to a category."
        )
    return tuple(texts if is_declared else sorted(texts))


def _encoded(label: Hashable, column: pd.Series, levels: tuple[str, ...] | None) -> Floats:
    if levels is None:
        if column.dtype.kind not in "biuf":
            raise InputError(
                f"The covariate {label!r} holds {column.dtype} values, not numbers as in the fit."
            )
        return np.asarray(column.to_numpy(float, na_value=np.nan))
    known = column.notna().to_numpy()
    places = pd.Index(levels).get_indexer(column.astype(object).map(str))
    if (new := known & (places < 0)).any():
        raise InputError(
            f"The covariate {label!r} has {listing(column[new].unique())}, which the fit lacks; "
            f"it knows {listing(levels)}. Use the nearest of those."
        )
    return np.where(known, places, np.nan)
