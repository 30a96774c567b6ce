"""Days of the week, numbered from 0 for Monday."""

from __future__ import annotations

import re
from collections.abc import Iterable

from norta_fit.containers.arrays import Ints
from norta_fit.errors import InputError
from norta_fit.text.messages import argument, option

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
#: A pattern for a day's name, in full or from its first three letters.
WEEKDAY = "(?:" + "|".join(name[:3] for name in WEEKDAYS) + ")[a-z]*"
#: A pattern for what stands between the ends of a range, of days or of times.
THROUGH = (
    r"\s*(?:--?|[\u2010-\u2015\u2212\ufe58\ufe63\uff0d~\u301c\uff5e]|(?<![a-z])to(?![a-z]))\s*"
)
#: Where the weekend begins.
SATURDAY = 5
#: The first Monday of 1970, in days since the year began.
A_MONDAY = 4


def weekday_of(days: Ints) -> Ints:
    """For days since 1970."""
    return (days - A_MONDAY) % 7


def parse_weekdays(weekdays: object) -> list[int]:
    """The days given as "mon-fri", "sat,sun" or a list."""
    several = isinstance(weekdays, Iterable) and not isinstance(weekdays, str)
    text = ",".join(map(str, weekdays)) if several else str(weekdays)  # type: ignore[call-overload]
    chosen: set[int] = set()
    for part in re.split(r"[,\s]+", re.sub(THROUGH, "-", text.lower().strip())):
        ends = [_parse_weekday(name) for name in part.split("-")]
        if len(ends) > 2 or min(ends) < 0:
            raise InputError(
                argument("weekdays")
                + " must be days or ranges of days, such as "
                + option("weekdays", "mon-fri")
                + " or "
                + option("weekdays", "sat,sun")
                + f", or numbers from 0 for Monday; got {weekdays!r}."
            )
        chosen |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return sorted(chosen)


def _parse_weekday(name: str) -> int:
    for number, day in enumerate(WEEKDAYS):
        if name == str(number) or (len(name) >= 2 and day.lower().startswith(name)):
            return number
    return -1
