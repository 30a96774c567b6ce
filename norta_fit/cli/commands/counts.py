"""`norta-fit counts`: from a log to counts for each day and period."""

from __future__ import annotations

import argparse
import datetime
import warnings
from functools import partial
from typing import Any

import norta_fit as nf
from norta_fit.cli import flags
from norta_fit.cli.parser import Command
from norta_fit.cli.paths import InputTable
from norta_fit.cli.results import OutputTable, Result
from norta_fit.cli.table_input import read
from norta_fit.cli.terminal import paragraph
from norta_fit.errors import InputError
from norta_fit.text.formatting import counted

_OPTIONS = (
    *("count", "hours", "weekdays", "by", "unique", "timezone", "log_timezone"),
    *("dayfirst", "date_format", "drop_unreadable", "absent_days"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=InputTable, metavar="LOG", help="files or a folder; - for standard input")
    help = "the column with date and time, or a date column and a time column"
    add("--time", **flags.LIST, required=True, metavar="NAME", help=help)
    help = "the length of a period (default: 30min)"
    add("--every", default="30min", metavar="LENGTH", help=help)
    flags.add_table_output(parser)
    add("--long", action="store_true", help="a row for each period, to fit as a time series")

    add = parser.add_argument_group("what to count").add_argument
    add("--hours", metavar="FROM-TO", help="such as 07:00-21:00 (default: all)")
    add("--weekdays", metavar="DAYS", help="such as mon-fri or sat,sun (default: all)")
    add("--by", metavar="NAME", help="a column of call types, to count apart")
    add("--unique", **flags.LIST, metavar="NAME", help="what identifies a call, to count it once")
    help = "for an interval report: its column of counts, or one for each type"
    add("--count", **flags.LIST, metavar="NAME", help=help)
    help = "zero counts a day with no row as one of no arrivals; skip leaves it out"
    add("--absent-days", choices=("zero", "skip"), metavar="HOW", help=help)
    add("--timezone", metavar="ZONE", help="the clock to count by, such as Europe/Berlin")
    add("--log-timezone", metavar="ZONE", help="the zone of times that state none, if another")

    add = parser.add_argument_group("what to leave out").add_argument
    add("--drop-unusual", action="store_true", help="days that look like holidays or outages")
    add("--drop-days", **flags.LIST, type=_date, metavar="DATE", help="days such as 2024-12-25")
    add("--drop-unreadable", action="store_true", help="rows with no valid time, count or ID")
    flags.add_reading(parser)


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a date such as 2024-12-25; got {text!r}"
        ) from None


def run(args: argparse.Namespace) -> Result:
    count = partial(
        nf.count_arrivals, _read_log(args), args.time, args.every, **flags.chosen(args, *_OPTIONS)
    )
    with warnings.catch_warnings():
        if args.drop_unusual or args.drop_days:
            # It would say that days are kept which are about to be left out.
            warnings.filterwarnings("ignore", r".* may be holidays or outages")
        days = count()
        table = count(long=True) if args.long else days
    unusual = nf.unusual_days(days)
    dropped = _to_drop(days.index, args.drop_days or [], unusual.index if args.drop_unusual else [])
    left_out, days = days.index[dropped], days[~dropped]
    table = table[~dropped.repeat(len(table) // len(dropped))]

    total, n_periods = int(days.to_numpy().sum()), days.columns.get_level_values(-1).nunique()
    text = (
        f"{counted(total, 'arrival')} on {counted(len(days), 'day')} from {days.index[0]:%Y-%m-%d} "
        f"to {days.index[-1]:%Y-%m-%d}, in {counted(n_periods, 'period')} a day."
    )
    for title, dates in (("Left out", left_out), ("Unusual", unusual.index.difference(left_out))):
        if len(left_out) and len(dates):
            text += f" {title}: {', '.join(dates.strftime('%Y-%m-%d'))}."
    facts = {"n_arrivals": total, "n_days": len(days), "n_periods": n_periods}
    facts |= {"unusual_days": unusual.reset_index(), "dropped_days": list(left_out)}
    return Result(paragraph(text), facts, OutputTable([table], True, len(table)))


def _read_log(args: argparse.Namespace) -> Any:
    """Only the columns that are used, and only once the other flags are known to be right."""
    from norta_fit.times.schedule import parse_every, parse_hours
    from norta_fit.times.weekdays import parse_weekdays

    parsers = {"every": parse_every, "hours": parse_hours, "weekdays": parse_weekdays}
    for name, value in flags.chosen(args, *parsers).items():
        parsers[name](value)
    counts = args.count or []
    columns = [*args.time, *counts, *(args.unique or []), *[args.by] * (args.by is not None)]
    # The reader would stop at an unreadable value, but leaves text for the count to judge.
    labels = [*args.time, *counts] if args.drop_unreadable else []
    # Formats such as "unix" are known only to the count.
    date_format = args.date_format if "%" in (args.date_format or "") else None
    return read(args, args.log, labels, columns=columns, date_format=date_format)


def _to_drop(days: Any, named: list[datetime.date], unusual: Any) -> Any:
    """Which of the days to leave out."""
    dates = days.date.tolist()
    if absent := [date for date in named if date not in dates]:
        raise InputError(
            f"--drop-days names {absent[0]}, which is not among the counted days, from {dates[0]} "
            f"to {dates[-1]}."
        )
    dropped = days.isin(unusual) | [date in named for date in dates]
    if dropped.all():
        raise InputError("Every day would be left out. Drop fewer.")
    return dropped


COMMAND = Command(
    "counts",
    "count a log's arrivals by day and period",
    """\
Turn a log with a row for each call, or a report with a row for each interval,
into a row for each day and a column for each period, ready for norta-fit fit.
A day that is absent from the log gets no row, unless --absent-days is zero.

--date-format also takes unix, unix_ms and excel, for times that are numbers.""",
    (
        "counts log.csv --time start --hours 08:00-12:00 -o days.csv",
        "counts log.csv --time start --weekdays mon-fri --by queue",
        "counts log.csv --time start --every 1h --long -o steps.csv",
        "counts hourly.csv --time time --count calls --every 6h",
    ),
    add_arguments,
    run,
)
