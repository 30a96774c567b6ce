"""The seasonal baseline: what a planner does with a spreadsheet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.times.units import WEEK

_PEERS = 8
# The most days between rows of each sort.
_SEASONS = {"week": 8, "month": 32, "quarter": 93}


class Baseline(NamedTuple):
    name: str
    #: Equal for rows that are alike.
    places: Ints

    @classmethod
    def of(cls, index: pd.Index, first_rows: Floats, period: object) -> Baseline:
        """For a table with this index, and for a model with this `period` setting."""
        plain = cls("the last eight rows", np.zeros(len(index), np.int64))
        seasonal = []
        if isinstance(index, pd.DatetimeIndex):
            index = index.tz_localize(None)
            step = (index[1:] - index[:-1]).min() / pd.Timedelta(days=1)
            if step < 7:
                return cls("the last eight same weekdays", index.as_unit("us").asi8 % WEEK)
            if sort := next((name for name, days in _SEASONS.items() if step < days), None):
                week = (index.day_of_year - 1) // 7
                places = np.minimum(week, 51) if sort == "week" else getattr(index, sort)
                seasonal.append(cls(f"the same {sort} of earlier years", np.asarray(places)))
        if isinstance(period, int | np.integer) and period > 1:
            seasonal.append(cls("the same step of earlier cycles", np.arange(len(index)) % period))
        best = plain
        for each in seasonal:
            rows = [at for at in range(len(first_rows)) if len(each.peers(at, np.arange(at))) > 1]
            if rows and each._error(first_rows, rows) < best._error(first_rows, rows):
                best = each
        return best

    def peers(self, target: int, known: Ints) -> Ints:
        """Those of the `known` rows that forecast a row."""
        return np.asarray(known[self.places[known] == self.places[target]][-_PEERS:])

    def _error(self, values: Floats, rows: list[int]) -> float:
        means = [values[self.peers(at, np.arange(at))].mean(axis=0) for at in rows]
        return float(np.nansum(np.square(values[rows] - means)))
