"""The periods of a day, from the options that describe them. Times are in microseconds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from norta_fit.containers.arrays import Ints
from norta_fit.errors import InputError
from norta_fit.text.messages import argument, option
from norta_fit.times.of_day import clock_text, hours_text, read_time
from norta_fit.times.units import DAY, MINUTE, length_text, read_length


@dataclass(frozen=True)
class Schedule:
    """Periods of length `every` from `opens` to `closes`, which may lie past midnight."""

    opens: int
    closes: int
    every: int

    @property
    def starts(self) -> Ints:
        return np.arange(self.opens, self.closes, self.every, dtype=np.int64)

    def labels(self) -> list[str]:
        seconds = bool(self.every % MINUTE or self.opens % MINUTE)
        return [clock_text(start % DAY, seconds) for start in self.starts.tolist()]

    def check_whole_periods(self) -> None:
        """Refuse a short last period, which a model would take for a quiet whole one."""
        length = self.closes - self.opens
        if not (rest := length % self.every):
            return
        divisors = [m * MINUTE for m in range(1, 1441) if length % (m * MINUTE) == 0] or [length]
        nearest = min(divisors, key=lambda divisor: abs(divisor - self.every))
        shorter = " or " + option("hours", hours_text(self.opens, self.closes - rest))
        raise InputError(
            argument("every", length_text(self.every))
            + f" does not divide the hours {hours_text(self.opens, self.closes)}: the last period "
            f"would be only {length_text(rest)} long. Pass "
            + option("every", length_text(nearest))
            + (shorter if rest < length else "")
            + "."
        )


def parse_every(every: object) -> int:
    """The length of a period, given as "30min", "1h" or a timedelta."""
    if (length := read_length(every)) is None:
        raise InputError(
            argument("every")
            + " must be a length in whole seconds, with its unit and at most a day, such as "
            + option("every", "30min")
            + " or "
            + option("every", "1h")
            + f"; got {every!r}."
        )
    return length


def parse_hours(hours: object) -> tuple[int, int]:
    """Opening and closing time, from a range or a pair. Closing may be the next day."""
    times = read_time(hours) if isinstance(hours, str) else None
    if isinstance(hours, Iterable) and not isinstance(hours, str) and len(pair := list(hours)) == 2:
        first, last = map(read_time, pair)
        if first and last and first[1] is None and last[1] is None:
            # As a range, ("1", "5 pm") starts in the afternoon.
            as_range = all(isinstance(end, str) for end in pair) and read_time("-".join(pair))
            times = as_range or (first[0], last[0])
    if times is None or times[1] is None:
        raise InputError(
            argument("hours")
            + " must be an opening and a closing time, such as "
            + option("hours", "07:00-21:00")
            + " or "
            + option("hours", "9am-5pm")
            + f"; got {hours!r}."
        )
    opens = times[0] % DAY
    return opens, opens + (times[1] - opens - 1) % DAY + 1
