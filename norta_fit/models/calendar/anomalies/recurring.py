"""Patterns among marked days, such as those without arrivals. What recurs is no anomaly."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from scipy.special import gammaln

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.models.calendar.constants import LEVEL_SHIFT_COST, MOST_RECURRENCES, OUTLIER_COST
from norta_fit.models.calendar.dates.cycles import Recurrence, cycles_for, run_sums
from norta_fit.models.calendar.dates.special_days import SpecialDays
from norta_fit.times.weekdays import weekday_of

# Of each cycle's runs, the best so many by a quick score get the exact one.
_SHORTLIST = 3


def recurring_among(
    days: Ints,
    marked: Bools,
    special: SpecialDays,
    exceptions: float,
    stretches: Callable[[Bools], Iterable[Bools]] = lambda among: (),
) -> list[Recurrence]:
    """The recurrences whose days are all marked, but for a share of `exceptions`.

    Each must save more deviance than it costs. The other explanation is that marks fall at random
    among the days of their weekday, except in the `stretches` among some days, each of which costs
    what a level shift does.
    """
    if marked.sum() < 2:
        return []
    cycles = [(each, each.positions(days, special)) for each in cycles_for(days, special)]
    found: list[Recurrence] = []
    left = np.ones(len(days), bool)
    while len(found) < MOST_RECURRENCES and (marked & left).sum() >= 2:
        marks = _Marks(days, marked, left, stretches(left))
        best, chosen = 0.0, None
        for cycle, positions in cycles:
            first, count, cost = cycle.runs(cycle.length - 1 if cycle.wraps else None)
            own = left & (positions >= 0)
            quick, excess = (
                run_sums(np.bincount(positions[own], each[own], cycle.size), first, count)
                for each in (marks.quick_savings, ~marked - exceptions * marked)
            )
            allowed = np.flatnonzero((quick - cost > best) & (excess <= 0))
            for at in allowed[np.argsort((cost - quick)[allowed])[:_SHORTLIST]].tolist():
                inside = left & cycle.among(positions, first[at], count[at])
                repeats = cycle.repeats(days[inside & marked])[-1] + 1
                if (
                    repeats >= cycle.least_repeats
                    and (gain := marks.saving(inside) - cost[at]) > best
                ):
                    best, chosen = gain, (cycle.recurrence(int(first[at]), int(count[at])), inside)
        if chosen is None:
            break
        found.append(chosen[0])
        left &= ~chosen[1]
    return found


class _Marks:
    """The deviance that explaining some days would save."""

    def __init__(self, days: Ints, marked: Bools, left: Bools, stretches: Iterable[Bools]) -> None:
        self._weekdays, self._fixed = weekday_of(days), -OUTLIER_COST * ~marked
        alone = left.copy()
        for own in stretches:
            self._fixed[own], alone[own] = LEVEL_SHIFT_COST / own.sum(), False
        self._scattered = marked & alone
        self._n_days, self._n_marks = (
            np.bincount(self._weekdays, each, 7) for each in (alone, self._scattered)
        )
        # Marks that are rare on every weekday say nothing of the weekday.
        self._pooled = bool((self._n_marks <= 2 + 0.1 * self._n_days).all())
        if self._pooled:
            self._weekdays = np.zeros_like(days)
            self._n_days, self._n_marks = (
                each.sum(keepdims=True) for each in (self._n_days, self._n_marks)
            )
        shares = (self._n_marks + 1e-9) / (self._n_days + 1e-9)
        #: For each day, no less than its part of `saving`.
        self.quick_savings: Floats = (
            self._fixed + self._scattered * (2 - 2 * np.log(shares))[self._weekdays]
        )

    def saving(self, inside: Bools) -> float:
        """By the hypergeometric chance that all these days are marked."""
        hits = np.bincount(self._weekdays, inside & self._scattered, len(self._n_days))

        def ways(among: AnyArray) -> Floats:
            return np.asarray(gammaln(among + 1) - gammaln(among - hits + 1))

        return float(
            self._fixed[inside].sum() + 2 * np.sum(ways(self._n_days) - ways(self._n_marks))
        )
