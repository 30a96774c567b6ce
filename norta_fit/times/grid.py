"""The regular grid of times on which a series' rows lie."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Bools, Ints
from norta_fit.containers.label_json import label_from_json, label_to_json
from norta_fit.errors import InputError
from norta_fit.text.formatting import counted
from norta_fit.text.messages import either
from norta_fit.times.units import DAY, HOUR, UNIT_NAMES, UNITS, WEEK, microseconds
from norta_fit.times.weekdays import A_MONDAY
from norta_fit.validation.arguments import check_count

_A_MONDAY = pd.Timestamp(A_MONDAY, unit="D")
#: The way to take a table's rows as they come, whatever their timestamps.
DROP_INDEX = either("drop the index", "pass --no-index")
_RESAMPLE = (
    "Resample the data to regular times, or " + DROP_INDEX + " if the rows are consecutive events."
)


def time_index(frame: pd.DataFrame) -> pd.DatetimeIndex | None:
    """The frame's timestamps, if it has any, once each is known to name one row."""
    index = frame.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    elif index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d-\d\d").all():
        try:
            index = pd.to_datetime(index, format="ISO8601")
        except ValueError as error:
            cause = str(error).partition(". ")[0]
            raise InputError(
                f"The index looks like timestamps, but {cause}. Convert it."
            ) from error
    if not isinstance(index, pd.DatetimeIndex):
        return None
    if index.hasnans:
        raise InputError(
            f"Row {int(index.isna().argmax())} has no timestamp. Give it one or drop it."
        )
    if index.has_duplicates:
        raise InputError(
            f"The index has duplicate timestamps, such as {index[index.duplicated()][0]}. "
            + either(
                "Combine those rows, for counts with frame.groupby(level=0).sum(). If the clocks "
                "went back there, give the index its time zone.",
                "If the time of day is in another column, pass --index DATE TIME. To count the "
                "rows of a log, use norta-fit counts --long.",
            )
        )
    return index


@dataclass(frozen=True)
class Clock:
    """Position 0 is `origin`, and each next one a `step`, or some `months`, later.

    In a time zone, steps are either `elapsed` time, as hours are, or follow the wall clock, as days
    do.
    """

    origin: pd.Timestamp
    step: pd.Timedelta | None
    months: int = 0
    month_end: bool = False
    name: Hashable = None
    elapsed: bool = False
    #: False for a history whose origin is phase 0, whatever the calendar says.
    anchored: bool = True
    #: If any, positions count only these steps of each week, numbered from Monday midnight.
    open_steps: tuple[int, ...] = ()

    @classmethod
    def of(cls, index: pd.DatetimeIndex) -> Clock:
        """The grid of two or more distinct timestamps: their most common spacing."""
        index = index.sort_values()
        wall = index.tz_localize(None)
        month_end = bool(wall.is_month_end.all())
        if (month_end or (wall.day == wall.day[0]).all()) and (wall.time == wall.time[0]).all():
            months = int(np.gcd.reduce(np.diff(wall.year * 12 + wall.month)))
            return cls(index[0], None, months, month_end, index.name)
        step = pd.Series(index[1:] - index[:-1]).mode()[0]
        wall_step = pd.Series(wall[1:] - wall[:-1]).mode()[0]
        on_the_wall = (
            microseconds(step) > HOUR and not ((wall - wall[0]) % wall_step).to_numpy().any()
        )
        elapsed = index.tz is not None and not on_the_wall
        return cls(index[0], step if elapsed else wall_step, name=index.name, elapsed=elapsed)

    @property
    def offset(self) -> Any:
        """The step as pandas would add it."""
        return pd.DateOffset(months=self.months) if self.step is None else self.step

    @property
    def step_in_words(self) -> str:
        """Such as "30 minutes" or "3 months"."""
        if self.step is None:
            return counted(self.months, "month")
        for unit in ("d", "h", "min"):
            count, rest = divmod(microseconds(self.step), UNITS[unit])
            if count and not rest:
                return counted(count, UNIT_NAMES[unit])
        return f"{self.step.total_seconds():g} seconds"

    def steps_in(self, span: int) -> int:
        """The whole steps in `span` microseconds; 0 for steps of months."""
        return 0 if self.step is None else int(pd.Timedelta(span, "us") // self.step)

    def divides(self, span: int, steps: int = 1) -> bool:
        """Whether so many steps go into `span` microseconds without a rest."""
        return self.step is not None and span * 1000 % (int(self.step.value) * steps) == 0

    def positions_in(self, span: int) -> int:
        """The positions in an open `DAY` or in a `WEEK`."""
        steps = self.steps_in(span)
        return len(np.unique(self._open % steps)) if self.open_steps else steps

    def steps_since_monday(self, wall: pd.DatetimeIndex) -> Ints:
        """The whole steps, open or not, from a Monday midnight to these times on the wall."""
        return np.asarray((wall - _A_MONDAY) // self.step, dtype=np.int64)

    def is_open(self, steps: Ints) -> Bools:
        """For steps from the origin."""
        if not self.open_steps:
            return np.ones(len(steps), dtype=bool)
        return np.isin((steps + self._origin_step) % self.steps_in(WEEK), self._open)

    def position_of(self, steps: Ints) -> Ints:
        """For steps from the origin. A closed one has the position of the next that is open."""
        return self._rank(steps) - self._rank(np.zeros(1, np.int64)) if self.open_steps else steps

    def step_of(self, positions: Ints) -> Ints:
        """The inverse of `position_of`."""
        if not self.open_steps:
            return positions
        weeks, rank = np.divmod(positions + self._rank(np.zeros(1, np.int64)), len(self._open))
        return np.asarray(weeks * self.steps_in(WEEK) + self._open[rank] - self._origin_step)

    def steps(self, index: pd.DatetimeIndex, way_out: str = _RESAMPLE) -> Ints:
        """The steps from the origin to timestamps. One that lies between two is an error."""
        zone = self.origin.tz
        if zone is None or index.tz is None:
            index = index.tz_localize(zone, ambiguous=np.ones(len(index), dtype=bool))
        else:
            index = index.tz_convert(zone)
        wall, start = index.tz_localize(None), self.origin.tz_localize(None)
        if self.step is None:
            months = (wall.year - start.year) * 12 + wall.month - start.month
            positions, rest = np.divmod(months.to_numpy(np.int64), self.months)
            # Any day may stand for its month, but days or weeks are not months.
            close = np.diff(wall.sort_values()) < np.timedelta64(27, "D")
            if close.any() or len(np.unique(positions)) < len(positions):
                raise InputError(
                    f"The model has steps of {self.step_in_words}, but these rows, from "
                    f"{index.min()} on, are closer together. Resample them to the model's steps."
                )
        else:
            elapsed = index - self.origin if self.elapsed else wall - start
            positions, rest = np.divmod(elapsed.to_numpy(), self.step.to_timedelta64())
        if rest.any():
            raise InputError(
                f"The timestamp {index[int(rest.astype(bool).argmax())]} is not a whole number of "
                f"steps of {self.step_in_words} from {self.origin}. " + way_out
            )
        return np.asarray(positions, dtype=np.int64)

    def times(self, first: int, count: int) -> pd.DatetimeIndex:
        """The timestamps of `count` positions from `first` on."""
        positions = self.step_of(np.arange(first, first + count))
        origin = self.origin.tz_convert(None) if self.elapsed else self.origin.tz_localize(None)
        # A long sample outruns the 292 years that nanoseconds can count.
        years = positions.max(initial=0) * (
            microseconds(self.step) / DAY / 365 if self.step else self.months / 12
        )
        unit = "s" if origin.unit == "ns" and origin.year + years > 2260 else origin.unit
        start = origin.as_unit(unit).to_datetime64()
        if self.step is None:
            moments = self._month_times(start, positions)
        else:
            moments = start + positions * self.step.as_unit(unit).to_timedelta64()
        index = pd.DatetimeIndex(moments, name=self.name)
        if self.elapsed:
            return index.tz_localize("UTC").tz_convert(self.origin.tz)
        summer = np.ones(count, dtype=bool)
        return index.tz_localize(self.origin.tz, ambiguous=summer, nonexistent="shift_forward")

    def phases(self, first: int, count: int, period: int) -> Ints:
        """Phase 0 is Monday midnight, or January, if the cycle divides a week or a year.

        Otherwise it is the origin. Of open steps, it is the first from midnight or from Monday.
        """
        positions, start = np.arange(first, first + count), self.origin.tz_localize(None)
        if self.open_steps:
            earliest = np.argmin(self._open % self.steps_in(DAY)) * (period < len(self._open))
            return np.asarray((positions + self._rank(np.zeros(1, np.int64)) - earliest) % period)
        if self.step is None:
            anchored = self.anchored and 12 % (self.months * period) == 0
            return np.asarray((positions + anchored * ((start.month - 1) // self.months)) % period)
        if self.elapsed and period > 1:
            positions = (
                (self.times(first, count).tz_localize(None) - start) // self.step
            ).to_numpy()
        anchored = self.anchored and self.divides(WEEK, period)
        return np.asarray((positions + anchored * ((start - _A_MONDAY) // self.step)) % period)

    def to_json(self) -> dict[str, Any]:
        step = label_to_json(self.step)
        if self.open_steps:
            # The first release refuses this form. It would ignore a new key, and fill closed hours.
            step = {"open_steps": {"length": step, "of_the_week": list(self.open_steps)}}
        return {
            "origin": label_to_json(self.origin),
            "unit": self.origin.unit,
            "step": step,
            "months": self.months,
            "month_end": self.month_end,
            "name": label_to_json(self.name),
            "elapsed": self.elapsed,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Clock:
        step, open_steps = data["step"], list[int]()
        if step and "open_steps" in step:
            step, open_steps = step["open_steps"]["length"], step["open_steps"]["of_the_week"]
        origin, step = label_from_json(data["origin"]), label_from_json(step)
        if step is not None and step <= pd.Timedelta(0):
            raise ValueError(f"its time step is {step}")
        months = check_count("months", data["months"], int(step is None))
        name, elapsed = label_from_json(data["name"]), bool(data["elapsed"])
        origin, month_end = origin.as_unit(data["unit"]), bool(data["month_end"])
        kept = tuple(check_count("an open step", each) for each in open_steps)
        clock = cls(origin, step, months, month_end, name, elapsed, open_steps=kept)
        week = clock.steps_in(WEEK)
        if kept and not (clock.divides(DAY) and (np.diff([*kept, week]) > 0).all()):
            raise ValueError("its opening hours are not steps of a week")
        return clock

    @cached_property
    def _open(self) -> Ints:
        return np.array(self.open_steps, dtype=np.int64)

    @cached_property
    def _origin_step(self) -> int:
        return int(self.steps_since_monday(pd.DatetimeIndex([self.origin.tz_localize(None)]))[0])

    def _rank(self, steps: Ints) -> Ints:
        """How many open steps lie between a Monday midnight and these steps from the origin."""
        weeks, slots = np.divmod(steps + self._origin_step, self.steps_in(WEEK))
        return np.asarray(weeks * len(self._open) + np.searchsorted(self._open, slots))

    def _month_times(self, start: Any, positions: Ints) -> AnyArray:
        month, day = start.astype("M8[M]"), start.astype("M8[D]")
        months = month + positions * np.timedelta64(self.months, "M")
        last_days = (months + np.timedelta64(1, "M")).astype("M8[D]") - np.timedelta64(1, "D")
        days = np.minimum(months.astype("M8[D]") + (day - month.astype("M8[D]")), last_days)
        return np.asarray((last_days if self.month_end else days) + (start - day))
