"""`count_arrivals`: from a call log to counts for each day and period."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Iterable, Sequence
from typing import Literal

import pandas as pd

from norta_fit.containers.arrays import TableLike
from norta_fit.errors import DataWarning, warn
from norta_fit.logs import absent_days as absences
from norta_fit.logs.rows import Reading, as_log, read_rows
from norta_fit.logs.tally import partial_days, tally
from norta_fit.logs.unusual import unusual_days
from norta_fit.text.formatting import enumeration
from norta_fit.text.messages import either
from norta_fit.times.dates import date_index
from norta_fit.times.of_day import TimeOfDay
from norta_fit.times.schedule import parse_every, parse_hours
from norta_fit.times.weekdays import parse_weekdays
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
    So does a first or last day that is cut short. Rows of exports that overlap are counted once.

    Parameters
    ----------
    log
        A row for each call, or for each interval of a report, in any order. Pandas or polars.
    time
        The column with date and time; a date column and a time column; or columns for year, month,
        day and perhaps hour and minute. A column of times alone is one day.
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

    Notes
    -----
    If ``every`` does not divide the counted hours, the error offers the nearest length that does,
    and hours that fit. Hours that cross midnight belong to the date on which they start. Rows with
    no value of ``by`` form the type "(missing)". With ``unique``, a call has the type of its
    earliest row. In the long form, absent days and closed hours have no row.

    **Timestamps.** ``time`` may name the index. It takes every form that ``read_table`` does, and:

    - Packed digits, 20240312 or 240312. Six digits whose order the log does not show need
      ``date_format``.
    - A spreadsheet's serial number, such as 45363.295; and Unix time, with ``date_format="unix"``
      or ``"unix_ms"``.
    - In a second column, any time of day, or 7, 0705, 70500 or 0.295. Whole hours that include 24
      and no 0 name their ends: 1 is 00:00 to 01:00.
    - Times of day with no date column. They are one day, dated 1970-01-01, with a warning. It is an
      error if another column has several dates, or if the times go back by over six hours.

    **Time zones.** Without ``timezone``, times are counted on the clock as written, whatever Z or
    offset follows them. With it, times that state an offset are converted, and the others are taken
    to be local. A zone that has no one offset, such as ET, is read as written, with a warning. When
    the clocks change, periods follow the clock: a skipped hour has no arrivals and a repeated hour
    has both sets. A warning names such days if the zone is known and the change falls within the
    counted hours.

    **Times of day.** Logs, reports, ``hours``, an ``ArrivalProcess``'s ``opens`` and column labels
    all take these, in any case:

    - 13:00, 13:00:30, 13h00, 1 PM, 1:00 p.m., 1.30pm, noon and midnight; a ``datetime.time``, a
      timestamp, or a timedelta since midnight.
    - A range, with any dash or "to". As one time, it stands for its start. With one am or pm it is
      the shortest that fits: "1:00-1:30 PM" starts at 13:00, "11:30-1:00 PM" at 11:30 and "9-5 pm"
      at 09:00.
    - A call type in front, as in "sales 1-2 pm". Only column labels keep the type.
    - 7, 0700, 7h and 9-17, where only a time can be meant, so not in labels. With no am or pm the
      clock has 24 hours, so ``hours="9-5"`` ends at five the next morning.

    **Absent days.** By default a skipped day gets a warning if a quarter of the eight days around
    it on the same weekday have five arrivals or fewer, so a busy centre's holiday gets none. A
    weekday that never occurs counts as closed if it is Saturday or Sunday, or once seven arrivals
    were due on it. With "zero", a gap of over 30 days that is too long for chance gets a warning.

    **Interval reports.**

    - Without ``hours``, the whole periods that the report covers are counted. A warning gives the
      arrivals in any part left over.
    - Intervals that are longer than ``every``, or that a period would cut, are an error.
    - An interval with no row, on a day that has others, has no arrivals, with a warning.
    - Times that are not whole minutes apart are batches that arrive at those times, not intervals.

    **Exports.**

    - A log that starts or ends within a day gets a warning if at least 10 arrivals and 3% of the
      day's were due in the empty part. The counts keep that day. A calendar takes its empty
      periods, and the one that was cut, as unknown.
    - In a stretch where every row comes twice or more often, each row counts once, with a warning.
      The stretch must be too long for chance, about 30 rows, unless it is a report with one row for
      each interval. If ``unique`` is given, it decides instead.
    - If every row comes twice in a row from start to end, all count, with a warning: they may be
      batches. Sorted times alone, on a grid of five minutes or more, are appointment slots and all
      count.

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
    log = as_log(log)
    if absent_days is not None:
        check_choice("absent_days", absent_days, absences.CHOICES)
    length = parse_every(every)
    span = None if hours is None else parse_hours(hours)
    open_days = range(7) if weekdays is None else parse_weekdays(weekdays)
    reading = Reading(timezone, log_timezone, dayfirst, date_format, drop_unreadable)
    by_weekday = weekdays is not None
    rows = read_rows(
        log, time, reading, count=count, by=by, unique=unique, span=span, by_weekday=by_weekday
    )
    found = tally(rows, span, length, open_days, absent_days)
    cut, text = partial_days(rows, found)
    if text:
        warn(
            f"{text} A calendar takes the empty periods as unknown. For any other model, leave "
            "the day out.",
            DataWarning,
        )
    totals = pd.DataFrame(found.table.sum(axis=1), date_index(found.days), found.schedule.labels())
    _warn_of_unusual_days(totals[~cut.any(axis=1)])
    return found.long() if long else found.wide()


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
