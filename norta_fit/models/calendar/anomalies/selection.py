"""Recurrences, level shifts and outliers compete to explain the log volumes.

Stepwise selection under one criterion: the deviance that each saves, less its cost. The errors are
those of the state-space model (de Jong and Penzer 1998). One recurrence is cheaper than the
anomalies that it replaces, so 23 doubled month-ends are an effect and not 23 outliers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.anomalies.candidates import (
    Candidates,
    Explanation,
    LevelShift,
    Outlier,
)
from norta_fit.models.calendar.anomalies.recurring import recurring_among
from norta_fit.models.calendar.daily_volume.precision import Precision
from norta_fit.models.calendar.dates.cycles import Recurrence

# The precision of a coefficient's prior: too weak to shrink one, but it allows collinear columns.
_RIDGE = 1 / constants.DIFFUSE_VARIANCE


class Selected(NamedTuple):
    meaning: Explanation
    column: Floats
    size: float


def select(
    candidates: Candidates, precision: Precision, values: Floats
) -> tuple[list[Selected], Floats]:
    """The recurrences and the level shifts; and for each day, its size as an outlier."""
    stepwise = _Stepwise(candidates, precision, values)
    stepwise.forward()
    stepwise.allow_for_tails()
    stepwise.backward()
    # One that was picked early may have the wrong first or last day.
    for number in list(stepwise.chosen):
        if not isinstance(candidates.meaning(number), Outlier):
            stepwise.remove(number)
            stepwise.forward()
    stepwise.backward()
    chosen = zip(stepwise.chosen, stepwise.columns, stepwise.coefficients(), strict=True)
    found = [Selected(candidates.meaning(number), column, size) for number, column, size in chosen]
    transient = _transient(found, stepwise.residuals(), _uninformative(found, candidates.days))
    outliers = sum((found[at].column * found[at].size for at in transient), np.zeros(len(values)))
    lasting = [each for at, each in enumerate(found) if at not in transient]
    # An effect that began or ended lately has left outliers on all its days since.
    days, special = candidates.days, candidates.special_days
    for sign in (1, -1):
        for each in recurring_among(days, sign * outliers > 0, special, 0.0, or_lately=True):
            if each.since is not None and (own := each.on(days, special)).any():
                lasting.append(Selected(each, own.astype(float), float(np.median(outliers[own]))))
                outliers[own] = 0
    return lasting, outliers


def _uninformative(found: list[Selected], days: Ints) -> Bools:
    """The days that say little of a new level: holidays, and those a year after a shift."""
    marked = np.zeros(len(days), bool)
    for meaning, column, _ in found:
        if isinstance(meaning, LevelShift):
            marked |= np.abs(days - days[meaning.place] - 365) <= constants.SAME_TIME_OF_YEAR / 2
        elif isinstance(meaning, Recurrence) and meaning.is_like_a_holiday:
            marked |= column > 0
    return marked


def _transient(found: list[Selected], residuals: Floats, uninformative: Bools) -> set[int]:
    """The outliers, and the shifts that hold for too few days to be told from outliers."""
    places = {at for at, each in enumerate(found) if isinstance(each.meaning, Outlier)}
    shifts = {at for at, each in enumerate(found) if isinstance(each.meaning, LevelShift)}
    for at in sorted(shifts):
        own, least = found[at], constants.LEVEL_SHIFT_DAYS
        # It holds on the days that lie nearer the new level than the old.
        if own.column @ ((residuals / own.size > -0.5) & ~uninformative) < least:
            places.add(at)
        for other in shifts - places - {at}:
            between = np.count_nonzero(own.column != found[other].column)
            undone = abs(own.size + found[other].size) < abs(own.size) / 2
            if between < least and undone and at not in places:
                places |= {at, other}
    return places


class _Stepwise:
    """It keeps every candidate's score and information, given those that are chosen."""

    def __init__(self, candidates: Candidates, precision: Precision, values: Floats) -> None:
        self._candidates, self._precision, self._values = candidates, precision, values
        self._scores = candidates.sums(precision.times(values))
        self._information = candidates.information(precision)
        self._costs: Floats = candidates.costs.astype(float)
        self._dispersion = 1.0
        self.chosen: list[int] = []
        #: Shape (chosen, days): their columns, and the precision times those.
        self.columns = self._weighted = np.empty((0, len(values)))
        self._covariance = np.empty((0, 0))
        self._steps_left = 4 * constants.MOST_RECURRENCES + len(values) // 8

    def coefficients(self) -> Floats:
        return np.asarray(self._covariance @ (self._weighted @ self._values))

    def residuals(self) -> Floats:
        """Each day against all others. An outlier's own coefficient does not count."""
        own = slice(len(self._values))
        residuals = self._scores[own] / np.maximum(self._information[own], 1e-9)
        for number, size in zip(self.chosen, self.coefficients(), strict=True):
            if number < own.stop:
                residuals[number] = size
        return residuals

    def allow_for_tails(self) -> None:
        """Raise the costs: the variances leave out outliers, but chance patterns have them too."""
        own = slice(len(self._values))
        squares = self._scores[own] ** 2 / np.maximum(self._information[own], _RIDGE)
        squares[[number for number in self.chosen if number < own.stop]] = constants.OUTLIER_COST
        self._dispersion = max(float(squares.mean()), 1)
        self._costs = self._costs * self._dispersion

    def forward(self) -> None:
        while True:
            gains = self._scores**2 / (np.maximum(self._information, 0) + _RIDGE) - self._costs
            gains[self.chosen] = 0
            if gains[best := int(gains.argmax())] <= 0:
                return
            meaning = self._candidates.meaning(best)
            if self._steps_left <= 0 and isinstance(meaning, Outlier):
                self._costs[: len(self._values)] = np.inf
            elif not isinstance(meaning, Recurrence) or self._recurs(best, meaning):
                self._add(best)
            self._steps_left -= 1

    def backward(self) -> None:
        while self.chosen:
            saved = self.coefficients() ** 2 / self._covariance.diagonal()
            saved -= self._candidates.costs[self.chosen] * self._dispersion
            if saved.min() >= 0:
                return
            self.remove(self.chosen[int(saved.argmin())])

    def remove(self, number: int) -> None:
        at = self.chosen.index(number)
        own = self._covariance[at] / np.sqrt(self._covariance[at, at])
        self._update(own @ self._weighted, -1)
        kept = np.arange(len(self.chosen)) != at
        self._covariance = (self._covariance - np.outer(own, own))[np.ix_(kept, kept)]
        self.columns, self._weighted = self.columns[kept], self._weighted[kept]
        del self.chosen[at]

    def _add(self, number: int) -> None:
        column = self._candidates.column(number)
        weighted = self._precision.times(column)
        own = np.append(-self._covariance @ (self.columns @ weighted), 1)
        self.columns = np.vstack([self.columns, column])
        self._weighted = np.vstack([self._weighted, weighted])
        own /= np.sqrt(max(own @ self._weighted @ column, 0) + _RIDGE)
        self._update(own @ self._weighted, 1)
        self._covariance = np.pad(self._covariance, (0, 1)) + np.outer(own, own)
        self.chosen.append(number)

    def _update(self, direction: Floats, sign: int) -> None:
        """The precision loses the product of `direction` with itself, or gets it back."""
        sums = self._candidates.sums(direction)
        self._scores -= sums * (sign * direction @ self._values)
        self._information -= sign * sums**2

    def _recurs(self, number: int, recurrence: Recurrence) -> bool:
        """Whether its repeats agree. If they do not, the clearest is added as the anomaly it is."""
        places, cycle = np.flatnonzero(self._candidates.column(number)), recurrence.own_cycle
        days = self._candidates.days[places]
        times = cycle.repeats(days)
        # Days that are a week apart are judged apart, even within one season.
        repeats = np.cumsum((np.diff(times, prepend=0) > 0) | (np.diff(days, prepend=days[0]) >= 7))
        apart = np.zeros((len(self._values), repeats[-1] + 1))
        apart[places, repeats] = 1
        weighted = self._precision.times(apart)
        weighted -= self._weighted.T @ (self._covariance @ (self._weighted @ apart))
        scores, information = self._values @ weighted, (apart * weighted).sum(axis=0).clip(1e-9)
        is_long = apart.sum(axis=0) >= constants.LEVEL_SHIFT_DAYS
        as_anomaly = np.minimum(
            constants.OUTLIER_COST * apart.sum(axis=0), constants.LEVEL_SHIFT_COST
        )
        sizes, clearest = scores / information, int(np.argmax(scores**2 / information))

        def deviance(size: float) -> float:
            variances = 1 / information + (constants.REPEAT_SPREAD * size) ** 2
            return float(
                np.minimum((sizes - size) ** 2 / variances, as_anomaly * self._dispersion).sum()
            )

        rest = np.arange(len(sizes)) != clearest
        z = (
            np.sign(sizes[clearest])
            * scores[rest].sum()
            / np.sqrt(information[rest].sum() + _RIDGE)
        )
        common = min(map(deviance, (scores.sum() / information.sum(), float(np.median(sizes)))))
        if (
            times[-1] + 1 >= cycle.least_repeats
            and z > constants.REPEAT_Z
            and common + self._costs[number] < deviance(0)
        ):
            return True
        self._costs[number], own, n_days = np.inf, places[repeats == clearest], len(self._values)
        edges = [n_days + at for at in (own[0], own[-1] + 1) if 0 < at < n_days]
        for anomaly in edges if is_long[clearest] else own:
            if anomaly not in self.chosen:
                self._add(int(anomaly))
        return False
