"""Opening hours: the steps of the week that have data, and the cycles that keep them."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtr

from norta_fit.containers.arrays import Bools, Ints
from norta_fit.times.grid import Clock
from norta_fit.times.units import DAY, WEEK

#: A time that has data on up to this share of its occasions is closed, with the odd exception,
#: unless such exceptions are over this share of all rows.
_RARE, _MOST_EXCEPTIONS = 0.2, 0.05
#: The chance that gaps at random pass for a closed time.
_LEVEL = 0.05
_SATURDAY, _MOSTLY = 5, 0.7


@dataclass(frozen=True, eq=False)
class OpeningHours:
    """`is_open` has each of a week's steps on `clock`, from Monday midnight."""

    clock: Clock
    is_open: Bools

    @classmethod
    def of(cls, clock: Clock, first: int, seen: Bools, exceptions: bool) -> OpeningHours | None:
        """From the steps since position `first` that are `seen`; None if no time is closed."""
        day = clock.steps_in(DAY)
        if not clock.divides(DAY) or len(seen) <= 2 * day or seen.all() or not seen.any():
            return None
        slots = clock.phases(first, len(seen), 7 * day)
        weekdays, times = np.divmod(slots, day)
        starts = np.diff(weekdays, prepend=-1) != 0
        dates = np.cumsum(starts) - 1
        rare, worked = _RARE * exceptions, np.bincount(dates, seen) > 0

        # Holidays and closed days say nothing about the hours.
        counts = worked[dates]
        hours = ~_closed(times[counts], seen[counts], day, rare)
        counts &= hours[times]
        is_open = np.tile(hours, 7) & ~_closed(slots[counts], seen[counts], 7 * day, rare)
        closed_days = _closed(weekdays[starts], worked, 7, rare)
        # A weekend needs less proof: two working weeks have only one between them.
        for weekday in range(_SATURDAY, 7) if worked.mean() > _MOSTLY else ():
            occasions = worked[weekdays[starts] == weekday]
            closed_days[weekday] |= len(occasions) > 0 and not occasions.any()
        is_open &= ~closed_days.repeat(day)
        if np.mean(~is_open[slots[seen]]) > _MOST_EXCEPTIONS:
            return cls.of(clock, first, seen, False)
        return None if is_open.all() else cls(clock, is_open)

    @property
    def day(self) -> int | None:
        """The open steps of a day, if every open day has the same."""
        times = np.flatnonzero(self.is_open) % self.clock.steps_in(DAY)
        count = len(np.unique(times))
        return count if len(times) % count == 0 and (times == np.roll(times, count)).all() else None

    @property
    def week(self) -> int:
        return int(self.is_open.sum())

    def clock_for(self, period: int) -> Clock | None:
        """The clock on which each phase of this cycle is always open or always closed, if any."""
        day, week = self.clock.steps_in(DAY), self.clock.steps_in(WEEK)
        on_the_clock = week % period == 0 or period % day == 0
        if on_the_clock and (self.is_open == np.roll(self.is_open, period)).all():
            return self.clock
        if period in (self.day, self.week):
            return self._skipping(self.is_open)
        if period == day and self.day:
            # A night shift's day begins when it opens.
            start = int(np.argmax(self.is_open & ~np.roll(self.is_open, 1))) % day
            for shift in (0, start):
                days = np.roll(self.is_open, -shift).reshape(7, day)
                if len(np.unique(days[days.any(axis=1)], axis=0)) == 1:
                    return self._skipping(np.roll(days.any(axis=1).repeat(day), shift))
        return None

    def _skipping(self, kept: Bools) -> Clock | None:
        """None if the clocks change at a kept time, which then has no step or two."""
        clock = dataclasses.replace(
            self.clock, elapsed=False, open_steps=tuple(np.flatnonzero(kept).tolist())
        )
        if not self.clock.elapsed:
            return clock
        year = pd.date_range(clock.origin.date(), periods=366 * 96, freq="15min")
        odd = year[year.tz_localize(clock.origin.tz, ambiguous="NaT", nonexistent="NaT").isna()]
        return None if kept[clock.steps_since_monday(odd) % len(kept)].any() else clock


def _closed(keys: Ints, seen: Bools, size: int, rare: float) -> Bools:
    """Which keys are seen too seldom for it to be chance, given the gaps of the others."""
    occasions, visits = np.bincount(keys, minlength=size), np.bincount(keys[seen], minlength=size)
    usual = visits > rare * occasions
    attendance = (visits[usual].sum() + 1) / (occasions[usual].sum() + 2)
    chance = bdtr(visits, occasions, attendance) * (occasions > 0).sum()
    closed: Bools = ~usual & (occasions >= 2) & (chance < _LEVEL)
    return closed
