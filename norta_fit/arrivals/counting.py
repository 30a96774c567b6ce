"""`count_arrivals`: from a call log to counts for each day and period."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from norta_fit.arrivals import absent_days as absences
from norta_fit.arrivals import interval_reports, zones
from norta_fit.arrivals.log_columns import first_rows, pick, read_sizes, read_types, report_bad_rows
from norta_fit.arrivals.one_day import as_one_day
from norta_fit.arrivals.unusual import unusual_days
from norta_fit.containers.arrays import Ints, TableLike
from norta_fit.containers.polars_frames import from_polars
from norta_fit.errors import DataWarning, InputError, InputTypeError, warn
from norta_fit.files.values.timestamps import read_timestamps
from norta_fit.text.formatting import enumeration
from norta_fit.text.messages import argument, either, option
from norta_fit.times.of_day import TimeOfDay
from norta_fit.times.schedule import Schedule, parse_every, parse_hours
from norta_fit.times.units import DAY, NONE
from norta_fit.times.weekdays import parse_weekdays, weekday_of
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_choice


def count_arrivals(
    log: TableLike,
    time: Hashable | Sequence[Hashable],
    every: str | datetime.timedelta = "30min",
    *,
    count: Hashable | Sequence[Hashable] | None = None,
    hours: str | Sequence[TimeOfDay] | None = None,
    weekdays: str | Iterable[str | int] | None = None,
    by: Hashable | None = None,
    unique: Hashable | Sequence[Hashable] | None = None,
    long: bool = False,
    timezone: str | None = None,
    log_timezone: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    drop_unreadable: bool = False,
    absent_days: Literal["zero", "skip"] | None = None,
) -> pd.DataFrame:
    """Count a log's arrivals in each period of each day.

    A period includes its start and not its end.
    Days that look like holidays or outages stay in, with a `DataWarning`; see `unusual_days`.

    Parameters
    ----------
    log
        A row for each call, or for each interval of a report, in any order. Pandas or polars.
    time
        The column with date and time, or a date column and a time column. A column of times alone
        is one day.
    every
        The length of a period, which must divide the counted hours.
    count
        A report's column of counts, or one such column for each type. `time` is then the start of
        the interval.
    hours
        The hours to count, such as "07:00-21:00", "9am-5pm" or "22:00-06:00". By default the whole
        day, or the hours that a report covers.
    weekdays
        The days to count, such as "mon-fri" or ["sat", "sun"].
    by
        A column of call types, to count each on its own.
    unique
        Columns that identify a call, which is then counted once, at its earliest time.
    long
        Give a row for each period and a column for each type, as `Varta` takes.
    timezone
        The zone whose clock to count by. By default, the clock as written.
    log_timezone
        The zone of times that state none, if it is not `timezone`.
    dayfirst
        Whether 03/04/2020 is in April, where no row shows it.
    date_format
        A `strptime` format, or "excel", "unix" or "unix_ms" for numbers.
    drop_unreadable
        Leave out, with a warning, rows that lack a valid time, count or identifier.
    absent_days
        For a day with no row, between the log's first and last: "zero" counts it as one of no
        arrivals, and "skip" gives it no row. By default it is skipped, with a warning if it could
        well be a quiet day.

    Returns
    -------
    DataFrame
        Counts, with a row for each "date" and columns "07:00", "07:30" and so on. With types, the
        columns have the levels (type, period). With `long`, a row for each "time" and a column for
        each type, or the one column "count".

    Examples
    --------
    >>> import pandas as pd
    >>> import norta_fit as nf
    >>> log = pd.DataFrame({"start": ["2025-03-03 09:10", "2025-03-03 09:40", "2025-03-04 10:05"]})
    >>> nf.count_arrivals(log, "start", every="1h", hours="09:00-11:00")
                09:00  10:00
    date
    2025-03-03      2      0
    2025-03-04      0      1
    """
    log = from_polars(log)
    if not isinstance(log, pd.DataFrame):
        raise InputTypeError(
            f"log must be a DataFrame, such as read_table gives; got {type(log).__name__}."
        )
    if absent_days is not None:
        check_choice("absent_days", absent_days, absences.CHOICES)
    length = parse_every(every)
    span = None if hours is None else parse_hours(hours)
    open_days = range(7) if weekdays is None else parse_weekdays(weekdays)
    zone = zones.find_zone("timezone", timezone)
    log_zone = zones.find_zone("log_timezone", log_timezone)
    times, counts = pick(log, "time", time), pick(log, "count", count)
    kinds, identifiers = pick(log, "by", by), pick(log, "unique", unique)
    _check_columns(log, times, counts, kinds)

    moments = read_timestamps(*times, dayfirst=dayfirst, date_format=date_format, one_day=True)
    usable = moments.clock != NONE
    advice: str = (
        "Name a column with date and time, or a date column and then a time column; for an "
        "unusual form, pass such as "
        + option("date_format", "%d/%m/%Y %H.%M")
        + " or "
        + option("date_format", "unix")
        + "."
    )
    report_bad_rows(~usable, times, "The time is missing or unreadable", advice, drop_unreadable)
    if not moments.dated:
        by_date = any(each is not None for each in (weekdays, zone, log_zone))
        moments = as_one_day(moments, log, times[0].name, span, by_date)
    moments = zones.on_local_clock(moments, zone, log_zone)
    sizes = None
    if counts:
        sizes, valid = read_sizes(counts, drop_unreadable)
        usable &= valid
    for column in identifiers:
        absent = column.isna().to_numpy()
        advice = "Name the column that identifies a call."
        report_bad_rows(absent, [column], "The identifier is missing", advice, drop_unreadable)
        usable &= ~absent
    if not usable.any():
        raise InputError("No row of the log has all of a valid time, count and identifier.")

    rows: slice | Ints = slice(None) if usable.all() else np.flatnonzero(usable)
    if identifiers:
        instants = moments.clock if moments.offset is None else moments.clock - moments.offset
        rows = first_rows(identifiers, np.flatnonzero(usable), instants[rows])
    clock, sizes = moments.clock[rows], None if sizes is None else sizes[rows]
    codes, types = read_types(kinds[0].iloc[rows]) if kinds else (None, None)
    if len(counts) > 1:
        types = [column.name for column in counts]

    interval = None if sizes is None else interval_reports.find_interval(clock)
    schedule = _schedule(clock, sizes, interval, span, length, times[0].name)
    days, table = _tally(clock, schedule, open_days, codes, sizes, len(types or [0]), absent_days)
    if moments.zone is not None:
        zones.warn_of_clock_changes(days, schedule, moments.zone)
    if interval is not None:
        reported = days[table.any(axis=(1, 2))] if absent_days == "zero" else days
        interval_reports.warn_of_missing_rows(clock, interval, reported, schedule)
    _warn_of_unusual_days(_wide(days, table.sum(axis=1, keepdims=True), schedule, None))
    return (_long if long else _wide)(days, table, schedule, types)


def _check_columns(
    log: pd.DataFrame, times: list[pd.Series], counts: list[pd.Series], kinds: list[pd.Series]
) -> None:
    if len(times) not in (1, 2):
        raise InputError(
            argument("time")
            + f" must name one column, or a date and a time column; got {len(times)} columns."
        )
    if len(kinds) > 1:
        raise InputError(
            argument("by") + f" must name one column; got {len(kinds)}. Join them into one first."
        )
    if kinds and len(counts) > 1:
        raise InputError(
            "Several count columns are the types already. Leave out "
            + argument("by")
            + ", or name one."
        )
    if len(log) == 0:
        raise InputError("The log has no rows.")


def _schedule(
    clock: Ints,
    sizes: Ints | None,
    interval: int | None,
    span: tuple[int, int] | None,
    every: int,
    name: Hashable,
) -> Schedule:
    if interval is not None and sizes is not None:
        interval_reports.check_alignment(clock, interval, span[0] if span else 0, every)
        span = span or interval_reports.covered_hours(clock, sizes, interval, every)
    elif every < DAY and len(clock) > 1 and clock[0] % DAY == 0 and not (clock % DAY).any():
        raise InputError(
            f"Column {name!r} has dates without a time of day. Name the time column after it, "
            "as in "
            + option("time", [name, "time"])
            + ", or pass "
            + option("every", "1d")
            + " for daily totals."
        )
    schedule = Schedule(*(span or (0, DAY)), every)
    schedule.check_whole_periods()
    return schedule


def _tally(
    clock: Ints,
    schedule: Schedule,
    open_days: Sequence[int],
    codes: Ints | None,
    sizes: Ints | None,
    n_types: int,
    absent_days: str | None,
) -> tuple[Ints, Ints]:
    """The counted days since 1970, and their counts (days, types, periods)."""
    n_periods = len(schedule.starts)
    overnight = schedule.closes > DAY
    shifted = clock - schedule.opens if overnight else clock
    day = shifted // DAY
    period = (clock - day * DAY - schedule.opens) // schedule.every
    inside = (period >= 0) & (period < n_periods)
    # A call at any hour shows that its date is in the log. A night must show that itself.
    shown = inside if overnight else slice(None)
    present = np.sort(pd.unique(day[shown]))
    present = present[np.isin(weekday_of(present), open_days)]
    position = pd.Index(present).get_indexer(day)
    if not (inside & (position >= 0)).any():
        first, last = (pd.Timestamp(int(end), unit="us") for end in (clock.min(), clock.max()))
        raise InputError(
            f"No row of the log, which runs from {first} to {last}, falls within the chosen "
            "hours and weekdays. Widen them."
        )
    days = present
    # A log that starts in the daytime does not cover the night before.
    start = day.min() + (overnight and not inside[clock.argmin()])
    spanned = absences.open_days_between(start, day.max(), open_days)
    if len(spanned) > len(present) and absent_days != "skip":
        weights = None if sizes is None else sizes[shown].sum(axis=1)
        totals = np.bincount(position[shown] + 1, weights)[1:].astype(float)
        if absent_days is None:
            absences.warn_of_quiet_days(np.setdiff1d(spanned, present), present, totals)
        else:
            absences.warn_of_long_gap(present, totals)
            days, position = spanned, pd.Index(spanned).get_indexer(day)
    inside &= position >= 0
    shape = (len(days), n_types, n_periods)
    size = len(days) * n_types * n_periods
    limits.enforce("The number of counts", size, limits.VALUES_IN_MEMORY, "Use longer periods.")
    cell = position * (n_types * n_periods) + period
    if codes is not None:
        cell += codes * n_periods
    cell = cell[inside]
    if sizes is None:
        return days, np.bincount(cell, minlength=size).reshape(shape).astype(np.int64)
    table = np.zeros(size, dtype=np.int64)
    for number, column in enumerate(sizes[inside].T):
        np.add.at(table, cell + number * n_periods, column)
    return days, table.reshape(shape)


def _wide(
    days: Ints, table: Ints, schedule: Schedule, types: list[Hashable] | None
) -> pd.DataFrame:
    columns = schedule.labels()
    if types is not None:
        columns = pd.MultiIndex.from_product([types, columns], names=["type", "period"])
    index = pd.DatetimeIndex((days * DAY).view("datetime64[us]"), name="date")
    return pd.DataFrame(table.reshape(len(days), -1), index=index, columns=columns)


def _long(
    days: Ints, table: Ints, schedule: Schedule, types: list[Hashable] | None
) -> pd.DataFrame:
    starts = (days[:, None] * DAY + schedule.starts).ravel()
    return pd.DataFrame(
        table.transpose(0, 2, 1).reshape(len(starts), -1),
        index=pd.DatetimeIndex(starts.view("datetime64[us]"), name="time"),
        columns=types or ["count"],
    )


def _warn_of_unusual_days(counts: pd.DataFrame) -> None:
    found = unusual_days(counts)
    if len(found):
        days = [
            f"{date:%a %Y-%m-%d} ({reason}: {total:,} against a usual {usual:,.0f})"
            for date, total, usual, reason in found.itertuples()
        ]
        warn(
            f"{len(found)} of {len(counts)} days may be holidays or outages: "
            f"{enumeration(days, 5, '; ')}. They are kept. "
            + either("Leave them out", "Pass --drop-unusual")
            + " if the model is for ordinary days.",
            DataWarning,
        )
