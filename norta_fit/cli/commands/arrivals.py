"""`norta-fit arrivals`: arrival times from a model of counts, in constant memory."""

from __future__ import annotations

import argparse
from typing import Any

import norta_fit as nf
from norta_fit.cli import abilities, flags
from norta_fit.cli.calendar_input import add_covariates, covariates_of
from norta_fit.cli.model_io import in_numbers
from norta_fit.cli.parser import Command
from norta_fit.cli.results import OutputTable, Result
from norta_fit.errors import DataWarning, warn
from norta_fit.text.formatting import listing, name_of

UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    add = parser.add_argument
    add("-n", "--days", type=flags.whole(0), required=True, metavar="N", help="how many to draw")
    help = (
        "scale the mean of every count, as in 1.2 for a fifth more; or of one type, as in sales=1.2"
    )
    add("--volume", type=_volume, action="append", metavar="X", help=help)
    help = "the date of time 0, which gives timestamps (a calendar's default: after its data)"
    add("--start", metavar="DATE", help=help)
    add_covariates(parser)
    flags.add_seed(parser)
    flags.add_table_output(parser)
    add = parser.add_argument_group("the clock (by default the model's own)").add_argument
    add("--unit", choices=UNITS, metavar="NAME", help="s, min, h or d, for the times (default: s)")
    help = "the length of a period: 30min, or a number in your own unit"
    add("--every", type=_length, default="clock", metavar="LENGTH", help=help)
    add("--opens", type=_length, metavar="TIME", help="the start of the first period, as in 07:00")
    add("--day-length", type=_length, metavar="LENGTH", help="the time from one day to the next")
    add("--periods-per-day", type=flags.whole(1), metavar="N", help="for a time series")


def _length(text: str) -> Any:
    if len(text) > 1 and text[0] == "0" and text.isdecimal():
        return text  # "0700" is no number.
    try:
        return float(text)
    except ValueError:
        return text


def _volume(text: str) -> tuple[str | None, float]:
    name, named, number = text.rpartition("=")
    return name if named else None, flags.number(0)(number)


def _volumes(args: argparse.Namespace, model: Any) -> Any:
    """The last factor for each type. One without a name is for the types that have none."""
    factors = dict(args.volume or ())
    others = factors.pop(None, 1.0)
    if not factors:
        return others
    types = abilities.call_types(model)
    by_name = {name_of(each): each for each in types}
    named = {by_name.get(name, name): factor for name, factor in factors.items()}
    return dict.fromkeys(types, others) | named


def run(args: argparse.Namespace) -> Result:
    model = nf.load(args.model)
    options = flags.chosen(args, "unit", "day_length", "opens", "periods_per_day")
    options["volume"] = _volumes(args, model)
    process = nf.ArrivalProcess(
        model, args.every, **options, start=args.start, covariates=covariates_of(args)
    )
    seed, lines = flags.seed_of(args)
    untyped = ["type"] if process.types == (None,) else []
    second = (
        process.period / abilities.period_in_seconds(model)
        if abilities.gives_attributes(model)
        else 1
    )
    if second != 1:
        _warn_of_plain_lengths(model)
    chunks = (
        in_numbers(chunk.drop(columns=untyped), second)
        for chunk in process.table_chunks(args.days, seed)
    )
    names = ("unit", "period", "periods_per_day", "opens", "day_length", "volume")
    facts = {"seed": seed, "n_days": args.days, **{name: getattr(process, name) for name in names}}
    if args.output is not None and process.unit:
        day = "day 0" if process.start is None else f"{process.start:%Y-%m-%d}"
        lines.insert(0, f"Times are {UNITS[process.unit]} from the start of {day}.")
        if abilities.gives_attributes(model):
            lines.insert(1, "Durations have that unit too, and plain numbers keep their own.")
    if process.start is not None:
        facts["start"] = process.start.date()
    return Result(lines, facts, OutputTable(chunks))


def _warn_of_plain_lengths(model: Any) -> None:
    from norta_fit.models import fit_of
    from norta_fit.times.durations import is_named_as_duration

    columns = fit_of(model).schema.columns
    if plain := [
        c.label for c in columns if c.dtype.kind in "iuf" and is_named_as_duration(c.label)
    ]:
        warn(
            f"The log has {listing(plain)} as plain numbers, so they are not converted to the "
            "table's unit. If they are seconds, leave out --unit.",
            DataWarning,
        )


COMMAND = Command(
    "arrivals",
    "draw arrival times from a model of counts",
    """\
Draw each period's count from a model, and spread its arrivals uniformly over
the period. The result has a row for each arrival, in order: its time, its day
and period from 0, and its type if the model has types. Time 0 is midnight.
For a calendar, -n counts open days, and the closed ones have no arrivals.
A workload's arrivals come with their attributes, as a table for a simulator.

With a bare number for --every and no --unit, the first period starts at 0 and
days follow each other with no gap.""",
    (
        "arrivals model.json -n 5 --seed 1 -o arrivals.csv",
        "arrivals model.json -n 5 --volume 1.2 --unit min -o busier.csv",
        "arrivals calendar.json -n 5 --start 2024-03-04 -o week.xlsx",
        "arrivals workload.json -n 5 --unit min -o next_week.xlsx",
        "arrivals series.json -n 7 -o week.parquet",
    ),
    add_arguments,
    run,
    # Here, as in `counts`, a period's length is --every; --period is the length of a cycle.
    own_flags={"period": "--every"},
)
