"""On which dates a centre is open, and which of those are special. A day is days since 1970."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.models.calendar.dates import closures
from norta_fit.models.calendar.dates.cycles import Recurrence, on_any
from norta_fit.models.calendar.dates.holiday_input import HolidayInput, Holidays, major_holidays
from norta_fit.models.calendar.dates.special_days import SpecialDays, special_days
from norta_fit.times.weekdays import weekday_of


@dataclass(frozen=True, eq=False)
class Opening:
    special: SpecialDays
    #: From Monday: whether it is open, and the chance that such a day is closed all the same.
    weekdays: tuple[bool, ...]
    weekday_chances: tuple[float, ...]
    #: Such as an off-season.
    closures: tuple[Recurrence, ...]
    #: Whether the centre closes on each name of a special day that the data show.
    closes: Mapping[str, bool]
    #: The chance that it closes on each other name that is listed, and whether it does on the rest.
    chances: Mapping[str, float]
    closes_otherwise: bool
    #: For the special days within the data: whether it was closed.
    was_closed: Mapping[int, bool]
    #: The day types on which it opens although their weekday is closed.
    opens_anyway: tuple[str, ...]
    longest_closure: int

    @classmethod
    def of(cls, holidays: Holidays, days: Ints, totals: Floats, longest_closure: int) -> Opening:
        """From the days that have a row, and their totals."""
        given = HolidayInput.of(holidays)
        special, all_names = special_days(given, days)
        own_kind = np.isin(special.names(days), list(special.kinds))
        usual = ~own_kind | (not totals[~own_kind].any())
        weekdays, by_turns = closures.open_weekdays(days[usual], totals[usual])

        span = np.arange(days[0], days[-1] + 1)
        names, has_row, arrivals = special.names(span), np.isin(span, days), np.zeros(len(span))
        arrivals[has_row] = totals
        plain = (weekdays | by_turns)[weekday_of(span)] & (names == "")
        recurring = closures.recurring_closures(span[plain], arrivals[plain], special)
        left = ~on_any(recurring, span, special)
        for day in np.flatnonzero(by_turns).tolist():
            active = arrivals[left & plain & (weekday_of(span) == day)] > 0
            weekdays[day] = 2 * active.sum() >= len(active) and active[-3:].any()
        left &= weekdays[weekday_of(span)]
        anyway = dict.fromkeys(names[~left & np.isin(names, list(special.kinds)) & (arrivals > 0)])

        was_closed = closures.closed_special_days(
            span[left], names[left], arrivals[left], has_row[left]
        )
        closes = closures.closed_names(was_closed, all_names)
        # Of two names on one date, the one that closes the centre counts.
        listed = {
            day: min(own, key=lambda name: (not closes.get(name), name not in closes))
            for day, own in all_names.items()
        }
        special = dataclasses.replace(special, listed=listed)
        shown = {name: closed for name, closed in closes.items() if name not in special.kinds}
        unseen = [name for name in special.holiday_names if name not in closes]
        # A week's total is not lost to one day off.
        every_day = bool(weekdays.all() or weekdays.sum() == 1)
        chances = closures.chances_of_closing(unseen, shown, every_day, major_holidays(given))
        return cls(
            special,
            tuple(weekdays.tolist()),
            (0.0,) * 7,
            tuple(
                each
                for each in recurring
                if weekdays[weekday_of(span[each.on(span, special)])].any()
            ),
            closes,
            chances | {kind: 0.0 for kind in special.kinds if kind not in closes},
            closures.mostly(shown.values()) if shown else not every_day,
            was_closed,
            tuple(anyway),
            longest_closure,
        )

    def on(self, days: Ints) -> Dates:
        """What the calendar says of some days, which are in order."""
        reach = self.longest_closure
        span = np.arange(days[0] - reach, days[-1] + reach + 1) if len(days) else days
        names = self.special.names(span)
        brief = [each for each in self.closures if each.is_like_a_holiday]
        usable = self._weekdays[weekday_of(span)]
        usable &= ~on_any(set(self.closures).difference(brief), span, self.special)
        anyway = np.isin(names, list(self.opens_anyway))
        chance = np.where(anyway, 0.0, on_any(brief, span, self.special))
        span, names, chance = (each[usable | anyway] for each in (span, names, chance))
        for place in np.flatnonzero((names != "") & (chance == 0)).tolist():
            chance[place] = self.was_closed.get(int(span[place]), self.chance_on(names[place]))
        # The neighbours of a day that may be closed take it as what it more likely is.
        closed, kept = chance >= 0.5, chance < 1
        after, before = _shifted(closed, 1)[kept], _shifted(closed, -1)[kept]
        span, names, chance = span[kept], names[kept], chance[kept]
        chance = 1 - (1 - chance) * (1 - np.array(self.weekday_chances)[weekday_of(span)])
        types = self.special.day_types(names)
        beside = (_shifted(np.where(closed[kept], "", types), by) for by in (1, -1))
        found = [chance, after, _shifted(after, 1) & ~after, before, names, types]
        found += [np.where(names == "", each, "") for each in beside]
        is_open = np.isin(days, span)
        at = np.where(is_open, span.searchsorted(days), -1)
        return Dates(self.special, days, is_open, *(_padded(each)[at] for each in found))

    def chance_on(self, name: str) -> float:
        """That the centre closes on a special day of this name."""
        return float(self.closes.get(name, self.chances.get(name, self.closes_otherwise)))

    def chance_closed(self, day: int) -> float:
        """That the centre is closed on this day."""
        found = self.on(np.array([day]))
        return float(found.chance_closed[0]) if found.is_open[0] else 1.0

    def next_open(self, first: int, count: int) -> Ints:
        """`count` open days from `first` on."""
        length = count * 7 // sum(self.weekdays) + 14
        while True:
            span = np.arange(first, first + length)
            found = span[self.on(span).is_open]
            if len(found) >= count:
                return found[:count]
            length *= 2

    def as_decided(self, days: Ints, were_open: Bools) -> Opening:
        """With those of these holidays open that were, and with none of them left to chance."""
        names = self.special.names(days)
        decided = {
            day: not was_open
            for day, name, was_open in zip(days.tolist(), names, were_open, strict=True)
            if name and (was_open or self.chance_on(name) > 0)
        }
        return dataclasses.replace(self, was_closed={**self.was_closed, **decided})

    def unseen(self, days: Ints) -> list[str]:
        """The names among these days of which the data show nothing."""
        usable = self._weekdays[weekday_of(days)] & ~on_any(self.closures, days, self.special)
        seen = {*self.closes, *self.opens_anyway, ""}
        return [
            name for name in dict.fromkeys(self.special.names(days[usable])) if name not in seen
        ]

    @cached_property
    def _weekdays(self) -> Bools:
        return np.array(self.weekdays)

    def to_json(self) -> dict[str, Any]:
        return {
            "special": self.special.to_json(),
            "weekdays": list(self.weekdays),
            "weekday_chances": list(self.weekday_chances),
            "closures": [each.to_json() for each in self.closures],
            "closes": dict(self.closes),
            "chances": dict(self.chances),
            "closes_otherwise": self.closes_otherwise,
            "opens_anyway": list(self.opens_anyway),
            "was_closed": [list(item) for item in self.was_closed.items()],
        }

    @classmethod
    def from_json(cls, data: dict[str, Any], longest_closure: int) -> Opening:
        if len(data["weekdays"]) != 7 or not any(data["weekdays"]):
            raise ValueError("it has no open weekday")
        return cls(
            SpecialDays.from_json(data["special"]),
            tuple(map(bool, data["weekdays"])),
            tuple(map(float, data["weekday_chances"])),
            tuple(map(Recurrence.from_json, data["closures"])),
            dict(data["closes"]),
            {name: float(chance) for name, chance in data["chances"].items()},
            bool(data["closes_otherwise"]),
            {int(day): bool(closed) for day, closed in data["was_closed"]},
            tuple(map(str, data["opens_anyway"])),
            longest_closure,
        )


@dataclass(frozen=True)
class Dates:
    """An entry for each of some days. Neighbours are open days, whatever lies between."""

    special_days: SpecialDays
    days: Ints
    is_open: Bools
    #: The chance that an open day turns out closed, as a holiday may that the data lack.
    chance_closed: Floats
    after_closure: Bools
    second_after_closure: Bools
    before_closure: Bools
    #: The name and type of an open special day, and the type of one just before and after; or "".
    names: AnyArray
    day_types: AnyArray
    follows: AnyArray
    precedes: AnyArray

    def __getitem__(self, which: Any) -> Dates:
        arrays = (getattr(self, each.name)[which] for each in dataclasses.fields(self)[1:])
        return Dates(self.special_days, *arrays)

    def among(self, recurrences: Iterable[Recurrence]) -> Bools:
        return on_any(recurrences, self.days, self.special_days)

    @property
    def weekdays(self) -> Ints:
        return weekday_of(self.days)

    @property
    def special(self) -> Bools:
        return np.asarray(self.after_closure | (self.names != ""))


def _padded(values: AnyArray) -> AnyArray:
    """With a last entry that says nothing."""
    return np.append(values, np.full(1, "" if values.dtype == object else 0, values.dtype))


def _shifted(values: AnyArray, by: int) -> AnyArray:
    return np.roll(_padded(values), by)[:-1]
