"""On which dates a centre is open, and which of those are special. A day is days since 1970."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.models.calendar.constants import LEAST_DUE, LEAST_WEEKDAY_SHARE, RECENT_WEEKS
from norta_fit.models.calendar.dates.special_days import HOLIDAY, SpecialDays
from norta_fit.times.weekdays import weekday_of


@dataclass(frozen=True, eq=False)
class Opening:
    special: SpecialDays
    #: From Monday.
    weekdays: tuple[bool, ...]
    #: Whether the centre closes on each name of a special day that the data show.
    closes: Mapping[str, bool]
    closes_otherwise: bool
    #: For the special days within the data: whether it was closed.
    was_closed: Mapping[int, bool]
    #: The day types on which it opens although their weekday is closed.
    opens_anyway: tuple[str, ...]
    longest_closure: int

    @classmethod
    def of(cls, special: SpecialDays, days: Ints, totals: Floats, longest_closure: int) -> Opening:
        """From the days that have a row, and their totals."""
        own_names = special.names(days)
        plain = (own_names == "") | special.are_holidays | (own_names != "").all()
        weekdays = _open_weekdays(days[plain], totals[plain])
        anyway = tuple(
            dict.fromkeys(own_names[~plain & ~weekdays[weekday_of(days)] & (totals > 0)])
        )
        span = np.arange(days[0], days[-1] + 1)
        span = span[weekdays[weekday_of(span)]]
        names = special.names(span)
        rows = np.maximum(np.bincount(weekday_of(days), minlength=7), 1)
        usual = np.bincount(weekday_of(days), totals, 7) / rows
        total_of = dict(zip(days.tolist(), totals.tolist(), strict=True))
        was_closed: dict[int, bool] = {}
        by_name: dict[str, list[int]] = {}
        for day, name in zip(span[names != ""].tolist(), names[names != ""], strict=True):
            was_closed[day] = not total_of.get(day)
            by_name.setdefault(name, []).append(day)
        for own in by_name.values():
            # A quiet queue has days without a call, so only all of a name together can tell.
            zeros = [day for day in own if total_of.get(day) == 0]
            due = usual[weekday_of(np.array(zeros, dtype=np.int64))]
            shown = due.sum() >= LEAST_DUE and all(was_closed[day] for day in own)
            for day, arrivals in zip(zeros, due.tolist(), strict=True):
                was_closed[day] = shown or arrivals >= LEAST_DUE
        closes = {name: _mostly([was_closed[day] for day in own]) for name, own in by_name.items()}
        # With nothing to go by, a centre that closes at weekends closes on holidays too.
        otherwise = _mostly(list(closes.values())) if closes else not weekdays.all()
        closes_otherwise = bool(otherwise and special.are_holidays)
        return cls(
            special,
            tuple(weekdays.tolist()),
            closes,
            closes_otherwise,
            was_closed,
            anyway,
            longest_closure,
        )

    def on(self, days: Ints) -> Dates:
        """What the calendar says of some days, which are in order."""
        if not len(days):
            return Dates(days, *np.empty((4, 0), bool), *np.empty((4, 0), object))
        span = np.arange(days[0] - self.longest_closure, days[-1] + self.longest_closure + 1)
        names = self.special.names(span)
        usable = self._weekdays[weekday_of(span)] | np.isin(names, list(self.opens_anyway))
        span, names = span[usable], names[usable]
        closed = np.zeros(len(span), dtype=bool)
        for place in np.flatnonzero(names != "").tolist():
            rule = self.closes.get(names[place], self.closes_otherwise)
            closed[place] = self.was_closed.get(int(span[place]), rule)
        after, before = np.roll(closed, 1)[~closed], np.roll(closed, -1)[~closed]
        span, names = span[~closed], names[~closed]
        types = np.where((names != "") & self.special.are_holidays, HOLIDAY, names)
        follows, precedes = (np.where(names == "", np.roll(types, by), "") for by in (1, -1))
        at = np.minimum(span.searchsorted(days), len(span) - 1)
        is_open = np.isin(days, span)
        if not len(span):
            return Dates(
                days, *np.zeros((4, len(days)), bool), *np.full((4, len(days)), "", object)
            )
        return Dates(
            days,
            is_open,
            *(each[at] & is_open for each in (after, np.roll(after, 1) & ~after, before)),
            *(np.where(is_open, each[at], "") for each in (names, types, follows, precedes)),
        )

    def next_open(self, first: int, count: int) -> Ints:
        """`count` open days from `first` on."""
        length = count * 7 // sum(self.weekdays) + 14
        while True:
            span = np.arange(first, first + length)
            found = span[self.on(span).is_open]
            if len(found) >= count:
                return found[:count]
            length *= 2

    def also_open(self, days: Ints) -> Opening:
        """With these days open, even if they are holidays."""
        return dataclasses.replace(
            self, was_closed={**self.was_closed, **dict.fromkeys(days.tolist(), False)}
        )

    def unseen(self, days: Ints) -> list[str]:
        """The names among these days of which the data show nothing."""
        names = self.special.names(days[self._weekdays[weekday_of(days)]])
        seen = {*self.closes, *self.opens_anyway, ""}
        return [name for name in dict.fromkeys(names) if name not in seen]

    @cached_property
    def _weekdays(self) -> Bools:
        return np.array(self.weekdays)

    def to_json(self) -> dict[str, Any]:
        return {
            "special": self.special.to_json(),
            "weekdays": list(self.weekdays),
            "closes": dict(self.closes),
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
            dict(data["closes"]),
            bool(data["closes_otherwise"]),
            {int(day): bool(closed) for day, closed in data["was_closed"]},
            tuple(map(str, data["opens_anyway"])),
            longest_closure,
        )


@dataclass(frozen=True)
class Dates:
    """An entry for each of some days. Neighbours are open days, whatever lies between."""

    days: Ints
    is_open: Bools
    after_closure: Bools
    second_after_closure: Bools
    before_closure: Bools
    #: The name and type of an open special day, and the type of one just before and after; or "".
    names: AnyArray
    day_types: AnyArray
    follows: AnyArray
    precedes: AnyArray

    def __getitem__(self, which: Any) -> Dates:
        return Dates(*(getattr(self, each.name)[which] for each in dataclasses.fields(self)))

    @property
    def weekdays(self) -> Ints:
        return weekday_of(self.days)

    @property
    def special(self) -> Bools:
        return np.asarray(self.after_closure | (self.names != ""))


def _mostly(closed: list[bool]) -> bool:
    return 2 * sum(closed) >= len(closed)


def _open_weekdays(days: Ints, totals: Floats) -> Bools:
    weekdays, weeks = weekday_of(days), (days[-1] - days) // 7
    # Weeks are counted over those that have rows, so that a gap closes nothing.
    weeks = np.unique(weeks, return_inverse=True)[1]

    def used(among: Bools) -> Floats:
        """The days of each weekday that have a row. Zeros count only where they may be chance."""
        rows, mean = np.bincount(weekdays[among], minlength=7), totals[among].mean()
        heard = np.bincount(weekdays[among], totals[among] > 0, 7)
        unused = (heard == 0) & (rows * mean >= 2 * LEAST_DUE)
        return np.asarray(heard if mean >= 2 * LEAST_DUE else np.where(unused, 0.0, rows))

    ever, lately, newly = (used(weeks < most) for most in (len(days), RECENT_WEEKS, 4))
    return np.asarray(((ever >= LEAST_WEEKDAY_SHARE * ever.max()) & (lately > 0)) | (newly >= 3))
