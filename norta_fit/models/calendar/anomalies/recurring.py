"""Patterns among marked days, such as those without arrivals. What recurs is no anomaly."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable

import numpy as np
from scipy.special import gammaln

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.models.calendar.constants import (
    BEGINNING_COST,
    LEAST_REPEATS,
    LEVEL_SHIFT_COST,
    MOST_RECURRENCES,
    OUTLIER_COST,
    RECURRENCE_COST,
    ZERO_RUN_NEIGHBOURS,
)
from norta_fit.models.calendar.dates.cycles import Cycle, Recurrence, cycles_for, run_sums
from norta_fit.models.calendar.dates.special_days import SpecialDays
from norta_fit.times.weekdays import weekday_of

# Of each cycle's runs, the best so many by a quick score get the exact one.
_SHORTLIST = 3
# The marks, counted from the last, at which a recurrence is tried to have begun.
_LATEST = np.array([2, 3, 5, 8, 13, 21, 34])


def recurring_among(
    days: Ints,
    marked: Bools,
    special: SpecialDays,
    exceptions: float,
    stretches: Callable[[Bools], Iterable[Bools]] = lambda among: (),
    *,
    or_lately: bool = False,
) -> list[Recurrence]:
    """The recurrences whose days are all marked, but for a share of `exceptions`.

    Each must save more deviance than it costs. The other explanation is that marks fall at random
    among the days of their weekday, except in the `stretches` among some days, each of which costs
    what a level shift does. With `or_lately`, one may also hold since some day, with no exception.
    """
    if marked.sum() < 2:
        return []
    cycles = [(each, each.positions(days, special)) for each in cycles_for(days, special)]
    brief = [each for each in cycles if each[0].least_repeats >= LEAST_REPEATS]
    found: list[Recurrence] = []
    left = np.ones(len(days), bool)
    while len(found) < MOST_RECURRENCES and (marked & left).sum() >= 2:
        runs = list(stretches(left))
        marks = _Marks(days, marked, left, runs)
        options = [_best(cycles, [marks], left, exceptions, 0.0)]
        starts = np.flatnonzero(marks.scattered)[::-1]
        for start in (
            starts[_LATEST[len(starts) > _LATEST]] if or_lately and not options[0][1] else ()
        ):
            late = left & (days >= days[start])
            both = [
                marks,
                _Marks(days, marked, late, (own & late for own in runs if own[start:].any())),
            ]
            gain, own = _best(brief, both, late, 0.0, BEGINNING_COST)
            options.append((gain, own and dataclasses.replace(own, since=int(days[start]))))
        if (chosen := max(options, key=lambda each: each[0])[1]) is None:
            break
        if chosen.since is not None:
            whole = dataclasses.replace(chosen, since=None).on(days, special) & left
            missed = days[whole & ~marked].max(initial=days[0] - 1)
            chosen = dataclasses.replace(chosen, since=int(days[whole & (days > missed)][0]))
        found.append(chosen)
        left &= ~chosen.on(days, special)
    return found


def _best(
    cycles: list[tuple[Cycle, Ints]],
    marks: list[_Marks],
    among: Bools,
    exceptions: float,
    extra: float,
) -> tuple[float, Recurrence | None]:
    """The recurrence that gains most among some days, by any of these reckonings of the marks."""
    best, chosen, marked = 0.0, None, marks[0].marked
    savings = np.max([each.quick_savings for each in marks], axis=0)
    for cycle, positions in cycles:
        own = among & (positions >= 0)
        by_position = np.bincount(positions[own], savings[own], cycle.size)
        if by_position.clip(0).sum() < best + extra + RECURRENCE_COST:
            continue
        first, count, cost = cycle.runs(cycle.length - 1 if cycle.wraps else None)
        misses = np.bincount(positions[own], (~marked - exceptions * marked)[own], cycle.size)
        quick = run_sums(by_position, first, count) - cost - extra
        allowed = np.flatnonzero((quick > best) & (run_sums(misses, first, count) <= 0))
        for at in allowed[np.argsort(-quick[allowed])[:_SHORTLIST]].tolist():
            inside = among & cycle.among(positions, first[at], count[at])
            gain = max(each.saving(inside) for each in marks) - cost[at] - extra
            if gain > best and marks[0].repeats(cycle, inside) >= cycle.least_repeats:
                best, chosen = gain, cycle.recurrence(int(first[at]), int(count[at]))
    return best, chosen


class _Marks:
    """The deviance that explaining some days would save."""

    def __init__(self, days: Ints, marked: Bools, left: Bools, stretches: Iterable[Bools]) -> None:
        self._weekdays, self._fixed = weekday_of(days), -OUTLIER_COST * ~marked
        self.marked, self._days, alone = marked, days, left.copy()
        for own in stretches:
            self._fixed[own], alone[own] = LEVEL_SHIFT_COST / own.sum(), False
        self._alone, self.scattered = alone, marked & alone
        self._n_days, self._n_marks = (
            np.bincount(self._weekdays, each, 7) for each in (alone, self.scattered)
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
            self._fixed + self.scattered * (2 - 2 * np.log(shares))[self._weekdays]
        )

    def repeats(self, cycle: Cycle, inside: Bools) -> int:
        """How often these days came, with an unmarked day of their weekdays between the times."""
        weekdays = weekday_of(self._days)
        breaks = np.cumsum(~self.marked & np.isin(weekdays, weekdays[inside]))
        own = np.flatnonzero(inside & self.marked)
        firsts = np.unique(cycle.repeats(self._days[own]), return_index=True)[1]
        return len(np.unique(breaks[own[firsts]]))

    def saving(self, inside: Bools) -> float:
        """By the hypergeometric chance that all these days are marked."""
        hits = np.bincount(self._weekdays, inside & self.scattered, len(self._n_days))
        sides = [(self._n_days, self._n_marks)]
        if not self._pooled:
            # Common marks may be commoner in a season, so the days on each side are the measure.
            own, reach = self._days[inside], 2 * ZERO_RUN_NEIGHBOURS
            for first, last in ((self._days - reach, self._days), (self._days, self._days + reach)):
                near = own.searchsorted(first) < own.searchsorted(last, "right")
                days, marks = (near & each for each in (self._alone, self.scattered))
                sides.append(
                    (np.bincount(self._weekdays, days, 7), np.bincount(self._weekdays, marks, 7))
                )

        def ways(among: AnyArray) -> Floats:
            return np.asarray(gammaln(among + 1) - gammaln(among - hits + 1))

        least = min(float(np.sum(ways(days) - ways(marks))) for days, marks in sides)
        return float(self._fixed[inside].sum() + 2 * least)
