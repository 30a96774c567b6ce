"""Durations in seconds, from timedeltas and from text such as 0:05:30 and 05:30."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import InputError
from norta_fit.text.messages import option
from norta_fit.times.of_day import time_of_object
from norta_fit.times.units import DAY, HOUR, MINUTE, SECOND

#: What the two numbers of "05:30" are.
Written: TypeAlias = Literal["mm:ss", "hh:mm"]
WRITTEN = ("mm:ss", "hh:mm")
# "-" and "none" are not here: as often as not they mean zero.
MISSING = frozenset(["", "na", "n/a", "nan", "-nan", "nat", "null", "#n/a", "<na>", "\\n"])

# These match a text and also its shape. Telephone reports write 45 seconds as ":45".
_CLOCK = re.compile(
    r"(?P<sign>[-−])?(?P<first>[0-9]{0,7}):(?P<second>[0-9][0-9])(?::(?P<third>[0-9][0-9]))?"
    r"(?P<fraction>[.,][0-9]+)?"
)
_WITH_DAYS = re.compile(r"(-?[0-9]{1,5})\sdays?,?\s\+?([0-9][0-9]?:[0-9][0-9]:[0-9][0-9.]+)")
_HOUR, _MINUTE, _DAY = HOUR // SECOND, MINUTE // SECOND, DAY // SECOND
_SAMPLE = 200
_WORD_FOR_TIME = re.compile(
    r"(bill)?sec(ond)?s?|mins|minutes|duration|time|patience|aht|asa|acw"
    r"|(talk|wait|hold|service|handle|wrap)(time)?"
)
_WORD_FOR_COUNT = re.compile(r"n|no|num|number|count|calls|callers|per|id|level")


def is_duration(shape: str) -> bool:
    """Whether text of this shape can be a duration."""
    return bool(_CLOCK.fullmatch(shape)) or names_days(shape)


def names_days(shape: str) -> bool:
    """Whether it is a timedelta as pandas and Python print it, which no time of day could be."""
    return bool(_WITH_DAYS.fullmatch(shape))


def is_named_as_duration(name: object) -> bool:
    """Whether numbers under this name, such as "TalkTime" or "wait_sec", are lengths of time."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(name))}
    return any(map(_WORD_FOR_TIME.fullmatch, words)) and not any(
        map(_WORD_FOR_COUNT.fullmatch, words)
    )


def refuse_months(values: object, subject: str) -> None:
    """NumPy has durations in months and years, which have no length in seconds."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind == "m" and np.datetime_data(dtype)[0] in "YM":
        raise InputError(
            f"There are durations in months or years in {subject}, which differ in length. "
            "Convert them to days, or to plain numbers with .astype(int)."
        )


def negatives_warning(subject: str) -> str:
    """What to say of durations below zero."""
    return (
        f"There are negative durations in {subject}, and they are kept. An end less a start, from "
        "times of day, is negative past midnight: add 24 hours to those. If they are right, as an "
        "early arrival is, give the values as numbers."
    )


@dataclass(frozen=True)
class Durations:
    """A column read as durations: an entry for each distinct value, and each row's `codes`."""

    values: list[object]
    #: −1, the last entry, for a missing value.
    codes: Ints
    #: NaN for what is missing or unreadable. "05:30" counts as minutes and seconds here.
    sizes: Floats
    #: Which are two numbers that could as well be hours and minutes.
    two_parts: Bools
    unreadable: Bools

    @classmethod
    def of(cls, column: pd.Series) -> Durations:
        codes, distinct = pd.factorize(column)
        values = [*distinct, ""]
        sizes, two_parts = zip(*map(_read, values), strict=True)
        unreadable = np.array([size is None for size in sizes])
        return cls(values, codes, np.array(sizes, dtype=float), np.array(two_parts), unreadable)

    @classmethod
    def among(cls, column: pd.Series) -> Durations | None:
        """The same, if most of the column's different values or of its rows are durations."""
        try:
            distinct = column.dropna().unique()
            sample = distinct[:: len(distinct) // _SAMPLE + 1]
            if all(_read(each)[0] is None for each in sample):
                return None
            found = cls.of(column)
        except TypeError:  # Lists and the like are no values at all.
            return None
        readable = ~np.isnan(found.sizes)
        if all(str(found.values[at]).strip() == "0" for at in np.flatnonzero(readable)):
            return None
        by_rows = readable[found.codes].sum() > found.unreadable[found.codes].sum()
        return found if by_rows or readable.sum() > 2 * found.unreadable.sum() else None

    def first(self, chosen: Bools) -> object:
        return self.values[int(chosen.argmax())]

    def seconds(self, written: str | None) -> Floats:
        """For each row. Without `written`, "05:30" is minutes and seconds."""
        hours = written == "hh:mm" or self._drops_zero_seconds
        return np.asarray((self.sizes * np.where(self.two_parts & hours, _MINUTE, 1))[self.codes])

    @property
    def is_ambiguous(self) -> bool:
        """Whether the result depends on `written`."""
        return bool(self.sizes[self.two_parts].any()) and not self._drops_zero_seconds

    def unit_warning(self, subject: str) -> str:
        """What to say if nobody has settled the unit."""
        example = self.first(self.two_parts & (self.sizes != 0))
        return (
            f"In {subject}, durations such as {example!r} are read as minutes and seconds. Pass "
            + option("durations", "mm:ss")
            + " to confirm that, or "
            + option("durations", "hh:mm")
            + " for hours and minutes."
        )

    @property
    def _drops_zero_seconds(self) -> bool:
        """Whether 00:05 stands beside 00:04:35 for 00:05:00, as a spreadsheet's times are read."""
        short, full = self.sizes[self.two_parts], self.sizes[~self.two_parts & (self.sizes > 0)]
        if not 0 < len(short) <= len(full) or not (full % _MINUTE).all():
            return False
        return bool(np.median(short) * _MINUTE <= 2 * full.max())


def _read(value: object) -> tuple[float | None, bool]:
    """Seconds, or NaN if missing, or None; and whether it is two numbers of ambiguous unit."""
    if isinstance(value, datetime.timedelta | np.timedelta64):
        refuse_months(value, "the data")
        return pd.Timedelta(value) / pd.Timedelta(seconds=1), False
    if isinstance(value, datetime.time):
        return (time_of_object(value) or 0) / SECOND, False
    text = str(value).strip()
    if text.lower() in MISSING:
        return np.nan, False
    if text == "0":
        return 0.0, False
    if match := _WITH_DAYS.fullmatch(text):
        rest = _read(match[2])[0]
        return None if rest is None else int(match[1]) * _DAY + rest, False
    match = _CLOCK.fullmatch(text)
    if match is None or max(match["second"], match["third"] or "") > "59":
        return None, False
    size = int(match["first"] or 0) * _MINUTE + int(match["second"])
    if match["third"]:
        size = size * _MINUTE + int(match["third"])
    seconds = float(f"{size}.{(match['fraction'] or '.')[1:]}")
    two_parts = bool(match["first"]) and not (match["third"] or match["fraction"])
    return -seconds if match["sign"] else seconds, two_parts


def mostly_under_an_hour(seconds: Floats) -> bool:
    """True of the lengths of calls, and hardly ever of times of day."""
    return bool(np.median(seconds[~np.isnan(seconds)]) < _HOUR)


def are_marks_of_a_clock(found: Durations, minutes: int) -> bool:
    """Whether all could be times of day, at multiples of so many minutes."""
    times = found.seconds("hh:mm")
    times = times[~np.isnan(times)]
    return bool(((times >= 0) & (times <= _DAY) & (times % (minutes * _MINUTE) == 0)).all())
