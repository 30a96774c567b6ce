"""The ways in which days recur: by the week, the month, the year or a holiday.

A cycle gives each day a position, or none. A run of positions is a `Recurrence`, such as "the last
two days of the month", which may be an effect, a closure or a day type. A new cycle is a subclass,
and a line in `cycles_for`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from dateutil.easter import easter

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.dates.holiday_input import HOLIDAY
from norta_fit.models.calendar.dates.special_days import SpecialDays
from norta_fit.text.formatting import counted
from norta_fit.times.dates import date_text, month_bounds, year_of
from norta_fit.times.weekdays import SATURDAY, WEEKDAYS, weekday_of

_BY_NAME: dict[str, type[Cycle]] = {}
_LEAP_YEAR = pd.date_range("2000-01-01", "2000-12-31")
_MONTHS = _LEAP_YEAR.month_name().unique().tolist()
_MONTH_STARTS = np.flatnonzero(_LEAP_YEAR.day == 1)
_NTH = "first", "second", "third", "fourth", "fifth", "last"
_FIVE_DAYS = "1111100"


@dataclass(frozen=True)
class Recurrence:
    """`count` positions of a cycle, from the `first`. The fields are saved with a model."""

    cycle: str
    of: tuple[str, ...]
    first: int
    count: int
    #: The day on which it began, if that was within the data.
    since: int | None = None

    @property
    def own_cycle(self) -> Cycle:
        return _BY_NAME[self.cycle](self.of)

    @property
    def name(self) -> str:
        since = "" if self.since is None else f" since {date_text(self.since)}"
        return self.own_cycle.describe(self.first, self.count) + since

    @property
    def is_like_a_holiday(self) -> bool:
        """Whether it is a few days in a year, which matter to the days beside them."""
        few_dates = isinstance(self.own_cycle, DayOfYear) and self.count <= Fortnight.length
        return few_dates or self.own_cycle.group == AroundSpecialDay.group

    def on(self, days: Ints, special: SpecialDays) -> Bools:
        """Which of some days, which are in order, are among its own."""
        if not len(days):
            return np.zeros(0, bool)
        own = self.own_cycle.among(self.own_cycle.positions(days, special), self.first, self.count)
        return own if self.since is None else own & (days >= self.since)

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "of": list(self.of)}

    @staticmethod
    def from_json(data: dict[str, Any]) -> Recurrence:
        if data["cycle"] not in _BY_NAME:
            raise KeyError(data["cycle"])
        first, count = int(data["first"]), int(data["count"])
        return Recurrence(data["cycle"], tuple(data["of"]), first, count, data["since"])


def on_any(recurrences: Iterable[Recurrence], days: Ints, special: SpecialDays) -> Bools:
    found = np.zeros(len(days), bool)
    for each in recurrences:
        found |= each.on(days, special)
    return found


@dataclass(frozen=True)
class Cycle:
    #: What it depends on, such as the working days of a week.
    of: tuple[str, ...] = ()

    #: Its effects' `group` in the table of effects, and roughly the days after which it repeats.
    group: ClassVar[str] = "month"
    period: ClassVar[int] = 30
    #: The positions come in rows of this length. No run leaves its row or exceeds `longest`.
    length: ClassVar[int] = 1
    longest: ClassVar[int] = 1
    #: Whether the first position follows the last.
    wraps: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        _BY_NAME[cls.__name__] = cls  # The name is the cycle's in a saved file.

    @property
    def size(self) -> int:
        return self.length

    @property
    def least_repeats(self) -> int:
        """How often a thing must have come before it counts as recurring."""
        return constants.LEAST_YEARS if self.period > 200 else constants.LEAST_REPEATS

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        """From 0, or −1 for none."""
        raise NotImplementedError

    def describe(self, first: int, count: int) -> str:
        raise NotImplementedError

    def recurrence(self, first: int, count: int) -> Recurrence:
        return Recurrence(type(self).__name__, self.of, first, count)

    def among(self, positions: Ints, first: int, count: int) -> Bools:
        return (positions >= 0) & ((positions - first) % self.size < count)

    def repeats(self, days: Ints) -> Ints:
        """Numbers a recurrence's days by the time that it came, from 0."""
        return np.cumsum(np.diff(days, prepend=days[:1]) > self.period / 4)

    def runs(self, longest: int | None = None) -> tuple[Ints, Ints, Floats]:
        """Each run's first position and count, and what it costs in deviance to pick it."""
        count, first = np.indices((longest or self.longest, self.size)).reshape(2, -1)
        fits = self.wraps | (first % self.length + count < self.length)
        first, count = first[fits], count[fits] + 1
        # The more there are to pick from, the likelier that one fits by chance.
        cost = constants.RECURRENCE_COST + 2 * np.log(np.where(count == 1, self.size, len(count)))
        return first, count, cost + 1e-3 * count


def ordinal(number: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{'th' if 10 < number < 14 else ending}"


def _from_to(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"


class DayOfMonth(Cycle):
    length, longest, wraps = 31, 10, True

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        return days - month_bounds(days)[0]

    def describe(self, first: int, count: int) -> str:
        days = _from_to(ordinal(first + 1), ordinal((first + count - 1) % 31 + 1))
        return f"the {days} of the month"


class TurnOfMonth(Cycle):
    """The last days of a month and the first of the next. `of` may have the days that count."""

    length = longest = 10
    months: ClassVar[int] = 1

    def _days_between(self, first: Ints, stop: Ints, special: SpecialDays) -> Ints:
        if not self.of:
            return stop - first
        closed = special.holidays(stop) if HOLIDAY in self.of else np.empty(0, np.int64)
        first, stop, closed = (each.astype("datetime64[D]") for each in (first, stop, closed))
        return np.asarray(np.busday_count(first, stop, self.of[0], closed))

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        (start, stop), half = month_bounds(days, self.months), self.length // 2
        since, left, own = (
            self._days_between(*each, special)
            for each in ((start, days), (days, stop), (days, days + 1))
        )
        return np.select(
            [own == 0, since < half, left <= half], [-1, half + since, half - left], -1
        )

    def describe(self, first: int, count: int) -> str:
        day, first = "working day" if self.of else "day", first - self.length // 2
        last, whole = first + count - 1, "quarter" if self.months > 1 else "month"
        if first < 0 <= last:
            return f"the last {-first} and first {last + 1} {day}s of the {whole}"
        if count > 1 and (last == -1 or first == 0):
            return f"the {'first' if first == 0 else 'last'} {count} {day}s of the {whole}"
        ends = (
            {-1: "last", 0: "first"}.get(at, ordinal(at + 1) if at > 0 else f"{ordinal(-at)} last")
            for at in (first, last)
        )
        return f"the {_from_to(*ends)} {day} of the {whole}"


class TurnOfQuarter(TurnOfMonth):
    period, months = 91, 3


class PayDay(Cycle):
    """A day of the month, moved off the days that are not worked: `of` has those, and which way."""

    _DAYS = 5, 10, 15, 20, 25, 28
    size = len(_DAYS)

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        due = (month_bounds(days)[0][:, None] + self._DAYS - 1).astype("datetime64[D]")
        way: Any = "backward" if self.of[1] == "before" else "forward"
        hits = np.busday_offset(due, 0, way, self.of[0]).astype(np.int64) == days[:, None]
        return np.where(hits.any(axis=1), hits.argmax(axis=1), -1)

    def describe(self, first: int, count: int) -> str:
        return f"the {ordinal(self._DAYS[first])} of the month or the working day {self.of[1]}"


class NthWeekday(Cycle):
    length, longest, size = 5, 4, 35

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        return 5 * weekday_of(days) + (days - month_bounds(days)[0]) // 7

    def describe(self, first: int, count: int) -> str:
        weekday, nth = divmod(first, 5)
        return f"the {_from_to(_NTH[nth], _NTH[nth + count - 1])} {WEEKDAYS[weekday]} of the month"


class NthLastWeekday(NthWeekday):
    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        return 5 * weekday_of(days) + (month_bounds(days)[1] - 1 - days) // 7

    def describe(self, first: int, count: int) -> str:
        weekday, nth = divmod(first, 5)
        ends = (f"{_NTH[at]} last" if at else "last" for at in (nth + count - 1, nth))
        return f"the {_from_to(*ends)} {WEEKDAYS[weekday]} of the month"


class Fortnight(Cycle):
    group, period, length, longest, wraps = "weekday", 14, 14, 7, True

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        return days % 14

    def describe(self, first: int, count: int) -> str:
        ends = (WEEKDAYS[at] for at in weekday_of(np.array([first, first + count - 1])))
        return f"every other {_from_to(*ends)}"


class ThreeWeeks(Cycle):
    group, period, length, longest = "weekday", 21, 3, 2

    @property
    def size(self) -> int:
        return 7 * self.length

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        return self.length * weekday_of(days) + days // 7 % self.length

    def describe(self, first: int, count: int) -> str:
        return f"{counted(count, WEEKDAYS[first // self.length])} in {self.length}"


class FourWeeks(ThreeWeeks):
    period, length, longest = 28, 4, 3


class _Yearly(Cycle):
    group, period = "season", 365

    @staticmethod
    def _month(days: Ints) -> Ints:
        return np.asarray(days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12)


class Month(_Yearly):
    length, longest, wraps = 12, 6, True

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        return self._month(days)

    def describe(self, first: int, count: int) -> str:
        return "all of " + _from_to(_MONTHS[first], _MONTHS[(first + count - 1) % 12])


class MonthOfWeekday(_Yearly):
    """Such as Sundays in the summer."""

    group, length, longest, size = "weekday", 12, 11, 7 * 12

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        return 12 * weekday_of(days) + self._month(days)

    def repeats(self, days: Ints) -> Ints:
        return np.unique(year_of(days), return_inverse=True)[1]

    def describe(self, first: int, count: int) -> str:
        weekday, month = divmod(first, 12)
        return f"{WEEKDAYS[weekday]}s in {_from_to(_MONTHS[month], _MONTHS[month + count - 1])}"


class WeekOfYear(_Yearly):
    """As ISO 8601 numbers them."""

    length, longest, wraps = 53, 13, True

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        thursdays = days - weekday_of(days) + 3
        return (thursdays - month_bounds(thursdays, 12)[0]) // 7

    def describe(self, first: int, count: int) -> str:
        weeks = _from_to(str(first + 1), str((first + count - 1) % 53 + 1))
        return f"week{'s' * (count > 1)} {weeks}"


class DayOfYear(_Yearly):
    length, longest, wraps = 366, 183, True

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        return np.asarray(_MONTH_STARTS[self._month(days)] + days - month_bounds(days)[0])

    def describe(self, first: int, count: int) -> str:
        ends = _LEAP_YEAR[[first, (first + count - 1) % 366]]
        return _from_to(*(f"{date.day} {date.month_name()}" for date in ends))


class _InTheWeek(Cycle):
    """Only from Monday to Friday. A day that many take off is like any other at the weekend."""

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        return np.where(weekday_of(days) < SATURDAY, super().positions(days, special), -1)

    def describe(self, first: int, count: int) -> str:
        return super().describe(first, count) + ", except at the weekend"


class DayOfYearInTheWeek(_InTheWeek, DayOfYear):
    longest = 21


class NthWeekdayOfYear(_Yearly):
    """`of` is not empty for the last such weekday of a month."""

    group, size = "special days", 12 * 35

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        within = (NthLastWeekday() if self.of else NthWeekday()).positions(days, special)
        return np.where(bool(self.of) & (within % 5 > 0), -1, 35 * self._month(days) + within)

    def describe(self, first: int, count: int) -> str:
        within = (NthLastWeekday() if self.of else NthWeekday()).describe(first % 35, 1)
        return within.replace("the month", _MONTHS[first // 35])


def _beside(first: int, count: int, day: str) -> str:
    """A run that starts `first` days after a day."""
    last = first + count - 1
    ends = [
        (counted(abs(at), "day") if abs(at) > 1 else "the day")
        + (" after" if at > 0 else " before")
        for at in (first, last)
    ]
    if not first:
        return day + f" and {ends[1]}" * (count > 1)
    if first > 0 or last < 0:
        near = f"{min(abs(first), abs(last))} to {max(abs(first), abs(last))} days"
        return f"{ends[0] if count == 1 else near + ' ' + ends[0].split()[-1]} {day}"
    return f"{ends[0]} to {ends[1]} {day}" if last else f"{day} and {ends[0]}"


class Easter(_Yearly):
    """From Carnival to Corpus Christi."""

    group, length, longest = "special days", 112, 7
    _BEFORE = 50

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        years, which = np.unique(year_of(days).clip(1583, 4099), return_inverse=True)
        sundays = np.array([easter(year) for year in years.tolist()], "datetime64[D]")
        after = days - sundays.astype(np.int64)[which] + self._BEFORE
        return np.where((after >= 0) & (after < self.length), after, -1)

    def describe(self, first: int, count: int) -> str:
        return _beside(first - self._BEFORE, count, "Easter Sunday")


class AroundSpecialDay(Cycle):
    """The days to which a special day with one of the names in `of` is the nearest."""

    group, period, length, longest, least_repeats = "special days", 20, 11, 6, 2

    @property
    def size(self) -> int:
        return self.length * len(self.of)

    def positions(self, days: Ints, special: SpecialDays) -> Ints:
        names, after = special.nearest(days)
        row, reach = self._rows.get_indexer(names), self.length // 2
        return np.where(
            (row >= 0) & (np.abs(after) <= reach), row * self.length + reach + after, -1
        )

    @cached_property
    def _rows(self) -> pd.Index:
        return pd.Index(self.of, dtype=object)

    def recurrence(self, first: int, count: int) -> Recurrence:
        row, first = divmod(first, self.length)
        return Recurrence(type(self).__name__, (self.of[row],), first, count)

    def describe(self, first: int, count: int) -> str:
        name = self.of[first // self.length]
        day = "a holiday" if name == HOLIDAY else name
        return _beside(first % self.length - self.length // 2, count, day)

    @classmethod
    def itself(cls, name: str) -> Recurrence:
        return cls((name,)).recurrence(cls.length // 2, 1)


class AroundSpecialDayInTheWeek(_InTheWeek, AroundSpecialDay):
    pass


def cycles_for(days: Ints, special: SpecialDays) -> list[Cycle]:
    """The cycles that come round often enough on these days. Of two that tie, the first wins."""
    if len(days) < 2:
        return []
    worked = "".join("01"[each] for each in np.isin(range(7), weekday_of(days)).tolist())
    weeks = dict.fromkeys([_FIVE_DAYS, *[worked] * (1 < worked.count("1") < 7)])
    span = np.arange(days[0], days[-1] + 1)
    holidays = np.intersect1d(special.holidays(days), span)
    # A holiday is more likely no working day if the centre closes on most.
    works_on_them = 2 * np.isin(holidays, days).sum() > len(holidays)
    variants = [(), (HOLIDAY,)] if works_on_them else [(HOLIDAY,), ()]
    working = [(week, *more) for week in weeks for more in variants]
    working = [of for of in working if special.holiday_names or HOLIDAY not in of]
    at_weekends = "1" in worked[SATURDAY:]
    # Where a day of the week is closed, the first of a month is more likely its first working day.
    turns = [*working, ()] if "0" in worked else [(), *working]
    cycles: list[Cycle] = [
        *(each() for each in (Fortnight, ThreeWeeks, FourWeeks, Month, DayOfYear)),
        *(each(of) for each in (TurnOfMonth, TurnOfQuarter) for of in turns),
        *(each() for each in (DayOfMonth, WeekOfYear, MonthOfWeekday)),
        *(PayDay((week, way)) for week in weeks for way in ("before", "after")),
        *(each() for each in (NthWeekday, NthLastWeekday, NthWeekdayOfYear, Easter)),
        NthWeekdayOfYear(("last",)),
    ]
    names, times = np.unique(special.names(span), return_counts=True)
    if often := tuple(names[(names != "") & (times >= AroundSpecialDay.least_repeats)]):
        cycles += [AroundSpecialDay(often), *[AroundSpecialDayInTheWeek(often)] * at_weekends]
    cycles += [DayOfYearInTheWeek()] * at_weekends
    return [each for each in cycles if len(span) > each.period * (each.least_repeats - 1)]


def run_sums(values: AnyArray, first: Ints, count: Ints) -> AnyArray:
    """The sum of `values`, one for each position of a cycle, over each run."""
    sums = np.concatenate([[0], values, values]).cumsum()
    return np.asarray(sums[first + count] - sums[first])
