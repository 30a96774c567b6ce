"""Where the periods of each day lie on a simulation's clock."""

from __future__ import annotations

import dataclasses
import datetime
import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from norta_fit.containers.arrays import AnyArray, Floats, Ints
from norta_fit.errors import DataWarning, InputError, LimitError, warn
from norta_fit.models.fitted.count_columns import CountColumns
from norta_fit.text.formatting import listing
from norta_fit.text.messages import argument, either, option
from norta_fit.times.dates import as_days
from norta_fit.times.grid import Clock
from norta_fit.times.of_day import clock_text, read_time, time_of_object
from norta_fit.times.periods import PeriodLayout
from norta_fit.times.units import DAY, HOUR, MINUTE, UNITS, microseconds, read_length
from norta_fit.validation.arguments import check_choice, check_count, check_number, check_positive

Length: TypeAlias = "float | str | datetime.timedelta | np.timedelta64"

_DURATIONS = (str, datetime.timedelta, np.timedelta64)
# Arrivals keep this share of a period from its ends, so that no way of counting moves them.
_MARGIN = 1e-9
_WIDEST_MARGIN = 1e-3


@dataclass(frozen=True)
class Timetable:
    """Period k of day d starts at `d * day_length + opens + k * period`."""

    period: float
    periods_per_day: int
    day_length: float
    opens: float
    unit: str | None
    #: With opening hours, the slots of the first seven days that the model has a step for.
    open_slots: tuple[int, ...] = ()
    #: The date of day 0, in days since 1970.
    start: int | None = None

    @classmethod
    def of(
        cls,
        columns: CountColumns,
        layout: PeriodLayout,
        period: Length,
        unit: str | None,
        day_length: Length | None,
        opens: Length | datetime.time | None,
        periods_per_day: int | None,
    ) -> Timetable:
        """The options of `ArrivalProcess`, completed from the model's clock if there is a unit."""
        if unit is None and isinstance(period, _DURATIONS):
            unit = "s"
        size = None if unit is None else UNITS[check_choice("unit", unit, UNITS)]
        first, step = _clock(columns.clock, layout)
        length = _period(period, size, step)
        day = None if size is None else DAY / size
        if day_length is not None:
            day = _length("day_length", day_length, size)
        if opens is not None and day is None:
            raise InputError(
                argument("opens", opens)
                + " needs "
                + argument("day_length")
                + ", the time from day to day, too."
            )
        if opens is None and size and layout.unread:
            raise InputError(
                f"The columns {listing(layout.unread, 3)} look like times of day, but cannot be "
                'read as such, so the opening time is unknown. Name them like "07:00" or "7 am", '
                "or give the first one's start, such as " + option("opens", "07:00") + "."
            )
        if opens is None and size and not columns.cycle:
            _warn_of_numbered_hours(columns.labels)
        start = (first / size if size else 0.0) if opens is None else _opening(opens, size)

        count = layout.columns.shape[1]
        if periods_per_day is not None:
            periods_per_day = check_count("periods_per_day", periods_per_day, 1)
        cycle = columns.cycle or 0
        open_slots: tuple[int, ...] = ()
        if columns.clock and columns.clock.open_steps:
            count, open_slots = _open_slots(columns.clock)
            if periods_per_day not in (None, count):
                raise InputError(
                    argument("periods_per_day")
                    + f" is {periods_per_day}, but the opening hours span {count}. Leave it out."
                )
        elif cycle:
            count = periods_per_day or _steps_per_day(cycle, step, length, day)
        elif periods_per_day not in (None, count):
            raise InputError(
                argument("periods_per_day")
                + f" is {periods_per_day}, but the day model has {count} periods. Leave it out."
            )
        if day is None or math.isclose(day, count * length):
            return cls(length, count, day or count * length, start, unit, open_slots)
        if day < count * length:
            raise InputError(
                f"{count} periods of {length:g} take {count * length:g}, more than the day's "
                f"length of {day:g}. Give "
                + argument("period")
                + " and "
                + argument("day_length")
                + " in one unit, or a longer day."
            )
        if columns.clock and cycle > 1 and not open_slots:
            raise InputError(
                "This "
                + either("Varta's", "series'")
                + " cycle follows its clock and holds the closed hours already, so more would "
                "shift it. Leave out "
                + argument("day_length")
                + " and "
                + argument("periods_per_day")
                + "."
            )
        return cls(length, count, day, start, unit, open_slots)

    @property
    def has_real_days(self) -> bool:
        return self.unit is not None and math.isclose(self.day_length * UNITS[self.unit], DAY)

    def from_date(self, start: int, clock: Clock | None) -> Timetable:
        """With day 0 on this date, and a series' open days on their own weekdays."""
        if not self.has_real_days:
            raise InputError(
                argument("start")
                + " needs days of 24 hours in a known unit. Pass "
                + option("period", "clock")
                + " or a length such as "
                + option("period", "30min")
                + ", and no "
                + argument("day_length")
                + "."
            )
        slots = np.array(self.open_slots, dtype=np.int64)
        if clock:
            later = start - int(as_days([clock.origin], "start")[0])
            slots = np.sort((slots - later * self.periods_per_day) % (7 * self.periods_per_day))
        return dataclasses.replace(self, open_slots=tuple(slots.tolist()), start=start)

    def timestamps(self, times: Floats) -> AnyArray:
        """To the microsecond below, on a clock that never changes."""
        assert self.start is not None
        return (self.start * DAY + (times * (DAY / self.day_length)).astype(np.int64)).view(
            "datetime64[us]"
        )

    def slots(self, first: int, stop: int) -> Ints:
        """Where the model's periods `first` to `stop` lie, among all periods from day 0."""
        numbers = np.arange(first, stop)
        if not self.open_slots:
            return numbers
        weeks, places = np.divmod(numbers, len(self.open_slots))
        return np.asarray(weeks * 7 * self.periods_per_day + np.array(self.open_slots)[places])

    def n_periods(self, n_days: int) -> int:
        """How many of the model's periods lie in the first days."""
        if not self.open_slots:
            return n_days * self.periods_per_day
        weeks, days = divmod(n_days, 7)
        return weeks * len(self.open_slots) + bisect_left(
            self.open_slots, days * self.periods_per_day
        )

    def place(self, slots: Ints, repeats: Ints, uniforms: Floats) -> Floats:
        """Times for `repeats` arrivals in each of `slots`, the periods counted from day 0."""
        days, periods = np.divmod(slots, self.periods_per_day)
        starts = days * self.day_length + self.opens + periods * self.period
        margins = np.maximum(_MARGIN * self.period, 8 * np.spacing(starts + self.period))
        if margins.max(initial=0) > _WIDEST_MARGIN * self.period:
            raise LimitError(
                f"At a time of {starts.max():g}, floats are too coarse for periods of "
                f"{self.period:g}. Check "
                + argument("day_length")
                + " and "
                + argument("opens")
                + ", or simulate fewer days."
            )
        times: Floats = uniforms * np.repeat(self.period - 2 * margins, repeats)
        times += np.repeat(starts + margins, repeats)
        return times


def _warn_of_numbered_hours(labels: list[object]) -> None:
    """Columns 9, 10 and 11 may be hours. From 0 or 1 they only count the periods."""
    names = [str(label[-1] if isinstance(label, tuple) else label) for label in labels]
    if all(name.isdecimal() and int(name) <= 24 for name in names) and int(names[0]) > 1:
        warn(
            f"The columns are numbered from {names[0]}, but the first period starts at time 0. If "
            "they are hours, pass " + option("opens", clock_text(int(names[0]) * HOUR)) + ".",
            DataWarning,
        )


def _open_slots(clock: Clock) -> tuple[int, tuple[int, ...]]:
    """The periods from a day's first open one to its last, and the open ones of a week."""
    days, periods = np.divmod(clock.step_of(np.arange(len(clock.open_steps))), clock.steps_in(DAY))
    count = int(periods.max()) + 1
    return count, tuple((days * count + periods).tolist())


def _clock(clock: Clock | None, layout: PeriodLayout) -> tuple[int, int | None]:
    """The first period's time of day, and its length if known, in microseconds."""
    if clock is None:
        return layout.opens or 0, layout.step
    step = None if clock.step is None else microseconds(clock.step)
    return time_of_object(clock.origin) or 0, step


def _period(period: Length, size: int | None, step: int | None) -> float:
    if size and isinstance(period, str) and period == "clock":
        if step is None:
            raise InputError(
                either(argument("period", "clock"), "The length of a period")
                + ' needs two or more columns such as "07:00", or a '
                + either("Varta", "series")
                + " with evenly spaced timestamps. Give the length instead, such as "
                + option("period", "30min")
                + "."
            )
        return step / size
    length = _length("period", period, size)
    if size and step and not math.isclose(length, step / size):
        raise InputError(
            argument("period")
            + f" is {period!r}, but the model's periods are {step / MINUTE:g} minutes apart. Pass "
            + option("period", "clock")
            + "; or a number and no unit, for a time scale of your own."
        )
    return length


def _length(name: str, value: Length, size: int | None) -> float:
    if not isinstance(value, _DURATIONS):
        return check_positive(name, value)
    if size is None:
        raise _needs_unit(name, value)
    if (length := read_length(value)) is None:
        raise InputError(
            argument(name) + " must be a number, or a length of whole seconds and at most a day, "
            f'such as "30min"; got {value!r}.'
        )
    return length / size


def _opening(opens: Length | datetime.time, size: int | None) -> float:
    if not isinstance(opens, str) and time_of_object(opens) is None:
        return check_number("opens", opens, 0)
    if size is None:
        raise _needs_unit("opens", opens)
    if (times := read_time(opens)) is None:
        raise InputError(
            argument("opens") + ' must be a number or a time of day, such as "07:00" or "7 am"; '
            f"got {opens!r}."
        )
    return (times[0] if isinstance(opens, datetime.timedelta) else times[0] % DAY) / size


def _needs_unit(name: str, value: object) -> InputError:
    return InputError(
        argument(name, value) + " needs the unit of period, such as " + option("unit", "s") + "."
    )


def _steps_per_day(cycle: int, step: int | None, period: float, day: float | None) -> int:
    """By the model's clock; or else its cycle, if that fits a day; or else all that fit."""
    if step and DAY % step == 0:
        return DAY // step
    if day is None or 1 < cycle < day / period:
        return cycle
    count = round(day / period)
    if not math.isclose(count * period, day):
        raise InputError(
            f"Periods of {period:g} do not fill a day of {day:g}. Pass "
            + argument("periods_per_day")
            + "."
        )
    return count
