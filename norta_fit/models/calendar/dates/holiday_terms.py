"""The terms of holidays, other special days, and the days beside them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from norta_fit.containers.arrays import AnyArray, Floats
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.dates.holiday_input import HOLIDAY
from norta_fit.models.calendar.dates.opening import Dates, Opening
from norta_fit.models.calendar.dates.special_days import OBSERVED
from norta_fit.models.calendar.dates.term import ONE, Effects, Term
from norta_fit.times.weekdays import SATURDAY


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
        yield f"the day after {self.closure}", ONE


@dataclass(frozen=True)
class BeforeClosure(Term):
    group = "special days"
    closure: str

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return dates.before_closure

    def prior_size(self, noise: float) -> float:
        return 0.075

    def effects(self, coefficients: Floats) -> Effects:
        yield f"the day before {self.closure}", ONE


@dataclass(frozen=True)
class SpecialDay(Term):
    """The open days of one type; or the days just "after" or "before" them."""

    group = "special days"
    day_type: str
    side: str = ""

    @property
    def is_of_holiday(self) -> bool:
        return self.day_type == HOLIDAY and not self.side

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        types = {"": dates.day_types, "after": dates.follows, "before": dates.precedes}
        return np.asarray(types[self.side] == self.day_type)

    def prior_size(self, noise: float) -> float:
        return 0.075 if self.side else 0.15 if self.is_of_holiday else 0.3

    def effects(self, coefficients: Floats) -> Effects:
        is_holiday = self.day_type == HOLIDAY
        if self.side:
            day = "an open holiday" if is_holiday else f"a day of {self.day_type!r}"
            yield f"the day {self.side} {day}", ONE
        else:
            yield "open holidays" if is_holiday else self.day_type, ONE

    def subject(self, opening: Opening) -> str | None:
        if self.side or all(opening.closes.values()):
            return None
        return "holidays on which it is open" if self.day_type == HOLIDAY else self.day_type


@dataclass(frozen=True)
class NamedHolidays(Term):
    """How each holiday's own date differs from the other holidays."""

    group, is_of_holiday = "special days", True
    names: tuple[str, ...]

    @property
    def width(self) -> int:
        return len(self.names)

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return np.asarray(dates.names[:, None] == np.array(self.names, object))

    def prior_size(self, noise: float) -> float:
        return 0.1


@dataclass(frozen=True)
class DaysOff(NamedHolidays):
    """What each holiday does by freeing a working day: its own date, or the one observed for it."""

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        observed = dates.names[:, None] == np.array([n + OBSERVED for n in self.names], object)
        own = super().columns(dates, covariates) & (dates.weekdays < SATURDAY)[:, None]
        return np.asarray(own | observed)


@dataclass(frozen=True)
class WeekendHoliday(Term):
    """A holiday changes less where nobody would have worked."""

    group, is_of_holiday = "special days", True

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        return np.asarray((dates.day_types == HOLIDAY) & (dates.weekdays >= SATURDAY))

    def prior_size(self, noise: float) -> float:
        return 0.15

    def effects(self, coefficients: Floats) -> Effects:
        yield "a holiday at the weekend, against one in the week", ONE


@dataclass(frozen=True)
class ObservedHolidays(NamedHolidays):
    """How the day off in lieu of each holiday differs from that holiday."""

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        own = dates.names[:, None] == np.array([name + OBSERVED for name in self.names], object)
        # Half of the variance is common to all of them.
        return np.asarray(np.column_stack([own, own.any(axis=1)]) / np.sqrt(2))

    @property
    def width(self) -> int:
        return len(self.names) + 1


def special_day_terms(opening: Opening, dates: Dates) -> Iterator[Term]:
    special = opening.special
    if special.listed or any(each.is_like_a_holiday for each in opening.closures):
        closure = "a holiday" if special.holiday_names else "a closed day"
        yield from (AfterClosure(closure, constants.SECOND_DAY_SHARE), BeforeClosure(closure))
    opens = {name for name in special.listed.values() if opening.chance_on(name) < 1}
    names = sorted({*opens, *dates.names[dates.names != ""]})
    for day_type in dict.fromkeys(special.day_types(np.array(names, object))):
        yield SpecialDay(day_type)
        if np.count_nonzero(dates.follows == day_type) >= constants.LEAST_FOR_NEIGHBOURS:
            yield from (SpecialDay(day_type, "after"), SpecialDay(day_type, "before"))
    holidays = [name.removesuffix(OBSERVED) for name in names if name in special.holiday_names]
    if named := tuple(name for name in dict.fromkeys(holidays) if name != HOLIDAY):
        yield DaysOff(named)
    if observed := tuple(name for name in named if name + OBSERVED in names):
        yield ObservedHolidays(observed)
    if holidays and any(opening.weekdays[SATURDAY:]):
        yield from [WeekendHoliday(), *[NamedHolidays(named)] * bool(named)]
