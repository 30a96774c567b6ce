"""`norta-fit forecast`: paths that continue a calendar or a series."""

from __future__ import annotations

import argparse
from typing import Any

import norta_fit as nf
from norta_fit.cli import abilities, flags
from norta_fit.cli.calendar_input import add_covariates, covariates_of
from norta_fit.cli.model_io import column_values, schema_of, unused_name
from norta_fit.cli.parser import Command, UsageError
from norta_fit.cli.paths import InputTable
from norta_fit.cli.results import OutputTable, Result
from norta_fit.cli.table_input import read_for
from norta_fit.errors import InputError
from norta_fit.text.formatting import listing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    add = parser.add_argument
    help = "for a series: a table of the steps so far"
    # With nargs="?", argparse would not find it after a flag.
    add("history", type=InputTable, metavar="HISTORY", help=help).required = False
    help = "how many steps, or open days, ahead"
    add("-n", "--steps", type=flags.whole(1), metavar="N", help=help)
    add("--paths", type=flags.whole(1), default=1000, metavar="N", help="how many (default: 1000)")
    help = "write these quantiles of each step, not the paths"
    add("--quantiles", **flags.LIST, type=flags.number(0, 1), metavar="P", help=help)
    add("--totals", action="store_true", help="sum each step's columns first")
    group = parser.add_argument_group("calendars")
    group.add_argument("--dates", **flags.LIST, metavar="DATE", help="these dates, in place of -n")
    help = "a count so far on the first date; may be repeated"
    group.add_argument("--given", action="append", metavar="PERIOD=COUNT", help=help)
    group.add_argument(
        "--expected", action="store_true", help="write the expected counts, not paths"
    )
    add_covariates(group)
    help = "for a workload: sum this attribute in each period, such as the service times"
    group.add_argument("--total", metavar="NAME", help=help)
    flags.add_seed(parser)
    flags.add_table_output(parser)
    flags.add_index(parser)
    flags.add_reading(parser)


def run(args: argparse.Namespace) -> Result:
    model: Any = nf.load(args.model)
    if not (abilities.forecasts_steps(model) or abilities.forecasts_dates(model)):
        raise InputError(
            f"{args.model} has independent rows, so it has no forecast. Fit days with --calendar, "
            "or a series with --order or --period; or, for the rest of a row, use norta-fit "
            "sample --given."
        )
    is_workload = abilities.gives_attributes(model)
    if args.total is not None and not is_workload:
        raise InputError(f"--total is for a workload, and {args.model} is none. See --totals.")
    if (args.quantiles or args.totals) and model.categories_ and not is_workload:
        raise InputError(
            f"Column {listing(model.categories_)} holds labels, which have no quantiles or totals. "
            "Leave out --quantiles and --totals."
        )
    seed, lines = flags.seed_of(args)
    table = (_of_calendar if abilities.forecasts_dates(model) else _of_series)(model, args, seed)
    if args.totals:
        table = table.sum(axis=1).to_frame("total")
    if args.quantiles:
        table = _quantiles(table, args.quantiles)
    table = table.rename_axis([unused_name(name, model) for name in table.index.names])
    output = OutputTable([table], True, len(table))
    return Result(table=output) if args.expected else Result(lines, {"seed": seed}, output)


def _of_series(model: Any, args: argparse.Namespace, seed: int) -> Any:
    if args.history is None or args.steps is None:
        raise UsageError("A series needs HISTORY, a table of the steps so far, and -n.")
    if args.expected or flags.chosen(args, "dates", "given", "covariates"):
        raise UsageError("--dates, --given, --expected and --covariates are for a calendar.")
    return model.forecast(read_for(model, args, args.history), args.steps, args.paths, seed)


def _of_calendar(model: Any, args: argparse.Namespace, seed: int) -> Any:
    if args.history is not None:
        raise UsageError(
            "A calendar continues the days that it was fitted to, and takes no HISTORY. To take in "
            "newer days, fit it again."
        )
    if (args.steps is None) == (args.dates is None):
        raise UsageError("Pass either -n, for so many open days, or --dates.")
    dates, covariates = args.dates or args.steps, covariates_of(args)
    if args.expected and (args.given or args.quantiles):
        raise UsageError("--expected goes with neither --given nor --quantiles.")
    if abilities.gives_attributes(model):
        if args.expected:
            raise UsageError(
                "A workload's forecast is paths. For a middle one, pass --quantiles 0.5."
            )
        so_far = column_values(schema_of(model.arrivals_), "--given", args.given or ())
        return model.forecast(dates, args.paths, seed, so_far, covariates, total=args.total)
    if args.expected:
        return model.predict(dates, covariates)
    given = column_values(schema_of(model), "--given", args.given or ())
    return model.forecast(dates, args.paths, seed, given, covariates)


def _quantiles(paths: Any, levels: list[float]) -> Any:
    """A row for each step and level. Each is a value of some path, so counts stay whole."""
    step = paths.index.names[1]
    found = paths.groupby(level=step).quantile(levels, interpolation="nearest")
    return found.astype(paths.dtypes).rename_axis([step, "quantile"])


COMMAND = Command(
    "forecast",
    "draw paths that continue a calendar or a series",
    """\
Draw paths of the days after a calendar model's data, or of the steps that
follow a history under a time-series model. The result has a row for each path
and step. A history without timestamps gives steps that count from 0.""",
    (
        "forecast calendar.json -n 5 --totals --quantiles 0.05 0.5 0.95",
        "forecast calendar.json -n 1 --given 08:00=40 -o today.csv",
        "forecast series.json hourly.csv -n 24 --paths 100 -o paths.csv",
        "forecast series.json hourly.csv -n 6 --quantiles 0.05 0.5 0.95",
    ),
    add_arguments,
    run,
)
