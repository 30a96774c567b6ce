"""A column as its distinct values and their counts, which is all that a fit needs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.containers.frames import in_pandas
from norta_fit.errors import DataWarning, InputError, InputTypeError, warn
from norta_fit.marginals.distribution import Distribution
from norta_fit.times.durations import Durations, refuse_months

_CONDENSED_GROUPS = 1_000
_NUMBERS = {"integer", "floating", "mixed-integer-float", "boolean", "decimal"}


@dataclass(frozen=True, eq=False)
class ValueCounts:
    """Increasing `values`, each seen `counts` times; both have shape (distinct,)."""

    values: Floats
    counts: Floats
    #: Whether to treat the values as continuous even if they are whole.
    measured: bool = False
    #: Whether they are lengths of time, so that whole values are rounded and no counts.
    timed: bool = False

    @classmethod
    def of(cls, column: Any, subject: str = "values", durations: str | None = None) -> ValueCounts:
        """Count a column of numbers, or of durations in seconds, leaving out the missing ones."""
        numbers = as_floats(column, subject, durations)
        numbers = numbers[~np.isnan(numbers)]
        if not numbers.size:
            raise InputError(f"There is nothing to fit in {subject}: it is empty or all missing.")
        # Adding zero turns −0.0 into 0.0.
        values, counts = np.unique(numbers + 0.0, return_counts=True)
        if math.isinf(values[0]) or math.isinf(values[-1]):
            raise InputError(
                f"There are infinities in {subject} ({np.isinf(numbers).sum()} of {numbers.size} "
                "values). Drop them, or replace them by NaN to treat them as missing."
            )
        return cls(values, counts.astype(float))

    @classmethod
    def merged(cls, values: Floats, counts: Floats, *, measured: bool = False) -> ValueCounts:
        """From finite values in any order, which may repeat."""
        distinct, place = np.unique(values + 0.0, return_inverse=True)
        return cls(distinct, np.bincount(place, counts).astype(float), measured)

    @cached_property
    def size(self) -> float:
        """The number of observations."""
        return float(self.counts.sum())

    @cached_property
    def cumulative(self) -> Floats:
        """How many observations are at most each value."""
        return np.cumsum(self.counts)

    @property
    def low(self) -> float:
        return float(self.values[0])

    @property
    def high(self) -> float:
        return float(self.values[-1])

    @cached_property
    def integer(self) -> bool:
        """Whether all are whole, and not merely too large for a float to hold a fraction."""
        if self.measured or not (self.values == np.floor(self.values)).all():
            return False
        sizes = np.abs(self.values[self.values != 0])
        return not sizes.size or bool(sizes.min() < 2**53)

    @property
    def start(self) -> float:
        """Where a density starts. Whole times without a 0 were rounded up, or are logged from 1."""
        return 0.5 if self.timed and self.integer and self.low > 0 else 0.0

    @property
    def negative(self) -> bool:
        """Whether some values are below zero and none is above."""
        return self.low < 0 and self.high <= 0

    @cached_property
    def negated(self) -> ValueCounts:
        return ValueCounts(0.0 - self.values[::-1], self.counts[::-1], self.measured)

    @cached_property
    def zeros(self) -> float:
        return float(self.counts[self.values == 0].sum())

    @cached_property
    def mean(self) -> float:
        return self.average(self.values)

    @cached_property
    def var(self) -> float:
        return self.average((self.values - self.mean) ** 2)

    def average(self, per_value: Floats) -> float:
        """The mean over observations of something computed for each distinct value."""
        return float(self.counts @ per_value) / self.size

    def mean_log_likelihood(self, marginal: Distribution) -> float:
        return self.average(marginal.log_likelihood(self.values))

    def mean_and_std(self, per_value: Floats) -> tuple[float, float]:
        """The mean and standard deviation over observations of the same."""
        mean = self.average(per_value)
        return mean, math.sqrt(self.average((per_value - mean) ** 2))

    def quantile(self, q: float) -> float:
        return float(self.values[np.searchsorted(self.cumulative, q * self.size)])

    @cached_property
    def nonzero(self) -> ValueCounts:
        keep = self.values != 0
        return ValueCounts(self.values[keep], self.counts[keep], self.measured)

    def landmarks(self, count: int) -> Ints:
        """Indices of about `count` values, evenly spaced in rank but closer in both tails."""
        if len(self.values) <= count:
            return np.arange(len(self.values))
        tail = np.geomspace(1, self.size / 8, count // 6)
        even = np.linspace(1, self.size, count - 2 * len(tail))
        ranks = np.concatenate([tail, even, self.size + 1 - tail])
        return np.unique(np.searchsorted(self.cumulative, np.floor(ranks)))

    @cached_property
    def condensed(self) -> ValueCounts:
        """Close values merged into their mean, so that an iterative fit has a bounded cost.

        The extremes stay as they are. The estimates move by far less than their standard error.
        """
        if len(self.values) <= 2 * _CONDENSED_GROUPS:
            return self
        marks = self.landmarks(_CONDENSED_GROUPS)
        starts = np.union1d(marks, marks[:-1] + 1)
        counts = np.add.reduceat(self.counts, starts)
        first = self.values[starts]
        excess = self.values - np.repeat(first, np.diff(starts, append=len(self.values)))
        means = first + np.add.reduceat(excess * self.counts, starts) / counts
        return ValueCounts(np.round(means) if self.integer else means, counts, self.measured)


def as_floats(column: Any, subject: str, durations: str | None) -> Floats:
    """A column of numbers or durations, with NaN where one is missing."""
    if isinstance(column, np.ma.MaskedArray):
        seen = ~np.ma.getmaskarray(column).ravel()
        return _placed(as_floats(column.compressed(), subject, durations), seen)
    column = in_pandas(column)
    try:
        array = np.asarray(column)
    except ValueError:  # rows of unequal length
        array = np.asarray(column, dtype=object)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        got = f"shape {array.shape}" if array.ndim else f"a {type(column).__name__}"
        raise InputError(f"A marginal is fitted to one column of numbers; {subject} has {got}.")
    if array.dtype.kind == "m":
        refuse_months(array, subject)
        return np.asarray(array / np.timedelta64(1, "s"))
    if array.dtype.kind == "O":
        if not (seen := ~pd.isna(array)).all():
            return _placed(as_floats(array[seen], subject, durations), seen)
        numeric = pd.api.types.infer_dtype(array) in _NUMBERS
    else:
        numeric = array.dtype.kind in "biuf"
    if array.size and not numeric:
        found = Durations.among(pd.Series(array, dtype=object))
        if found and not found.unreadable.any():
            if found.is_ambiguous and durations is None:
                warn(found.unit_warning(subject), DataWarning)
            return found.seconds(durations)
        example = found.first(found.unreadable) if found else array[0]
        raise InputTypeError(
            f"A marginal is fitted to numbers; {subject} holds values such as {example!r}. "
            "Convert it to numbers first."
        )
    return array.astype(float)


def holds_durations(column: Any) -> bool:
    """Of a column that `as_floats` can read."""
    array = np.asarray(in_pandas(column)).ravel()
    if array.dtype.kind == "O":
        return pd.api.types.infer_dtype(array[~pd.isna(array)]) not in {*_NUMBERS, "empty"}
    return array.dtype.kind in "mU"


def _placed(numbers: Floats, seen: Any) -> Floats:
    column = np.full(len(seen), np.nan)
    column[seen] = numbers
    return column
