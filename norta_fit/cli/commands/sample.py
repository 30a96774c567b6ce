"""`norta-fit sample`: rows, or one path of a series, in constant memory."""

from __future__ import annotations

import argparse
import datetime
import re
from typing import TYPE_CHECKING, Any

from norta_fit.cli import abilities, flags
from norta_fit.cli.calendar_input import add_covariates, covariates_of
from norta_fit.cli.model_io import (
    column_values,
    in_numbers,
    sample_as_frame,
    schema_of,
    unused_name,
)
from norta_fit.cli.parser import Command
from norta_fit.cli.results import OutputTable, Result
from norta_fit.errors import InputError, without_warnings

if TYPE_CHECKING:
    from norta_fit.models.row_drawer import RowDrawer

DESIGNS = ("random", "sobol", "lhs", "antithetic")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    add = parser.add_argument
    add("-n", "--rows", type=flags.whole(0), required=True, metavar="N", help="how many to draw")
    flags.add_seed(parser)
    flags.add_table_output(parser)
    add = parser.add_argument_group("independent rows").add_argument
    help = "draw given a column's value, one of a|b, or a range: 3..8, 3.. or ..8; may be repeated"
    help += ". For a calendar: a count so far on its first day"
    add("--given", action="append", metavar="COLUMN=VALUE", help=help)
    help = f"{', '.join(DESIGNS)} (default: random); lhs alone is held in memory"
    add("--design", choices=DESIGNS, metavar="NAME", help=help)
    add = parser.add_argument_group("time series and calendars").add_argument
    help = "a date, a time such as 2030-01-07T08:00, or a phase"
    add("--start", type=_start, metavar="WHEN", help=help)
    add_covariates(parser)


def _start(text: str) -> Any:
    # Eight digits are a date: no cycle has so many phases.
    if text.isdecimal() and len(text) != 8:
        return int(text)
    if re.match(r"\d{4}-\d\d-\d\d\b", text):
        return text  # The model reads the time of day, in any spelling.
    try:
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a time such as 2030-01-07T08:00, or a phase from 0; got {text!r}"
        ) from None


def run(args: argparse.Namespace) -> Result:
    from norta_fit.models.saved import SavedModel

    saved = SavedModel(args.model)
    seed, lines = flags.seed_of(args)
    # An estimator would load scikit-learn, which takes longer than all the rest of a small sample.
    if drawer := saved.row_drawer():
        return Result(lines, {"seed": seed}, _rows(drawer, args, seed))

    from norta_fit.models.loading import estimator_of

    model = estimator_of(saved)
    draw = _log if abilities.gives_attributes(model) else _path
    return Result(lines, {"seed": seed}, draw(model, args, seed))


def _rows(drawer: RowDrawer, args: argparse.Namespace, seed: int) -> OutputTable:
    _refuse_covariates(args)
    if args.start is not None:
        raise InputError(f"--start is for a time series, and {args.model} has independent rows.")
    given = column_values(drawer.fit.schema, "--given", args.given or (), ranges=True)
    chunks = drawer.chunks(args.rows, seed, given, **flags.chosen(args, "design"))
    return OutputTable(map(sample_as_frame, chunks), n_rows=args.rows)


def _log(model: Any, args: argparse.Namespace, seed: int) -> OutputTable:
    if args.given or args.design:
        raise InputError(f"{args.model} is a workload, which takes neither --given nor --design.")
    logs = model.sample_chunks(args.rows, seed, args.start, covariates=covariates_of(args))
    return OutputTable(map(in_numbers, logs))


def _path(model: Any, args: argparse.Namespace, seed: int) -> OutputTable:
    """Of a time series or a calendar."""
    calendar = abilities.forecasts_dates(model)
    if not calendar:
        _refuse_covariates(args)
    if (args.given and not calendar) or args.design not in (None, "random"):
        what = "calendar, which takes no" if calendar else "time series, which takes neither"
        raise InputError(
            f"{args.model} is a {what} {'' if calendar else '--given nor '}--design. To "
            "continue known values, use norta-fit forecast."
        )
    extra = {"covariates": covariates_of(args)} if calendar else {}
    if args.given and args.rows:
        with without_warnings():  # The forecast gives the same.
            dates = model.sample(args.rows, seed, args.start, **extra).index
        given = column_values(schema_of(model), "--given", args.given)
        chunks = [model.forecast(dates, 1, seed, given, **extra).droplevel("path")]
    else:
        chunks = model.sample_chunks(args.rows, seed, start=args.start, **extra)
    dated = calendar or model.start_ is not None
    frames = (
        frame.rename_axis(unused_name(frame.index.name or "time", model)) if dated else frame
        for frame in map(sample_as_frame, chunks)
    )
    return OutputTable(frames, dated, args.rows)


def _refuse_covariates(args: argparse.Namespace) -> None:
    if args.covariates is not None:
        raise InputError(f"--covariates is for a calendar, and {args.model} is none.")


COMMAND = Command(
    "sample",
    "draw rows, or a series, from a model",
    """\
Draw rows from a model, or one path from a time series. They are the rows of
model.sample(N, SEED) in Python, and memory does not grow with their number.
A series starts by default where its data began, and a calendar after its data.
A workload gives a log of N open days, with its durations in seconds.""",
    (
        "sample model.json -n 5",
        "sample model.json -n 1e4 --seed 1 -o sample.parquet",
        "sample visits.json -n 64 --given calls=4 --design lhs -o busy.xlsx",
        "sample series.json -n 168 --start 2030-01-07 -o week.csv",
    ),
    add_arguments,
    run,
)
