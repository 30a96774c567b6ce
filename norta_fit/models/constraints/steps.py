"""How one column is computed from its free columns and from the columns before it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from norta_fit.containers.arrays import AnyArray, Bools, Floats
from norta_fit.models.constraints.bounds import Bounds
from norta_fit.models.constraints.cells import CellTable
from norta_fit.models.constraints.shares import Shares, depends_on

#: The free column is the value itself; its gap to its one bound; or its place between two,
#: of which one may be an `open_end`. Or there is none, as the bounds or the cell fix the value.
ITSELF, GAP, SHARE, FIXED = "itself", "gap", "share", "fixed"
#: What a free column stands for: whether the value is missing, its cell, or the value.
MISSING, CELL, VALUE = "missing", "cell", "value"


@dataclass(frozen=True, eq=False)
class Step:
    column: int
    form: str
    bounds: Bounds
    #: Whether its values are whole numbers.
    whole: bool
    #: Whether missing values are drawn.
    keeps_missing: bool
    table: CellTable | None
    #: Whether a free column picks the cell.
    draws_cell: bool
    shares: Shares | None = None
    #: For a place beside one bound: a value beyond the data that stands for the other bound, and
    #: the least distance between the two.
    open_end: Sequence[float] | None = None
    #: Whether a missing value counts as 0 in the bounds of later columns.
    missing_is_zero: bool = False

    @property
    def roles(self) -> list[str]:
        """Of its free columns."""
        has = self.keeps_missing and not self.table, self.draws_cell, self.form != FIXED
        return [role for role, own in zip((MISSING, CELL, VALUE), has, strict=True) if own]

    @property
    def parents(self) -> list[int]:
        return [*self.bounds.parents.tolist(), *(self.table.parents if self.table else ())]

    @property
    def is_plain(self) -> bool:
        """Whether its one free column is the column."""
        return self.form == ITSELF and not self.table and not self.keeps_missing

    def free(
        self, first: Floats, last: Floats, columns: Sequence[AnyArray]
    ) -> tuple[Floats, Floats]:
        """The free values that give those from `first` to `last`; NaN where any would."""
        if self.form == ITSELF:
            return first, last
        low, high = self._ends(columns)
        if self.shares:
            if self.whole:
                first, last = np.ceil(first), np.floor(last)
            ends = (self.shares.places(end - low, high - low, self.whole) for end in (first, last))
            return next(ends)[0], next(ends)[1]
        gaps = (first - low, last - low) if len(self.bounds.lower) else (high - last, high - first)
        return gaps[0].clip(0), gaps[1].clip(0)

    def with_shares(self, values: Floats, terms: Floats) -> Step:
        """With the distribution of `values` between the bounds that (rows, d) `terms` give."""
        if self.form != SHARE:
            return self
        low, high = self._ends(list(terms.T))
        shares = Shares.fit(values - low, high - low, self.whole)
        return dataclasses.replace(self, shares=shares)

    def by_its_bound(self, values: Floats, terms: Floats) -> Step:
        """A place instead of a gap, if the gap depends on the bound that (rows, d) `terms` give.

        A copula would bend that relation, and the errors add up along a chain of orders.
        """
        if self.form != GAP:
            return self
        low, high = self.bounds.at(list(terms.T), self.whole)
        bound, sign = (low, 1) if len(self.bounds.lower) else (high, -1)
        known = ~np.isnan(values - bound)
        own, bound = sign * values[known], sign * bound[known]
        if not depends_on(own - bound, bound):
            return self
        margin = float(np.diff(np.quantile(own, [0.1, 0.9]))[0] or np.ptp(own) or np.ptp(bound))
        margin = math.ceil(margin) if self.whole else margin
        open_end = [sign * (float(own.max()) + margin), margin]
        return dataclasses.replace(self, form=SHARE, open_end=open_end)

    def values(self, free: AnyArray | None, columns: Sequence[AnyArray]) -> Any:
        """The inverse of `free`."""
        if self.form == ITSELF and not (self.bounds.lower.size or self.bounds.upper.size):
            return free
        if free is None:
            exact = self.bounds.at(columns, False)[0]
            return np.rint(exact) if self.whole and np.asarray(exact).dtype.kind == "f" else exact
        low, high = self._ends(columns)
        if self.form == ITSELF:
            beyond = len(free) and (free.min() < low or free.max() > high)
            return free.clip(low, high) if beyond else free
        if self.shares:
            return self.shares.values(free, low, high, self.whole)
        return low + free if len(self.bounds.lower) else high - free

    def as_term(self, values: AnyArray, hidden: Bools | None, columns: Sequence[AnyArray]) -> Any:
        """What later columns are computed from. It stays in its bounds, to leave them room."""
        if hidden is None or not self.missing_is_zero:
            return values
        return np.where(hidden, np.clip(0, *self.bounds.at(columns, self.whole)), values)

    def _ends(self, columns: Sequence[AnyArray]) -> tuple[Any, Any]:
        low, high = self.bounds.at(columns, self.whole)
        if not self.open_end:
            return low, high
        far, least = self.open_end
        if len(self.bounds.lower):
            return low, np.maximum(far, low + least)
        return np.minimum(far, high - least), high
