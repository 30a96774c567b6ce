"""Which dates are special, and what each is called."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Ints
from norta_fit.models.calendar.constants import YEARS_KEPT
from norta_fit.models.calendar.dates.holiday_input import (
    HOLIDAY,
    HolidayInput,
    calendar_of,
    code_of,
    filled,
    last_year_of,
    years_to_fill,
)
from norta_fit.times.dates import year_of

#: It follows the name of a holiday on the day off that is given in its place.
OBSERVED = " (observed)"
_LAST_YEAR = 2200
_ASIDE = re.compile(r"\s*\(.*\)")
# No day off in lieu lies further from its holiday.
_MOST_DAYS_MOVED = 4


@dataclass(frozen=True, eq=False)
class SpecialDays:
    #: Days since 1970, and their names.
    listed: Mapping[int, str]
    #: The names that are day types of their own. All others are of one type, holidays.
    kinds: tuple[str, ...] = ()
    #: The code of a calendar of the `holidays` package, which gives the years after `last_year`.
    code: str | None = None
    last_year: int = 0
    #: The last year whose holidays are known at all, if they come from that package.
    end_year: int | None = None

    def day_types(self, names: AnyArray) -> AnyArray:
        return np.where((names == "") | np.isin(names, list(self.kinds)), names, HOLIDAY)

    @cached_property
    def holiday_names(self) -> list[str]:
        return sorted(set(self.listed.values()).difference(self.kinds))

    def names(self, days: Ints) -> AnyArray:
        """The name of each day, or ""."""
        listed = self._through(days)
        return np.asarray(np.append(listed.to_numpy(), "")[listed.index.get_indexer(days)])

    def nearest(self, days: Ints) -> tuple[AnyArray, Ints]:
        """The name of the special day nearest to each of these, and the days since it."""
        listed = self._through(days)
        if listed.empty:
            return np.full(len(days), "", object), np.zeros_like(days)
        at = listed.index.get_indexer(days, method="nearest")
        return listed.to_numpy()[at], days - listed.index.to_numpy()[at]

    def holidays(self, days: Ints) -> Ints:
        """The holidays, at least up to the last of these days."""
        listed = self._through(days)
        return np.asarray(listed.index[~listed.isin(self.kinds)])

    def _through(self, days: Ints) -> pd.Series:
        if not (self.code and len(days)) or (last := year_of(days[-1:])[0]) <= self.last_year:
            return self._listed
        first = max(int(year_of(days[:1])[0]), self.last_year + 1)
        # A model of format version 1 gives an observed day the name of its holiday.
        aside = "" if any(name.endswith(OBSERVED) for name in self.holiday_names) else OBSERVED
        later = {
            day: names[0].removesuffix(aside)
            for year in range(first, min(int(last), _LAST_YEAR) + 1)
            for day, names in _of_year(self.code, year).items()
        }
        return _as_series({**later, **self.listed})

    @cached_property
    def _listed(self) -> pd.Series:
        return _as_series(self.listed)

    def to_json(self) -> dict[str, Any]:
        return {
            "listed": [list(item) for item in self.listed.items()],
            "kinds": list(self.kinds),
            "code": self.code,
            "last_year": self.last_year,
            "end_year": self.end_year,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> SpecialDays:
        listed = {int(day): str(name) for day, name in data["listed"]}
        kinds = tuple(map(str, data["kinds"]))
        return cls(listed, kinds, data["code"], int(data["last_year"]), data["end_year"])


def years_kept(days: Ints) -> range:
    first, last = year_of(days[[0, -1]]).tolist()
    return range(first - 1, last + YEARS_KEPT + 1)


def special_days(given: HolidayInput, days: Ints) -> tuple[SpecialDays, dict[int, list[str]]]:
    """For data on these days. A date has the first of its names; the second result has them all."""
    names = {day: [kind] for day, kind in given.kinds.items()}
    years, codes, ends = years_kept(days), list(map(code_of, given.calendars)), []
    for calendar, code in zip(given.calendars, codes, strict=True):
        own = years_to_fill(calendar_of(code) if code else calendar, years)
        ends.append(own.stop - 1)
        found = [_of_year(code, year) for year in own] if code else [_named(filled(calendar, own))]
        for day, more in (item for each in found for item in each.items()):
            names[day] = list(dict.fromkeys([*names.get(day, ()), *more]))
    for day in given.dates:
        names.setdefault(day, [HOLIDAY])
    code, last_year = codes[0] if len(codes) == 1 else None, min([years[-1], *ends])
    special = SpecialDays(
        {day: own[0] for day, own in names.items()},
        tuple(dict.fromkeys(given.kinds.values())),
        code,
        last_year,
        last_year_of(calendar_of(code)) if code else last_year if ends else None,
    )
    return special, names


@lru_cache(maxsize=1024)
def _of_year(code: str, year: int) -> dict[int, list[str]]:
    return _named(filled(calendar_of(code), [year]))


def _named(calendar: Mapping[int, str]) -> dict[int, list[str]]:
    """The package joins the names of one date, and adds asides such as "(estimated)"."""

    def plain(day: int, name: str) -> str:
        bare = _ASIDE.sub("", name) or HOLIDAY
        near = range(day - _MOST_DAYS_MOVED, day + _MOST_DAYS_MOVED + 1)
        # In any language, a name with an aside beside the same name without one is its day off.
        moved = bare != name and any(bare in calendar.get(each, "").split("; ") for each in near)
        return bare + OBSERVED * (moved or "(observed" in name.lower())

    return {day: [plain(day, name) for name in own.split("; ")] for day, own in calendar.items()}


def _as_series(listed: Mapping[int, str]) -> pd.Series:
    days = np.array(list(listed), dtype=np.int64)
    return pd.Series(list(listed.values()), days, dtype=object).sort_index()
