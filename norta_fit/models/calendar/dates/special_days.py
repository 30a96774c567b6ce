"""The `holidays=` argument: which dates are special, and what each is called."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Ints
from norta_fit.errors import InputError, InputTypeError
from norta_fit.models.calendar.constants import YEARS_KEPT
from norta_fit.text.formatting import suggest
from norta_fit.text.messages import argument, option
from norta_fit.times.dates import DateLike, as_days, year_of

Holidays: TypeAlias = "str | Iterable[DateLike] | Mapping[Any, str] | pd.Series | None"

HOLIDAY = "holiday"
_LAST_YEAR = 2200
_ASIDE = re.compile(r"\s*(\(.*\)|;.*)")


@dataclass(frozen=True, eq=False)
class SpecialDays:
    #: Days since 1970, and their names.
    listed: Mapping[int, str]
    #: Whether all are of one type, holidays. If not, each name is a day type of its own.
    are_holidays: bool
    #: The code of a calendar of the `holidays` package, which gives the years after `last_year`.
    code: str | None = None
    last_year: int = 0

    @classmethod
    def of(cls, holidays: Holidays, days: Ints) -> SpecialDays:
        """For data on these days."""
        holidays = as_setting(holidays)
        if not isinstance(holidays, str):
            named = isinstance(holidays, dict)
            dates = as_days(list(holidays or ()), "holidays").tolist()
            names = holidays.values() if isinstance(holidays, dict) else [HOLIDAY] * len(dates)
            return cls(dict(zip(dates, names, strict=True)), not named)
        first, last = year_of(days[[0, -1]]).tolist()
        years = range(first - 1, last + YEARS_KEPT + 1)
        listed = {day: name for year in years for day, name in _of_year(holidays, year).items()}
        return cls(listed, True, holidays, years[-1])

    def day_type(self, name: str) -> str:
        return HOLIDAY if self.are_holidays else name

    def names(self, days: Ints) -> AnyArray:
        """The name of each day, or ""."""
        listed = self._listed
        if self.code and len(days) and (last := int(year_of(days[-1:])[0])) > self.last_year:
            first = max(int(year_of(days[:1])[0]), self.last_year + 1)
            later = [_of_year(self.code, year) for year in range(first, min(last, _LAST_YEAR) + 1)]
            listed = _as_series({k: v for each in (self.listed, *later) for k, v in each.items()})
        return np.asarray(np.append(listed.to_numpy(), "")[listed.index.get_indexer(days)])

    @cached_property
    def _listed(self) -> pd.Series:
        return _as_series(self.listed)

    def to_json(self) -> dict[str, Any]:
        return {
            "listed": [list(item) for item in self.listed.items()],
            "are_holidays": self.are_holidays,
            "code": self.code,
            "last_year": self.last_year,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> SpecialDays:
        listed = {int(day): str(name) for day, name in data["listed"]}
        return cls(listed, bool(data["are_holidays"]), data["code"], int(data["last_year"]))


def as_setting(holidays: Holidays) -> str | list[str] | dict[str, str] | None:
    """The argument in plain text: a code, ISO dates, or ISO dates with their kinds."""
    if holidays is None or isinstance(holidays, str):
        return holidays
    if hasattr(holidays, "country") and hasattr(holidays, "subdiv"):
        # The package's own object fills itself year by year, and may be empty so far.
        return _code_of(holidays)
    if isinstance(holidays, pd.Series):
        dated = isinstance(holidays.index, pd.DatetimeIndex) and holidays.dtype.kind != "M"
        holidays = holidays.to_dict() if dated else holidays.tolist()
    if not isinstance(holidays, Iterable) or isinstance(holidays, pd.DataFrame):
        raise InputTypeError(
            argument("holidays") + ' must be a code such as "US", a list of dates, or a mapping '
            f"from date to a kind of day; got a {type(holidays).__name__}."
        )
    dates = as_days(list(holidays), "holidays").astype("datetime64[D]").astype(str).tolist()
    if not isinstance(holidays, Mapping):
        return list(dates)
    for date, kind in zip(dates, holidays.values(), strict=True):
        if not (isinstance(kind, str) and kind.strip()):
            raise InputTypeError(
                argument("holidays") + f' must give each date a name, such as "campaign"; {date} '
                f"has {kind!r}."
            )
    # Names that differ only in their spaces look alike, and would be fitted as two kinds.
    names = (" ".join(kind.split()) for kind in holidays.values())
    return dict(zip(dates, names, strict=True))


def _code_of(calendar: Any) -> str | list[str]:
    parts = [calendar.country, calendar.subdiv]
    code = "-".join(filter(None, parts)) if all(isinstance(p, str | None) for p in parts) else ""
    years = sorted(calendar.years)
    days = {day for year in years for day in _of_year(code, year)} if code else None
    if days == set(as_days(list(calendar), "holidays").tolist()) and calendar.categories == {
        "public"
    }:
        return code
    if not years:
        raise InputError(
            "This calendar of the holidays package has no years yet. Make it with the years of "
            "the data and of the forecast."
        )
    return [date.isoformat() for date in calendar]


@lru_cache(maxsize=1024)
def _of_year(code: str, year: int) -> dict[int, str]:
    import holidays

    country, _, part = code.strip().partition("-")
    known = holidays.list_supported_countries()
    country = country.upper()
    parts = {each.upper(): each for each in known.get(country, ())}
    if country not in known or (part and part.upper() not in parts):
        close = [f"{country}-{each}" for each in parts] if country in known else known
        raise InputError(
            option("holidays", code) + ' is not a calendar of the holidays package, such as "US" '
            f'or "CA-QC".{suggest(code.upper(), close)} Dates of your own go in a list.'
        )
    # The names would otherwise follow the machine's language.
    found = holidays.country_holidays(country, parts.get(part.upper()), year, language="en_US")
    days = np.array(list(found), "datetime64[D]").astype(np.int64).tolist()
    return {
        day: _ASIDE.sub("", name) or HOLIDAY for day, name in zip(days, found.values(), strict=True)
    }


def _as_series(listed: Mapping[int, str]) -> pd.Series:
    return pd.Series(list(listed.values()), np.array(list(listed), dtype=np.int64), dtype=object)
