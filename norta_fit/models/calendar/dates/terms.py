"""The regression terms of the log volume.

A term gives some columns, whose coefficients share one prior variance. Its fields are saved with a
model, so they hold all that its columns depend on. A new term is a subclass of `Term`, and a line
in `terms_for` that says when to try it.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Floats, Ints
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.dates.opening import Dates, Opening
from norta_fit.models.calendar.dates.special_days import HOLIDAY
from norta_fit.text.formatting import name_of

#: What a planner calls each effect, and the weights of the term's coefficients that give it.
Effects: TypeAlias = Iterator[tuple[str, Floats]]
_BY_NAME: dict[str, type[Term]] = {}
_YEAR, _ONE = 365.2425, np.ones(1)


@dataclass(frozen=True)
class Term:
    #: Its effects' `group` in the table of effects.
    group: ClassVar[str]

    def __init_subclass__(cls) -> None:
        _BY_NAME[cls.__name__] = cls  # The name is the term's in a saved file.

    @property
    def width(self) -> int:
        return 1

    @property
    def parent(self) -> Term | None:
        """A term of one column, to whose effect this one's are added."""
        return None

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        """Shape (days, width), or (days,)."""
        raise NotImplementedError

    def prior_size(self, noise: float) -> float:
        """The prior median of its coefficients' standard deviation, given that of the noise."""
        raise NotImplementedError

    def effects(self, coefficients: Floats) -> Effects:
        return iter(())

    def subject(self, opening: Opening) -> str | None:
        """What the summary calls it if the data do not show it, if it is worth a word."""
        return None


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
        months = dates.days.astype("datetime64[D]").astype("datetime64[M]")
        first, stop = (
            (months + by).astype("datetime64[D]").astype(np.int64)
            for by in np.arange(2).astype("timedelta64[M]")
        )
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
class AfterClosure(Term):
    group = "special days"
    #: What a closed day is called, and the share of the effect that the second day has.
    closure: str
    second_day: float

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return dates.after_closure + self.second_day * dates.second_after_closure

    def prior_size(self, noise: float) -> float:
        return 0.15

    def effects(self, coefficients: Floats) -> Effects:
        yield f"the day after {self.closure}", _ONE


@dataclass(frozen=True)
class BeforeClosure(Term):
    group = "special days"
    closure: str

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return dates.before_closure

    def prior_size(self, noise: float) -> float:
        return 0.075

    def effects(self, coefficients: Floats) -> Effects:
        yield f"the day before {self.closure}", _ONE


@dataclass(frozen=True)
class SpecialDay(Term):
    """The open days of one type; or the days just "after" or "before" them."""

    group = "special days"
    day_type: str
    side: str = ""

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        types = {"": dates.day_types, "after": dates.follows, "before": dates.precedes}
        return np.asarray(types[self.side] == self.day_type)

    def prior_size(self, noise: float) -> float:
        return 0.075 if self.side else 0.3

    def effects(self, coefficients: Floats) -> Effects:
        is_holiday = self.day_type == HOLIDAY
        if self.side:
            day = "an open holiday" if is_holiday else f"a day of {self.day_type!r}"
            yield f"the day {self.side} {day}", _ONE
        else:
            yield "open holidays" if is_holiday else self.day_type, _ONE

    def subject(self, opening: Opening) -> str | None:
        if self.side or all(opening.closes.values()):
            return None
        return "holidays on which it is open" if self.day_type == HOLIDAY else self.day_type


@dataclass(frozen=True)
class NamedHolidays(Term):
    """How each holiday differs from the others."""

    group, parent = "special days", SpecialDay(HOLIDAY)
    names: tuple[str, ...]
    #: Those that the data have.
    seen: tuple[str, ...]

    @property
    def width(self) -> int:
        return len(self.names)

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return np.asarray(dates.names[:, None] == np.array(self.names, object))

    def prior_size(self, noise: float) -> float:
        return 0.2

    def effects(self, coefficients: Floats) -> Effects:
        each_one = zip(self.names, np.eye(self.width), strict=True)
        return ((name, weights) for name, weights in each_one if name in self.seen)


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
        yield self.name + f" higher by {step:g}" * (not self.is_indicator), _ONE * step / self.sd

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

    def prior_sizes(self, noise: float) -> Floats:
        return np.array([term.prior_size(noise) for term in self])

    def to_json(self) -> list[dict[str, Any]]:
        return [{"term": type(term).__name__, **vars(term)} for term in self]

    @classmethod
    def from_json(cls, data: list[dict[str, Any]]) -> Terms:
        def term(term: str, **fields: Any) -> Term:
            own = {name: tuple(v) if isinstance(v, list) else v for name, v in fields.items()}
            return _BY_NAME[term](**own)

        return cls(term(**each) for each in data)


def terms_for(
    opening: Opening, dates: Dates, labels: Sequence[Hashable], covariates: Floats
) -> Terms:
    """The terms that data on these dates could show."""
    special = opening.special
    terms: list[Term] = [Weekday(), MonthlyCycle(constants.MONTH_HARMONICS)]
    if min(int(np.ptp(dates.days)), 2 * len(dates.days)) >= constants.LEAST_DAYS_FOR_SEASON:
        terms.append(YearlyCycle(constants.YEAR_HARMONICS))
    if special.listed:
        closure = "a holiday" if special.are_holidays else "a closed day"
        terms += [AfterClosure(closure, constants.SECOND_DAY_SHARE), BeforeClosure(closure)]
    opens = {
        n for n in special.listed.values() if not opening.closes.get(n, opening.closes_otherwise)
    }
    names = sorted({*opens, *dates.names[dates.names != ""]})
    for day_type in dict.fromkeys(map(special.day_type, names)):
        terms.append(SpecialDay(day_type))
        if np.count_nonzero(dates.follows == day_type) >= constants.LEAST_FOR_NEIGHBOURS:
            terms += [SpecialDay(day_type, "after"), SpecialDay(day_type, "before")]
    if special.code and names:
        terms.append(NamedHolidays(tuple(names), tuple(n for n in names if n in opening.closes)))
    for at, values in enumerate(covariates.T):
        moments = float(values.mean()), float(values.std())
        terms.append(
            Covariate(name_of(labels[at]), at, *moments, bool(np.isin(values, (0, 1)).all()))
        )
    return Terms(terms)


def ordinal(number: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{'th' if 10 < number < 14 else ending}"
