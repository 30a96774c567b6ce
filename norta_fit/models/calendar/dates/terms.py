"""The terms of the week, the month, the year, the trend and the covariates; and all together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.covariates import Covariates
from norta_fit.models.calendar.dates.cycles import AroundSpecialDay, Recurrence, ordinal
from norta_fit.models.calendar.dates.holiday_terms import special_day_terms
from norta_fit.models.calendar.dates.opening import Dates, Opening
from norta_fit.models.calendar.dates.term import BY_NAME, ONE, Effects, Term
from norta_fit.text.formatting import name_of
from norta_fit.times.dates import month_bounds
from norta_fit.times.weekdays import SATURDAY

_YEAR = 365.2425


@dataclass(frozen=True)
class Weekday(Term):
    group, width = "weekday", 7

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return np.eye(7)[dates.weekdays]

    def prior_size(self, noise: float) -> float:
        return 0.2

    def subject(self, opening: Opening) -> str:
        return "weekdays"


@dataclass(frozen=True)
class Fourier(Term):
    """Higher harmonics are smaller, so that one prior variance favours a smooth cycle."""

    harmonics: int

    @property
    def width(self) -> int:
        return 2 * self.harmonics

    def _pairs(self, phases: Floats) -> Floats:
        orders = np.arange(1, self.harmonics + 1)
        sizes = 1 / orders / np.sqrt(np.sum(1.0 / orders**2))
        distinct, which = np.unique(phases % 1, return_inverse=True)
        angles = 2 * np.pi * distinct[:, None] * orders
        return np.asarray(np.hstack([np.cos(angles) * sizes, np.sin(angles) * sizes])[which])

    @staticmethod
    def _extremes(names: Sequence[str], weights: Floats, coefficients: Floats) -> Effects:
        sizes = weights @ coefficients
        return ((names[at], weights[at]) for at in (int(sizes.argmax()), int(sizes.argmin())))


@dataclass(frozen=True)
class MonthlyCycle(Fourier):
    group = "month"

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        first, stop = month_bounds(dates.days)
        return self._pairs((dates.days - first + 0.5) / (stop - first))

    def prior_size(self, noise: float) -> float:
        return 0.4 * noise

    def effects(self, coefficients: Floats) -> Effects:
        names = [f"around the {ordinal(day)} of the month" for day in range(1, 31)]
        return self._extremes(names, self._pairs((np.arange(30) + 0.5) / 30), coefficients)

    def subject(self, opening: Opening) -> str:
        return "the day of the month"


@dataclass(frozen=True)
class YearlyCycle(Fourier):
    group = "season"

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return self._pairs(dates.days / _YEAR)

    def prior_size(self, noise: float) -> float:
        return noise

    def effects(self, coefficients: Floats) -> Effects:
        months = np.arange("2001-01", "2002-01", dtype="datetime64[M]")
        days = months.astype("datetime64[D]").astype(np.int64)[:, None] + np.arange(29)
        weights = self._pairs(days.ravel() / _YEAR).reshape(12, 29, -1).mean(axis=1)
        return self._extremes(
            [pd.Timestamp(each).month_name() for each in months], weights, coefficients
        )

    def subject(self, opening: Opening) -> str:
        return "a yearly season"


@dataclass(frozen=True)
class YearlyRamp(Term):
    """A rise or fall through the year that starts anew on 1 January, as with a budget.

    With a recurrence it gives such an edge on any date. Without it, that would pass for growth and
    a level shift each year.
    """

    group = "season"

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        first, stop = month_bounds(dates.days, 12)
        return np.asarray((dates.days - first + 0.5) / (stop - first) - 0.5)

    def prior_size(self, noise: float) -> float:
        return noise

    def effects(self, coefficients: Floats) -> Effects:
        yield "the step at the turn of the year", -ONE


@dataclass(frozen=True)
class WeekendSeason(YearlyCycle):
    """How the season of the weekends differs from that of the other days."""

    group = "weekday"

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return super().columns(dates, covariates) * (dates.weekdays >= SATURDAY)[:, None]

    def prior_size(self, noise: float) -> float:
        return 0.4 * noise

    def effects(self, coefficients: Floats) -> Effects:
        return ((f"weekends in {name}", each) for name, each in super().effects(coefficients))

    def subject(self, opening: Opening) -> str:
        return ""


@dataclass(frozen=True)
class Recurring(Recurrence, Term):
    """The days of a recurrence. Such terms are not tried in advance, but selected by the fit."""

    @property
    def group(self) -> str:  # type: ignore[override]
        return self.own_cycle.group

    @property
    def is_of_holiday(self) -> bool:
        return bool(self.of) and vars(self) == vars(AroundSpecialDay.itself(self.of[0]))

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return dates.among([self])

    def effects(self, coefficients: Floats) -> Effects:
        yield self.name, ONE


@dataclass(frozen=True)
class Trend(Term):
    """Steady growth between two days. After them it fades over `reach` days."""

    group, evidence = "trend", constants.TREND_EVIDENCE
    first: int
    last: int
    reach: int

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        since = np.maximum(dates.days, self.first) - self.last
        return np.where(since > 0, self.reach * np.tanh(since / self.reach), since) / _YEAR

    def prior_size(self, noise: float) -> float:
        return constants.TREND_SIZE

    def effects(self, coefficients: Floats) -> Effects:
        yield "growth in a year", ONE

    def subject(self, opening: Opening) -> str:
        return "a trend"


@dataclass(frozen=True)
class SlopeChanges(Term):
    """Growth that ended on each of some days, so that the `Trend` is the latest."""

    group = "trend"
    first: int
    ends: tuple[int, ...]

    @property
    def width(self) -> int:
        return len(self.ends)

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return np.minimum(np.maximum(dates.days, self.first)[:, None] - self.ends, 0) / _YEAR

    def prior_size(self, noise: float) -> float:
        return constants.SLOPE_CHANGE_SIZE


@dataclass(frozen=True)
class Covariate(Term):
    group = "covariates"
    name: str
    #: Its place among the covariates, and its mean and standard deviation in the data.
    place: int
    mean: float
    sd: float
    is_indicator: bool

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return (covariates[:, self.place] - self.mean) / self.sd

    def prior_size(self, noise: float) -> float:
        return 0.7 * noise

    def effects(self, coefficients: Floats) -> Effects:
        step = 1.0 if self.is_indicator else float(f"{self.sd:.1g}")
        yield self.name + f" higher by {step:g}" * (not self.is_indicator), ONE * step / self.sd

    def subject(self, opening: Opening) -> str:
        return self.name


@dataclass(frozen=True)
class LabelCovariate(Term):
    """A covariate whose values are places among `labels`."""

    group = "covariates"
    name: str
    place: int
    labels: tuple[str, ...]
    #: The days that each has in the data.
    days: tuple[int, ...]

    @property
    def width(self) -> int:
        return len(self.labels)

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return np.asarray(covariates[:, [self.place]] == np.arange(self.width))

    def prior_size(self, noise: float) -> float:
        return max(noise, 0.1)

    def effects(self, coefficients: Floats) -> Effects:
        usual, unit = int(np.argmax(self.days)), np.eye(self.width)
        for at, label in enumerate(self.labels):
            if at != usual and self.days[at]:
                yield f"{self.name} {label}, against {self.labels[usual]}", unit[at] - unit[usual]

    def subject(self, opening: Opening) -> str:
        return self.name


class Terms(tuple[Term, ...]):
    """The first is always the weekday."""

    def columns(self, dates: Dates, covariates: Floats) -> Floats:
        """Shape (days, all the terms' columns)."""
        return np.column_stack([term.columns(dates, covariates) for term in self]).astype(
            float, copy=False
        )

    @cached_property
    def numbers(self) -> Ints:
        """The term of each column."""
        return np.repeat(np.arange(len(self)), [term.width for term in self])

    @property
    def has_season(self) -> bool:
        return any(isinstance(term, YearlyCycle) for term in self)

    def in_group(self, group: str) -> Bools:
        """For each column."""
        return np.array([term.group == group for term in self])[self.numbers]

    def prior_sizes(self, noise: float) -> Floats:
        return np.array([term.prior_size(noise) for term in self])

    def to_json(self) -> list[dict[str, Any]]:
        return [{"term": type(term).__name__, **vars(term)} for term in self]

    @classmethod
    def from_json(cls, data: list[dict[str, Any]]) -> Terms:
        def term(term: str, **fields: Any) -> Term:
            own = {name: tuple(v) if isinstance(v, list) else v for name, v in fields.items()}
            return BY_NAME[term](**own)

        return cls(term(**each) for each in data)


def terms_for(opening: Opening, dates: Dates, covariates: Covariates) -> Terms:
    """The terms that data on these dates could show."""
    first, last = dates.days[[0, -1]].tolist()
    terms: list[Term] = [Weekday()]
    if last - first >= constants.LEAST_DAYS_FOR_MONTH:
        terms.append(MonthlyCycle(constants.MONTH_HARMONICS))
    if _shows_a_season(opening, dates.days):
        terms += [YearlyCycle(constants.YEAR_HARMONICS), YearlyRamp()]
        if any(opening.weekdays[SATURDAY:]) and any(opening.weekdays[:SATURDAY]):
            terms.append(WeekendSeason(constants.WEEKEND_HARMONICS))
    if last - first >= constants.LEAST_DAYS_FOR_TREND:
        step = constants.DAYS_PER_SLOPE
        ends = tuple(range(last - 2 * step, first + step, -step))
        terms += [Trend(first, last, last - first), *[SlopeChanges(first, ends)] * bool(ends)]
    return Terms([*terms, *special_day_terms(opening, dates), *_of_covariates(covariates, dates)])


def _shows_a_season(opening: Opening, days: Ints) -> bool:
    """Whether these open days are enough to tell a yearly season from a drifting level."""
    span = np.arange(days[0], days[-1] + 1)
    share = len(days) / max(opening.on(span).is_open.sum(), 1)
    return bool(np.ptp(days) * min(2 * share, 1) >= constants.LEAST_DAYS_FOR_SEASON)


def _of_covariates(covariates: Covariates, dates: Dates) -> Iterator[Term]:
    for at, values in enumerate(covariates.on(dates.days).T):
        name = name_of(covariates.labels[at])
        if labels := covariates.levels.get(at):
            days = np.bincount(values.astype(int), minlength=len(labels))
            yield LabelCovariate(name, at, labels, tuple(days.tolist()))
        else:
            moments = float(values.mean()), float(values.std())
            yield Covariate(name, at, *moments, bool(np.isin(values, (0, 1)).all()))
