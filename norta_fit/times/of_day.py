"""The one grammar for a time of day, and for a range of two.

The patterns, which ignore case, match a text and also its shape ("9:99 pm"). So a file's column is
matched once for each shape, and `read_match` then takes the digits of all its rows as arrays.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Bools, Ints
from norta_fit.times.units import DAY, HOUR, MINUTE, NONE, SECOND, microseconds
from norta_fit.times.weekdays import THROUGH, WEEKDAY

TimeOfDay: TypeAlias = str | int | datetime.time | datetime.timedelta

_HALF = r"[ap]\.?\s?m\.?|noon|midday|midnight"
_HALF_DAY = 12 * HOUR


def _time(end: str) -> str:
    """Such as 7, 0730, 7:30, 7:30:15.5, 7h30, 7.30 pm and noon. `end` starts the groups' names."""
    seconds = rf":(?P<{end}second>[0-9][0-9]?)(?:[.,](?P<{end}fraction>[0-9]{{1,6}})[0-9]*)?"
    colon = rf"(?P<{end}colon>:|h|\.(?=[0-9][0-9]\s*(?:{_HALF})))"
    minutes = rf"(?:{colon}|(?=[0-9][0-9](?![:0-9])))(?P<{end}minute>[0-9][0-9]?)(?:{seconds})?"
    digits = rf"(?P<{end}hour>[0-9][0-9]?)(?:{minutes}|h)?\s*"
    return rf"(?:{digits}|(?<![a-z])(?=noon|mid))(?P<{end}half>{_HALF})?(?<=[\w.])"


TIME = _time("")
RANGE = TIME + THROUGH + _time("end_")
TIME_OR_RANGE = f"{TIME}(?:{THROUGH}{_time('end_')})?"
# Words in front are a call type, unless they would change what the time means.
_TELLING = rf"(?:{WEEKDAY}|weekdays?|weekends?|[ap]m|afternoon|evening|night|noon|midnight|midday)"
_TYPE = rf"(?P<type>(?:(?!{_TELLING}[ _])[a-z][a-z0-9]*[ _]+)+?)??"
_EXPECTED = re.compile(rf"\s*{_TYPE}{TIME_OR_RANGE}\s*", re.IGNORECASE)


def shows_time(match: re.Match[str]) -> bool:
    """Whether a match could be nothing but a time, unlike "7", "0730" and "9-10"."""
    found = match.groupdict()
    return any(found.get(name) for name in ("colon", "half", "end_half"))


def match_expected(text: str) -> re.Match[str] | None:
    """Match a text, or a shape, that is known to stand for a time or a range."""
    match = _EXPECTED.fullmatch(text) if len(text) <= 80 else None
    return match if match and (shows_time(match) or not match["type"]) else None


def read_match(match: re.Match[str], number: Callable[[str], Ints]) -> tuple[Ints, Ints]:
    """The start and the end since midnight, each `NONE` if it is invalid or absent.

    `number` gives the digits of a named group, or 0. The hour may be 24. Where only one end of a
    range says am or pm, the range is the shortest that the other allows.
    """
    found = {name: text.lower() for name, text in match.groupdict().items() if text}
    start, valid, start_open = _read_end("", found, number)
    if not {"end_hour", "end_half"} & found.keys():
        return np.where(valid, start, NONE), np.full_like(start, NONE)
    end, end_valid, end_open = _read_end("end_", found, number)
    length = (end - start - 1) % _HALF_DAY + 1
    if "end_half" in found:
        start = np.where(start_open, (end - length) % DAY, start)
    elif "half" in found:
        end = np.where(end_open, (start + length) % DAY, end)
    return np.where(valid & end_valid, start, NONE), np.where(valid & end_valid, end, NONE)


def _read_end(
    end: str, found: dict[str, str], number: Callable[[str], Ints]
) -> tuple[Ints, Bools, Bools]:
    """One time, whether it is valid, and whether it could be in either half of the day."""
    hour, minute, second = (number(end + name) for name in ("hour", "minute", "second"))
    valid, half = (hour <= 24) & (minute < 60) & (second < 60), found.get(f"{end}half", "")
    either_half = (hour >= 1) & (hour <= 12) & (not half)
    if half in ("noon", "midday", "midnight"):
        valid &= np.isin(hour, (0, 12)) & (minute == 0) & (second == 0)
    elif half:
        valid &= hour <= (23 if half[0] == "p" else 12)
    if half:
        hour = hour % 12 + (0 if half[0] == "a" or half == "midnight" else 12)
    time = ((hour * 60 + minute) * 60 + second) * SECOND
    if fraction := found.get(f"{end}fraction"):
        time += number(f"{end}fraction") * 10 ** (6 - len(fraction))
    return time, valid, either_half


def read_text_match(match: re.Match[str]) -> tuple[int, int | None] | None:
    """`read_match` for one text: its start and any end, or None if it is no valid time."""
    start, end = read_match(match, lambda name: np.array([int(match[name] or 0)]))
    return None if start[0] == NONE else (int(start[0]), None if end[0] == NONE else int(end[0]))


def time_of_object(value: object) -> int | None:
    """The time of day of a time, a timestamp or a timedelta since midnight."""
    if isinstance(value, pd.Period | np.datetime64):
        value = value.start_time if isinstance(value, pd.Period) else pd.Timestamp(value)
    if value is pd.NaT:
        return None
    if isinstance(value, datetime.time | datetime.datetime):
        return ((value.hour * 60 + value.minute) * 60 + value.second) * SECOND + value.microsecond
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return time if 0 <= (time := microseconds(value)) < 2 * DAY else None
    return None


def read_time(value: object) -> tuple[int, int | None] | None:
    """An option's time up to 24:00, with the end if it is a range; None if it is neither."""
    if (time := time_of_object(value)) is not None:
        return (time, None) if time <= DAY else None
    match = match_expected(str(value))
    times = read_text_match(match) if match else None
    return times if times and max(times[0], times[1] or 0) <= DAY else None


def clock_text(time: int, seconds: bool = False) -> str:
    """Such as "07:30", with seconds if it has any."""
    text = f"{time // HOUR:02}:{time // MINUTE % 60:02}"
    return f"{text}:{time // SECOND % 60:02}" if seconds or time % MINUTE else text


def hours_text(opens: int, closes: int) -> str:
    return f"{clock_text(opens % DAY)}-{clock_text((closes - 1) % DAY + 1)}"
