"""All that might explain some days' volumes: recurrences, level shifts and outliers.

Each is a column of 0 and 1, and a run in one long list of sets of days. So one cumulative sum
gives every candidate's score.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar.constants import LEVEL_SHIFT_COST, LEVEL_SHIFT_DAYS, OUTLIER_COST
from norta_fit.models.calendar.daily_volume.precision import Precision
from norta_fit.models.calendar.dates.cycles import Cycle, Recurrence, cycles_for
from norta_fit.models.calendar.dates.opening import Dates


class LevelShift(NamedTuple):
    #: The place among the days from which on it holds, and the one weekday that it is for, if any.
    place: int
    weekday: int | None


class Outlier(NamedTuple):
    place: int


Explanation = Recurrence | LevelShift | Outlier


class Candidates:
    """They are numbered: an outlier on each day, a level shift on each, and then the others."""

    def __init__(self, dates: Dates) -> None:
        self.days, self._weekdays, n_days = dates.days, dates.weekdays, len(dates.days)
        self.special_days = dates.special_days
        places, self._by_weekday = np.arange(n_days), np.argsort(dates.weekdays, kind="stable")
        ends = np.bincount(dates.weekdays, minlength=7).cumsum()[dates.weekdays[self._by_weekday]]
        every_day = sparse.eye_array(n_days, format="csr")
        sets = [every_day, every_day[self._by_weekday]]
        firsts = [places, places, n_days + places]
        stops = [places + 1, np.full(n_days, n_days), n_days + ends]
        costs = [
            np.full(n_days, each)
            for each in (OUTLIER_COST, LEVEL_SHIFT_COST, LEVEL_SHIFT_COST + 2 * np.log(7))
        ]
        # The days before a shift that are too few for a level of their own are outliers.
        costs[1][: LEVEL_SHIFT_DAYS - 1] = np.inf
        self._cycles: list[tuple[Cycle, Ints, sparse.csr_array, Ints, Ints]] = []
        for cycle in cycles_for(dates.days, dates.special_days):
            positions = cycle.positions(dates.days, dates.special_days)
            own = np.flatnonzero(positions >= 0)
            members = sparse.csr_array(
                (np.ones(len(own)), (positions[own], own)), (cycle.size, n_days)
            )
            first, count, cost = cycle.runs()
            start = sum(each.shape[0] for each in sets)
            sets += [members] * (1 + cycle.wraps)
            firsts.append(start + first)
            stops.append(start + first + count)
            costs.append(cost + 0.01 * len(self._cycles))  # The earlier cycle wins a tie.
            self._cycles.append((cycle, positions, members, first, count))
        self._sets = sparse.vstack(sets, format="csr")
        self._first, self._stop, self.costs = map(np.concatenate, (firsts, stops, costs))
        self._cycle_starts = np.cumsum([len(each) for each in costs])[2:]

    def sums(self, values: Floats) -> Floats:
        """Each candidate's sum of a value for each day."""
        totals = np.append(0, self._sets @ values).cumsum()
        return np.asarray(totals[self._stop] - totals[self._first])

    def column(self, number: int) -> Floats:
        ends = self._sets.indptr[[self._first[number], self._stop[number]]]
        return np.bincount(self._sets.indices[slice(*ends)], minlength=len(self.days)).astype(float)

    def information(self, precision: Precision) -> Floats:
        """The precision of each candidate's coefficient, if it alone were added."""
        found = [precision.diagonal(), precision.from_each_on(np.ones(len(self.days), bool))]
        found += [precision.from_each_on(self._weekdays == day) for day in range(7)]
        for cycle, positions, members, first, count in self._cycles:
            matrix = precision.by_position(positions, members)
            if cycle.longest == 1:
                found.append(matrix.diagonal())
                continue
            order = np.arange(cycle.size + cycle.wraps * cycle.longest) % cycle.size
            sums = np.zeros((len(order) + 1,) * 2)
            sums[1:, 1:] = matrix[order].cumsum(axis=0)[:, order].cumsum(axis=1)
            stop = first + count
            found.append(sums[stop, stop] + sums[first, first] - 2 * sums[first, stop])
        return np.concatenate(found)

    def meaning(self, number: int) -> Explanation:
        sort, place = divmod(number, len(self.days))
        if sort < 2:
            return LevelShift(place, None) if sort else Outlier(place)
        if sort == 2:
            place = int(self._by_weekday[place])
            return LevelShift(place, int(self._weekdays[place]))
        at = int(self._cycle_starts.searchsorted(number, "right")) - 1
        cycle, _, _, first, count = self._cycles[at]
        own = number - self._cycle_starts[at]
        return cycle.recurrence(int(first[own]), int(count[own]))
